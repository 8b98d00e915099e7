import { setTimeout as delay } from 'node:timers/promises';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { inTransaction, type Sync } from '../../store/sync';
import { heldAt } from '../occurrences/expected';
import { isPlural, occurrencesOf, refOf } from '../occurrences/occurrence';
import type { Hierarchy } from '../relations/hierarchy';
import { readHolders } from '../sync/reconcile';

const PAUSES_MS = [5, 20, 75, 200];

/** Whether an array of snapshots is out of step with its ids, as it is between another write and its review. */
function isMidWrite(hierarchy: Hierarchy, doc: Fields): boolean {
  return occurrencesOf(hierarchy, doc).some((occurrence) => {
    const ids = refOf(occurrence);
    return occurrence.declaration.snapshots.some((copy) => {
      const entries = heldAt(occurrence, copy);
      return isPlural(occurrence) && Array.isArray(ids) && Array.isArray(entries) && entries.length !== ids.length;
    });
  });
}

/** Notes what holders have just before a write, which is all that says later whose a value was. */
export async function readBefore(
  hierarchy: Hierarchy,
  ids: readonly unknown[],
  sync: Sync,
  before: Map<string, Fields>,
): Promise<void> {
  const mayWait =
    hierarchy.relations.some((relation) => isPlural(relation) && relation.declaration.snapshots.length > 0) &&
    !inTransaction(sync, hierarchy.model);
  for (let attempt = 0; ids.length > 0; attempt++) {
    const docs = await readHolders(hierarchy, ids, sync);
    for (const doc of docs) before.set(idKey(doc._id), doc);
    const pause = mayWait ? PAUSES_MS[attempt] : undefined;
    ids = pause === undefined ? [] : docs.filter((doc) => isMidWrite(hierarchy, doc)).map(({ _id }) => _id);
    if (ids.length > 0) await delay(pause);
  }
}
