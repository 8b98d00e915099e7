import type { Connection, mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { ANY_MARKER } from './markers';
import { STATE_COLLECTION } from './state';
import type { WatchList } from './watch-list';

/** A change event, less its values: sources and holders are read afresh. */
export interface ChangeEvent {
  readonly _id: unknown;
  readonly operationType: string;
  readonly ns?: { readonly db: string; readonly coll?: string };
  readonly id?: unknown;
  /** What an update set, removed or truncated. */
  readonly paths?: readonly string[] | null;
  /** From MongoDB 6.0 on. */
  readonly wallTime?: Date;
  readonly clusterTime?: mongo.Timestamp;
}

export type Position = { readonly resumeAfter: unknown } | { readonly startAtOperationTime: mongo.Timestamp };

export type Stream = mongo.ChangeStream<Fields, ChangeEvent>;

export const EVENTS_PER_BATCH = 10_000;

/** Also the longest that closing an idle stream waits. */
const IDLE_MS = 250;

const PATHS = {
  $concatArrays: [
    { $map: { input: { $objectToArray: '$updateDescription.updatedFields' }, in: '$$this.k' } },
    '$updateDescription.removedFields',
    { $ifNull: ['$updateDescription.truncatedArrays.field', []] },
  ],
};

export function openStream(connection: Connection, { collections }: WatchList, position: Position): Stream {
  const watched = [...collections.values()];
  const databases = [...new Set([connection.name, ...watched.map(({ db }) => db)])];
  const wanted: Fields[] = databases.flatMap((db) => {
    const names = { $in: watched.filter((entry) => entry.db === db).map(({ coll }) => coll) };
    return [
      { 'ns.db': db, 'ns.coll': names },
      { operationType: 'rename', 'to.db': db, 'to.coll': names },
      { operationType: 'dropDatabase', 'ns.db': db },
    ];
  });
  wanted.push(
    { operationType: 'invalidate' },
    { 'ns.db': connection.name, 'ns.coll': STATE_COLLECTION, 'documentKey._id': ANY_MARKER },
  );
  const pipeline = [
    { $match: { $or: wanted } },
    { $project: { operationType: 1, ns: 1, wallTime: 1, clusterTime: 1, id: '$documentKey._id', paths: PATHS } },
  ];
  const options = {
    ...position,
    batchSize: EVENTS_PER_BATCH,
    maxAwaitTimeMS: IDLE_MS,
    readPreference: 'primary',
    readConcern: { level: 'majority' },
  } as const;
  return (databases.length > 1 ? connection.getClient() : connection.db!).watch(pipeline, options);
}

/** ChangeStreamHistoryLost, and the ways in which the server rejects a token that it cannot read or find. */
const LOST_CODES = new Set([286, 280, 260, 9, 40647, 40648, 40649, 50810, 50811]);

export const isHistoryLost = (error: unknown): boolean => LOST_CODES.has((error as { code?: number }).code ?? 0);
