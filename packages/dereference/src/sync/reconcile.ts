import type { mongo } from 'mongoose';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { errors } from '../errors';
import type { Family } from '../links/family';
import { putCopy } from '../values/put-copy';
import { findChanges, type Finding, type Scope } from './changes';
import { Sources } from './sources';
import { statementsFor, type Statement } from './statements';
import { find, inTransaction, readOptions, storeOf, writeOptions, type Sync } from './sync';
import { allTargetsOf } from './targets';

export const HOLDERS_PER_BATCH = 10_000;

/** The very same update missing this often means that it can never match, not that other writers are quick. */
const MAX_REPEATS = 20;

export interface Reconciled {
  /** Each holder as it was first found. */
  readonly findings: readonly Finding[];
  /** The holders that were written, as they are now, by `idKey`. */
  readonly written: Map<string, Finding>;
}

export function holderOptions(family: Family, sync: Sync): mongo.FindOptions {
  const options = readOptions(sync, family.model, sync.durable ? 'majority' : 'local');
  return { ...options, projection: family.projection, batchSize: HOLDERS_PER_BATCH };
}

export async function readHolders(family: Family, ids: readonly unknown[], sync: Sync): Promise<Fields[]> {
  const batches: Fields[][] = [];
  for (const chunk of chunkIds(ids)) {
    batches.push(await (await find(family.model, { _id: { $in: chunk } }, holderOptions(family, sync))).toArray());
  }
  return batches.flat();
}

/** The hint spares the server weighing the index on the ref against that on `_id`. */
function operationOf({ guards, update, findings }: Statement): Fields {
  const ids = findings.map(({ doc }) => doc._id);
  const filter = { ...guards, _id: ids.length === 1 ? { $eq: ids[0] } : { $in: ids } };
  return { [ids.length === 1 ? 'updateOne' : 'updateMany']: { filter, update, hint: { _id: 1 } } };
}

/** The statements that the server refused for what they hold, such as a duplicate key. Any other error is thrown. */
export function refusalsIn(error: unknown): mongo.WriteError[] {
  const { writeErrors, result } = error as Partial<mongo.MongoBulkWriteError>;
  const refusals = [writeErrors ?? []].flat() as mongo.WriteError[];
  if (refusals.length === 0 || result?.getWriteConcernError() || !refusals.every(isRefusal)) throw error;
  return refusals;
}

/** BadValue, TypeMismatch, PathNotViable, DollarPrefixedFieldName, DocumentValidationFailure, and the like. */
const REFUSAL_CODES = new Set([2, 14, 15, 28, 40, 52, 56, 57, 66, 72, 121, 171, 10334, 11000, 16755, 17280, 17419]);

export const isRefusal = ({ code }: { code?: unknown }): boolean => REFUSAL_CODES.has(code as number);

async function send(
  { model }: Family,
  statements: readonly Statement[],
  sync: Sync,
): Promise<{ matched: number; refusals: mongo.WriteError[] }> {
  const operations = statements.map(operationOf) as never[];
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
const isSlippery = ({ changes }: Finding): boolean =>
  changes.some(({ site }) => site.positions.length > 0 || site.family.aimOf(site.rule).kind !== 'fixed');

/**
 * The one way that holders are made true: read their sources, write the copies that differ with the ref in each
 * filter, read the sources again, and repeat while anything moved. Whoever writes a copy last has thus seen it true
 * afterwards, and any later change of the source brings a sync of its own.
 */
export async function reconcile(
  family: Family,
  holders: readonly Fields[],
  sync: Sync,
  scope: Scope,
): Promise<Reconciled> {
  const sources = new Sources(sync);
  const first = await findChanges(family, holders, sources, scope);
  const written = new Map<string, Finding>();
  const reported = new Set<string>();
  const refused = new Set<string>();
  const repeats = new Map<string, { sent: string; count: number }>();

  function refuse(finding: Finding, cause: unknown): void {
    const { site, copy } = finding.changes[0]!;
    const at = { model: site.member.model.modelName, path: site.prefix + copy.path };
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
    for (const { doc, changes } of findings) {
      const error = changes.find((change) => change.error)?.error;
      if (!error || reported.has(idKey(doc._id))) continue;
      reported.add(idKey(doc._id));
      sync.onFailure({ id: doc._id, error });
    }
    const statements = statementsFor(findings, round === 0).filter((statement) => round === 0 || !isStuck(statement));
    if (statements.length === 0) break;

    const { matched, refusals } = await send(family, statements, sync);
    const sent = statements.flatMap((statement) => statement.findings);
    for (const finding of sent) {
      for (const { site, copy, expected, error } of finding.changes)
        if (!error) putCopy(site.holder, copy.keys, expected);
      written.set(idKey(finding.doc._id), finding);
    }
    for (const { index, errmsg, code } of refusals) {
      // Which holder of a group was at fault shows in the next round, where each has a statement of its own.
      const [only, ...others] = statements[index]!.findings;
      if (others.length === 0) refuse(only!, Object.assign(new Error(errmsg), { code }));
    }

    const missed = matched < sent.length;
    if (inTransaction(sync, family.model) && !missed) break;
    const moved = new Set(
      (await sources.refresh(allTargetsOf(sent.flatMap(({ sites }) => sites)))).map(({ key }) => key),
    );
    const hasMoved = ({ sites }: Finding): boolean =>
      moved.size > 0 && allTargetsOf(sites).some(({ key }) => moved.has(key));
    const again = sent.filter((finding) => missed || isSlippery(finding) || hasMoved(finding));
    const ids = again.map(({ doc }) => doc._id).filter((id) => !refused.has(idKey(id)));
    if (ids.length === 0) break;
    findings = await findChanges(family, await readHolders(family, ids, sync), sources, scope);
    for (const finding of findings) written.set(idKey(finding.doc._id), finding);
  }
  return { findings: first, written };
}
