import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { chunkByIds, chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { variantOf, variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Verdict } from '../derived/derived';
import { withinValuesOf } from '../derived/within';
import type { DereferenceError } from '../errors';
import { batchesOf, storedValueOptions, type Failure, type Reading, type Sync } from '../store/sync';
import type { StaleCopy } from '../types';
import { projecting } from '../values/paths';
import { sameValue } from '../values/same-value';
import { withChains } from './chains';
import type { Relation, Rollup } from './relations';
import { writeTotals } from './settle';
import type { Parent } from './statements';
import { PARENTS_PER_BATCH, readTotals, rollupsIn, valueOf } from './totals';

/** One rollup of a stored parent, beside what its children give. */
export interface Difference {
  readonly rollup: Rollup;
  readonly expected: unknown;
  readonly actual: unknown;
  /** Why it could not be worked out or written. */
  error?: DereferenceError | undefined;
}

/** The stale parents among some stored ones. */
export type Differences = Map<Fields, Difference[]>;

/** The paths that say which rollups a parent has, what they are and what they should be. */
export function parentPathsOf(parent: AnyModel, rollups: readonly Rollup[]): string[] {
  const kinds = variantsOf(parent).flatMap(({ schema }) => discriminantOf(schema)?.key ?? []);
  return [...kinds, ...rollups.flatMap(({ field, within }) => [field.path, ...within])];
}

export const projectionOf = (parent: AnyModel, rollups: readonly Rollup[]): Fields =>
  projecting(parentPathsOf(parent, rollups).map((path) => path.split('.')[0]!));

function parentsMatching(
  parent: AnyModel,
  rollups: readonly Rollup[],
  filter: Fields,
  sync: Sync,
): AsyncGenerator<Fields[]> {
  const options = storedValueOptions(sync, parent);
  const projection = projectionOf(parent, rollups);
  return batchesOf(parent, filter, { ...options, projection, batchSize: PARENTS_PER_BATCH + 1 });
}

/** Reads parents by id, a batch at a time. */
export async function* readParents(
  parent: AnyModel,
  rollups: readonly Rollup[],
  ids: Iterable<unknown>,
  sync: Sync,
): AsyncGenerator<Fields[]> {
  for (const chunk of chunkIds(ids, PARENTS_PER_BATCH)) {
    sync.signal?.throwIfAborted();
    yield* parentsMatching(parent, rollups, { _id: { $in: chunk } }, sync);
  }
}

/** Adds to `found` where one batch of parents differs from its children, and gives those parents. */
async function compare(
  relation: Relation,
  docs: readonly Fields[],
  found: Differences,
  sync: Reading,
): Promise<Parent[]> {
  const ids = docs.map(({ _id }) => _id);
  const allTotals = await readTotals(relation, ids, sync);
  return docs.flatMap((doc, index) => {
    const totals = allTotals[index]!;
    const differences = rollupsIn(relation.parent, relation.rollups, doc).flatMap((rollup): Difference[] => {
      const actual = readPath(doc, rollup.field.keys);
      try {
        const expected = valueOf(rollup, doc._id, totals, withinValuesOf(rollup.within, doc));
        return sameValue(expected, actual) ? [] : [{ rollup, expected, actual }];
      } catch (error) {
        return [{ rollup, expected: undefined, actual, error: error as DereferenceError }];
      }
    });
    if (differences.length === 0) return [];
    entryOf(found, doc, () => []).push(...differences);
    return { id: doc._id, totals };
  });
}

/** The parents that have a rollup of this relation, in batches. */
function batchesFor({ parent, rollups }: Relation, docs: readonly Fields[]): Fields[][] {
  const owners = docs.filter((doc) => rollupsIn(parent, rollups, doc).length > 0);
  return chunkByIds(owners, ({ _id }) => _id, PARENTS_PER_BATCH);
}

/** Compares stored parents with their children. */
export async function findDifferences(
  relations: readonly Relation[],
  docs: readonly Fields[],
  sync: Reading,
): Promise<Differences> {
  const found: Differences = new Map();
  for (const relation of relations)
    for (const batch of batchesFor(relation, docs)) await compare(relation, batch, found, sync);
  return found;
}

/** Makes stored parents true, to the end of every chain, and gives what differed. */
export async function repairParents(
  relations: readonly Relation[],
  docs: readonly Fields[],
  sync: Sync,
): Promise<Differences> {
  const found: Differences = new Map();
  for (const relation of relations) {
    for (const batch of batchesFor(relation, docs)) {
      const stale = await compare(relation, batch, found, sync);
      if (stale.length === 0) continue;
      const refusals = new Map<string, DereferenceError>();
      function onFailure(failure: Failure): void {
        refusals.set(idKey(failure.id), failure.error);
        sync.onFailure(failure);
      }
      const ids = stale.map(({ id }) => id);
      await withChains(relation, ids, sync, () => writeTotals(relation, stale, { ...sync, onFailure }));
      for (const doc of refusals.size > 0 ? batch : []) {
        const own = found.get(doc)?.filter(({ rollup }) => relation.rollups.includes(rollup)) ?? [];
        if (!own.some(({ error }) => error))
          for (const difference of own) difference.error = refusals.get(idKey(doc._id));
      }
    }
  }
  return found;
}

/** Makes every parent of a relation true, for when nothing says which one a child has left. */
export async function repairAll(relation: Relation, sync: Sync): Promise<void> {
  for await (const docs of parentsMatching(relation.parent, relation.rollups, {}, sync)) {
    sync.signal?.throwIfAborted();
    await repairParents([relation], docs, sync);
  }
}

export function verdictsOf(parent: AnyModel, found: Differences): Verdict[] {
  return Array.from(found, ([doc, differences]) => {
    const about = { model: variantOf(variantsOf(parent), doc)!.modelName, id: doc._id };
    const stale = differences.map(({ rollup, expected, actual, error }): StaleCopy => {
      const sample = { ...about, path: rollup.field.path, expected, actual };
      return error ? { ...sample, error: error.message } : sample;
    });
    return { id: doc._id, isOrphan: false, stale };
  });
}
