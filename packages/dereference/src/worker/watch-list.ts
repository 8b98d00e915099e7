import { createHash } from 'node:crypto';
import type { Connection } from 'mongoose';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { derivedModelsOn, type DerivedModel } from '../derived/catalog';
import type { Watcher } from '../derived/derived';
import { errors } from '../errors';

/** What one collection is to the worker: it stores derived values, or they are worked out from it, or both. */
export interface Watched {
  readonly db: string;
  readonly coll: string;
  readonly watchers: Watcher[];
}

export interface WatchList {
  readonly models: readonly DerivedModel[];
  /** By `namespaceOf`. */
  readonly collections: ReadonlyMap<string, Watched>;
  /** Differs when the same stored data could call for other values. */
  readonly fingerprint: string;
}

export const namespaceOf = ({ db, coll }: { db: string; coll?: string }): string => `${db}.${coll}`;

/** The collections that a connection's declarations involve, as its models stand now. */
export function watchListOf(connection: Connection): WatchList {
  const models = derivedModelsOn(connection);
  if (models.length === 0) throw errors.noDeclarations();
  const derived = models.flatMap((entry) => entry.derived);
  const collections = new Map<string, Watched>();
  for (const watcher of derived.flatMap(({ own, inputs }) => [own, ...inputs])) {
    const { db, collection, modelName } = watcher.model;
    if (db.getClient() !== connection.getClient()) throw errors.foreignSource(watcher.at, modelName);
    const at = { db: db.name, coll: collection.name };
    entryOf(collections, namespaceOf(at), () => ({ ...at, watchers: [] })).watchers.push(watcher);
  }
  const lines = derived.flatMap((each) => each.describe()).sort();
  return { models, collections, fingerprint: createHash('sha256').update(lines.join('\n')).digest('hex') };
}
