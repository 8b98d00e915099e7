import { setTimeout as delay } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Family } from '../links/family';
import { heldAt } from '../sync/expected';
import { readHolders } from '../sync/reconcile';
import { isPlural, refOf, sitesOf } from '../sync/sites';
import { batchesOf, find, inTransaction, readOptions } from '../sync/sync';
import type { Write } from './follow';

const PAUSES_MS = [5, 20, 75, 200];

/** Whether an array of snapshots is out of step with its ids, as it is between another write and its review. */
function isMidWrite(family: Family, doc: Fields): boolean {
  return sitesOf(family, doc).some((site) => {
    const ids = refOf(site);
    return site.rule.snapshots.some((copy) => {
      const entries = heldAt(site, copy);
      return isPlural(site) && Array.isArray(ids) && Array.isArray(entries) && entries.length !== ids.length;
    });
  });
}

/** Notes what holders have just before a write, which is all that says later whose a value was. */
export async function readBefore({ family, sync, before }: Write, ids: readonly unknown[]): Promise<void> {
  const mayWait =
    family.links.some((link) => isPlural(link) && link.rule.snapshots.length > 0) && !inTransaction(sync, family.model);
  for (let attempt = 0; ids.length > 0; attempt++) {
    const docs = await readHolders(family, ids, sync);
    for (const doc of docs) before.set(idKey(doc._id), doc);
    const pause = mayWait ? PAUSES_MS[attempt] : undefined;
    ids = pause === undefined ? [] : docs.filter((doc) => isMidWrite(family, doc)).map(({ _id }) => _id);
    if (ids.length > 0) await delay(pause);
  }
}

/** The options of a write that decide which documents it matches. */
export function matchOptions({ sync, model }: Write, options: Fields): mongo.FindOptions {
  const kept = ['collation', 'hint', 'let', 'sort', 'maxTimeMS', 'comment', 'ignoreUndefined'].filter(
    (key) => options[key] != null,
  );
  return {
    ...Object.fromEntries(kept.map((key) => [key, options[key]])),
    ...readOptions(sync, model),
    projection: { _id: 1 },
  };
}

/** Adds the ids that a filter matches now. A scan meets a document twice if it moves meanwhile. */
export async function collectIds(
  write: Write,
  filter: Fields,
  options: Fields,
  ids: Map<string, unknown>,
): Promise<void> {
  const cursor = find(write.model, filter, { ...matchOptions(write, options), batchSize: 50_000 });
  for await (const batch of batchesOf(cursor)) for (const { _id } of batch) ids.set(idKey(_id), _id);
}
