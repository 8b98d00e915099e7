import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { isRefusal, refusalsIn } from '../store/refusals';
import { inTransaction, storeOf, writeOptions, type Sync } from '../store/sync';
import { rollupErrors } from './errors';
import type { Relation } from './relations';
import { statementsFor, updateOf, type Parent, type Statement } from './statements';
import { PARENTS_PER_BATCH, readTotals } from './totals';

/**
 * A later round writes only where the parent still has what this sync wrote, so any other sync of it ends the rounds.
 * Only writers that bypass Mongoose can keep them going, and what those leave stale is the worker's to mend.
 */
const MAX_ROUNDS = 25;

/** Whether a sync of this parent is certain to start after the one that asks, and can do its second read for it. */
export type HasSuccessor = (id: unknown) => boolean;

/** Sends the updates in one command, and says whether any of them may have changed a parent. */
async function send(relation: Relation, statements: readonly Statement[], sync: Sync): Promise<boolean> {
  const store = storeOf(relation.parent);
  const options = writeOptions(sync, relation.parent);
  const isAtomic = inTransaction(sync, relation.parent);
  const updates = statements.map((statement) => updateOf(relation, statement));
  const isSingle = statements.length === 1 && statements[0]!.ids.length === 1;
  try {
    if (isSingle) return (await store.updateOne(updates[0]!.filter, updates[0]!.update, options)).modifiedCount > 0;
    const operations = updates.map((update, index) => ({
      [statements[index]!.ids.length === 1 ? 'updateOne' : 'updateMany']: { ...update, hint: { _id: 1 } },
    }));
    return (await store.bulkWrite(operations as never[], { ...options, ordered: isAtomic })).modifiedCount > 0;
  } catch (error) {
    if (isAtomic || (isSingle && !isRefusal(error as object))) throw error;
    const refusals = isSingle
      ? [{ index: 0, cause: error }]
      : refusalsIn(error).map(({ index, errmsg, code }) => ({ index, cause: Object.assign(Error(errmsg), { code }) }));
    // An update of several parents ends at the first that the server refuses, and does not say which that was.
    const apart: Statement[] = [];
    for (const { index, cause } of refusals) {
      const statement = statements[index]!;
      const [id] = statement.ids;
      if (statement.ids.length > 1) for (const one of statement.ids) apart.push({ ...statement, ids: [one] });
      else sync.onFailure({ id, error: rollupErrors.writeRefused(statement.fieldSet.rollups[0]!.at, id, cause) });
    }
    if (apart.length > 0) await send(relation, apart, sync);
    return true;
  }
}

/**
 * The one way that rollups are written: store what the children gave, read the children again, and repeat while that
 * differs. Whoever changes a parent last has thus seen its value true afterwards, and any later change of a child
 * brings a sync of its own. It says whether a parent may have changed.
 */
export async function writeTotals(
  relation: Relation,
  parents: readonly Parent[],
  sync: Sync,
  hasSuccessor?: HasSuccessor,
): Promise<boolean> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const statements = statementsFor(relation, parents, sync);
    if (statements.length === 0 || !(await send(relation, statements, sync))) return round > 0;
    // A transaction would read the same children again. It is synced once more after its commit.
    if (inTransaction(sync, relation.parent) && inTransaction(sync, relation.child)) break;
    const sent = round === 0 ? undefined : new Set(statements.flatMap(({ ids }) => ids));
    const open = parents.filter(({ id }) => (sent?.has(id) ?? true) && !hasSuccessor?.(id));
    if (open.length === 0) break;
    const ids = open.map(({ id }) => id);
    const totals = await readTotals(relation, ids, sync);
    parents = open.map(({ id, totals: written }, index) => ({ id, totals: totals[index]!, written }));
  }
  return true;
}

/** Gives parents what their children give, without reading the parents. It says whether any may have changed. */
export async function settle(
  relation: Relation,
  ids: Iterable<unknown>,
  sync: Sync,
  hasSuccessor?: HasSuccessor,
): Promise<boolean> {
  let isChanged = false;
  for (const batch of chunkIds(ids, PARENTS_PER_BATCH)) {
    const totals = await readTotals(relation, batch, sync);
    const parents = batch.map((id, index) => ({ id, totals: totals[index]! }));
    if (await writeTotals(relation, parents, sync, hasSuccessor)) isChanged = true;
  }
  return isChanged;
}
