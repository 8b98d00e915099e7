import type { mongo } from 'mongoose';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { errors } from '../../errors';
import type { Hierarchy } from '../relations/hierarchy';
import { projecting } from '../../values/paths';
import { putCopy } from '../../values/put-copy';
import { compare, type Finding, type Scope } from './compare';
import { Sources } from '../occurrences/sources';
import { statementsFor, type Statement } from './statements';
import { oneOf, unchanged } from '../../store/guards';
import { refusalsIn } from '../../store/refusals';
import {
  find,
  inTransaction,
  storedValueOptions,
  storeOf,
  writeOptions,
  type Onward,
  type Sync,
} from '../../store/sync';
import { allTargetsOf } from '../occurrences/targets-of';

export const HOLDERS_PER_BATCH = 10_000;

/** The very same update missing this often means that it can never match, not that other writers are quick. */
const MAX_REPEATS = 20;

export interface Reconciled {
  /** Each holder as it was first found. */
  readonly findings: readonly Finding[];
  /** The holders that were written, as they are now, by `idKey`. */
  readonly written: Map<string, Finding>;
}

export function holderOptions(hierarchy: Hierarchy, sync: Sync): mongo.FindOptions {
  return {
    ...storedValueOptions(sync, hierarchy.model),
    projection: hierarchy.projection,
    batchSize: HOLDERS_PER_BATCH,
  };
}

export async function readHolders(
  hierarchy: Hierarchy,
  ids: readonly unknown[],
  sync: Sync,
  projection = hierarchy.projection,
): Promise<Fields[]> {
  const options = { ...holderOptions(hierarchy, sync), projection };
  const batches: Fields[][] = [];
  for (const chunk of chunkIds(ids)) {
    batches.push(await (await find(hierarchy.model, { _id: { $in: chunk } }, options)).toArray());
  }
  return batches.flat();
}

/** Hands holders to the next level of a chain. It gives, by `idKey`, the fields that were read for that level. */
export async function passOn(
  hierarchy: Hierarchy,
  findings: readonly Finding[],
  sync: Sync,
  next: Onward,
): Promise<Map<string, Fields>> {
  const ids = findings.map(({ doc }) => doc._id);
  const { fieldsBefore } = next;
  const docs = fieldsBefore.length > 0 ? await readHolders(hierarchy, ids, sync, projecting(fieldsBefore)) : undefined;
  next.add(docs?.map((before) => ({ id: before._id, before })) ?? ids.map((id) => ({ id })));
  return new Map(docs?.map((doc) => [idKey(doc._id), doc]));
}

/** The hint spares the server weighing the index on the ref against that on `_id`. */
function operationOf({ guards, update, findings }: Statement, condition?: Fields): Fields {
  const ids = findings.map(({ doc }) => doc._id);
  const filter = { ...guards, _id: oneOf(ids), ...condition };
  return { [ids.length === 1 ? 'updateOne' : 'updateMany']: { filter, update, hint: { _id: 1 } } };
}

async function send(
  hierarchy: Hierarchy,
  statements: readonly Statement[],
  sync: Sync,
  next: Onward | undefined,
): Promise<{ matched: number; refusals: mongo.WriteError[] }> {
  const { model } = hierarchy;
  const before =
    next &&
    (await passOn(
      hierarchy,
      statements.flatMap(({ findings }) => findings),
      sync,
      next,
    ));
  const operations = statements.map((statement) => {
    const stored = before?.size ? before.get(idKey(statement.findings[0]!.doc._id)) : undefined;
    return operationOf(statement, stored && unchanged(next!.fieldsBefore, stored));
  }) as never[];
  const isAtomic = inTransaction(sync, model);
  try {
    const { matchedCount } = await storeOf(model).bulkWrite(operations, {
      ...writeOptions(sync, model),
      ordered: isAtomic,
    });
    return { matched: matchedCount, refusals: [] };
  } catch (error) {
    if (isAtomic) throw error;
    return { matched: -1, refusals: refusalsIn(error) };
  }
}

