import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { SharedRuns } from '../store/shared-runs';
import type { Failure, Sync } from '../store/sync';
import type { Relation } from './relations';
import { settle } from './settle';

/** A write that bears on more parents than this is a batch, which would hold up the small writes beside it. */
const MAX_SHARED = 100;

const shared = new WeakMap<Relation, SharedRuns<{ isChanged: boolean; failures: Failure[] }>>();

/** `settle`, shared among the writes of this process that have the same settings. */
export async function settleShared(
  relation: Relation,
  parents: ReadonlyMap<string, unknown>,
  sync: Sync,
): Promise<boolean> {
  if (sync.session || sync.signal || parents.size > MAX_SHARED) return settle(relation, parents.values(), sync);
  const runs = entryOf(shared, relation, () => new SharedRuns());
  const settings = sync.writeConcern || sync.maxTimeMS ? idKey([{ ...sync.writeConcern }, sync.maxTimeMS]) : '';
  const run = await runs.take(settings, parents, async (ids, isInNext) => {
    const failures: Failure[] = [];
    const onFailure = (failure: Failure): void => void failures.push(failure);
    return { failures, isChanged: await settle(relation, ids, { ...sync, onFailure }, (id) => isInNext(idKey(id))) };
  });
  for (const failure of run.failures) if (parents.has(idKey(failure.id))) sync.onFailure(failure);
  return run.isChanged;
}
