import type { Connection } from 'mongoose';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { workerErrors } from './errors';
import { PRIMARY } from './state';
import { isRefused, openStream } from './stream';
import type { WatchList } from './watch-list';

const UNAUTHORIZED = 13;

/** The server opens a stream over a view or a time series without complaint, and then reports none of its changes. */
export async function refuseViews(connection: Connection, { collections }: WatchList): Promise<void> {
  for (const [db, watched] of groupBy(collections.values(), ({ db }) => db)) {
    // With these options, a user needs no right to list collections.
    const options = { nameOnly: true, authorizedCollections: true, readPreference: PRIMARY.readPreference };
    const filter = { name: { $in: watched.map(({ coll }) => coll) } };
    const listing = connection.getClient().db(db).listCollections(filter, options).toArray();
    const found = await listing.catch((error: { code?: unknown }) =>
      error.code === UNAUTHORIZED ? [] : Promise.reject(error),
    );
    const other = found.find(({ type = 'collection' }) => type !== 'collection');
    if (!other) continue;
    const [watcher] = watched.find(({ coll }) => coll === other.name)!.watchers;
    throw workerErrors.notACollection(watcher!.at, other.name, other.type!);
  }
}

/** Throws at the start what would stop the worker. Any other failure is left to its loop, which reports and retries. */
export async function checkServer(connection: Connection, list: WatchList, hasPreImages: boolean): Promise<void> {
  const stream = openStream(connection, list, { maxAwaitTimeMS: 1 }, hasPreImages);
  try {
    await refuseViews(connection, list);
    await stream.tryNext();
  } catch (error) {
    if ((error as { code?: unknown }).code === 'UNWATCHABLE') throw error;
    if (isRefused(error)) throw workerErrors.streamRefused(error);
  } finally {
    await stream.close().catch(() => {});
  }
}