/** An element may have moved since it was read, and a `ref` function may read what no guard covers. */
const isSlippery = ({ differences }: Finding): boolean =>
  differences.some(
    ({ occurrence }) =>
      occurrence.positions.length > 0 || occurrence.hierarchy.resolutionOf(occurrence.declaration).kind !== 'fixed',
  );

/**
 * The one way that holders are made true: read their sources, write the copies that differ with the ref in each
 * filter, read the sources again, and repeat while anything moved. Whoever writes a copy last has thus seen it true
 * afterwards, and any later change of the source brings a sync of its own.
 */
export async function reconcile(
  hierarchy: Hierarchy,
  holders: readonly Fields[],
  sync: Sync,
  scope: Scope,
  next: Onward | undefined,
): Promise<Reconciled> {
  const sources = new Sources(sync);
  const first = await compare(hierarchy, holders, sources, scope);
  const written = new Map<string, Finding>();
  const reported = new Set<string>();
  const refused = new Set<string>();
  const repeats = new Map<string, { sent: string; count: number }>();

  function refuse(finding: Finding, cause: unknown): void {
    const { occurrence, copy } = finding.differences[0]!;
    const at = { model: occurrence.member.model.modelName, path: occurrence.prefix + copy.path };
    refused.add(idKey(finding.doc._id));
    written.delete(idKey(finding.doc._id));
    sync.onFailure({ id: finding.doc._id, error: errors.writeRefused(at, finding.doc._id, cause) });
  }

  function isStuck({ guards, update, findings: [finding] }: Statement): boolean {
    const [key, sent] = [idKey(finding!.doc._id), idKey([guards, update])];
    const last = repeats.get(key);
    repeats.set(key, { sent, count: last?.sent === sent ? last.count + 1 : 1 });
    if (repeats.get(key)!.count <= MAX_REPEATS) return false;
    refuse(finding!, errors.unaddressable());
    return true;
  }

  for (let findings = first, round = 0; ; round++) {
    for (const { doc, differences } of findings) {
      const error = differences.find((difference) => difference.error)?.error;
      if (!error || reported.has(idKey(doc._id))) continue;
      reported.add(idKey(doc._id));
      sync.onFailure({ id: doc._id, error });
    }
    const statements = statementsFor(findings, round === 0 && !next?.fieldsBefore.length).filter(
      (statement) => round === 0 || !isStuck(statement),
    );
    if (statements.length === 0) break;

    const { matched, refusals } = await send(hierarchy, statements, sync, next);
    const sent = statements.flatMap((statement) => statement.findings);
    for (const finding of sent) {
      for (const { occurrence, copy, expected, error } of finding.differences)
        if (!error) putCopy(occurrence.holder, copy.keys, expected);
      written.set(idKey(finding.doc._id), finding);
    }
    for (const { index, errmsg, code } of refusals) {
      // Which holder of a group was at fault shows in the next round, where each has a statement of its own.
      const [only, ...others] = statements[index]!.findings;
      if (others.length === 0) refuse(only!, Object.assign(new Error(errmsg), { code }));
    }

    const missed = matched < sent.length;
    if (inTransaction(sync, hierarchy.model) && !missed) break;
    const moved = new Set(
      (await sources.refresh(allTargetsOf(sent.flatMap(({ occurrences }) => occurrences)))).map(({ key }) => key),
    );
    const hasMoved = ({ occurrences }: Finding): boolean =>
      moved.size > 0 && allTargetsOf(occurrences).some(({ key }) => moved.has(key));
    const again = sent.filter((finding) => missed || isSlippery(finding) || hasMoved(finding));
    const ids = again.map(({ doc }) => doc._id).filter((id) => !refused.has(idKey(id)));
    if (ids.length === 0) break;
    findings = await compare(hierarchy, await readHolders(hierarchy, ids, sync), sources, scope);
    for (const finding of findings) written.set(idKey(finding.doc._id), finding);
  }
  return { findings: first, written };
}
