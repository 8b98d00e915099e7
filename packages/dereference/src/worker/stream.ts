import type { Connection, mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { ANY_MARKER } from './markers';
import { STATE_COLLECTION } from './state';
import type { WatchList } from './watch-list';

/** A change event, less its new values: documents are read afresh. */
export interface ChangeEvent {
  readonly _id: unknown;
  readonly operationType: string;
  readonly ns?: { readonly db: string; readonly coll?: string };
  readonly id?: unknown;
  /** What an update set, removed or truncated. */
  readonly paths?: readonly string[] | null;
  /** The fields that a watcher needs from before the write, if the collection records pre-images. */
  readonly fullDocumentBeforeChange?: Fields | null;
  /** From MongoDB 6.0 on. */
  readonly wallTime?: Date;
  readonly clusterTime?: mongo.Timestamp;
}

export type Position = { readonly resumeAfter: unknown } | { readonly startAtOperationTime: mongo.Timestamp };

export type Stream = mongo.ChangeStream<Fields, ChangeEvent>;

export const EVENTS_PER_BATCH = 10_000;

/** How long the server holds a read of an idle stream. */
const IDLE_MS = 250;

const PATHS = {
  $concatArrays: [
    { $map: { input: { $objectToArray: '$updateDescription.updatedFields' }, in: '$$this.k' } },
    '$updateDescription.removedFields',
    { $ifNull: ['$updateDescription.truncatedArrays.field', []] },
  ],
};

/** Closing a stream waits for its pending read. This event, a worker giving up the lease, ends that read at once. */
const RELEASE = { 'documentKey._id': 'worker', 'updateDescription.updatedFields.owner': { $type: 'null' } };

export function openStream(
  connection: Connection,
  { collections }: WatchList,
  start: Position | { readonly maxAwaitTimeMS: number },
  hasPreImages: boolean,
): Stream {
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
  const state = { 'ns.db': connection.name, 'ns.coll': STATE_COLLECTION };
  wanted.push({ operationType: 'invalidate' }, { ...state, 'documentKey._id': ANY_MARKER }, { ...state, ...RELEASE });

  const $project: Fields = {
    operationType: 1,
    ns: 1,
    wallTime: 1,
    clusterTime: 1,
    id: '$documentKey._id',
    paths: PATHS,
  };
  const watchers = hasPreImages ? watched.flatMap((entry) => entry.watchers) : [];
  const before = watchers.flatMap((watcher) => watcher.fieldsBefore({ kind: 'update', isEvent: true }));
  for (const field of before) $project[`fullDocumentBeforeChange.${field}`] = 1;
  const pipeline = [{ $match: { $or: wanted } }, { $project }];
  const options = {
    ...(before.length > 0 && { fullDocumentBeforeChange: 'whenAvailable' }),
    batchSize: EVENTS_PER_BATCH,
    maxAwaitTimeMS: IDLE_MS,
    readPreference: 'primary',
    readConcern: { level: 'majority' },
    ...start,
  } as const;
  return (databases.length > 1 ? connection.getClient() : connection.db!).watch(pipeline, options);
}

const codeOf = (error: unknown): number => (error as { code?: number }).code ?? 0;

/** ChangeStreamHistoryLost, and the ways in which the server rejects a token that it cannot read or find. */
const LOST_CODES = new Set([286, 280, 260, 9, 40647, 40648, 40649, 50810, 50811]);

/**
 * Unauthorized, IllegalOperation, InvalidOptions, InvalidNamespace, CommandNotSupported, no majority reads, a view,
 * NotImplemented, the strict Stable API, Atlas's own refusal, an unknown stage or option, and no replica set.
 */
const REFUSED_CODES = new Set([13, 20, 72, 73, 115, 148, 166, 238, 303, 323, 8000, 40324, 40415, 40573]);

const FAILED_TO_PARSE = 9;

export const isHistoryLost = (error: unknown): boolean => LOST_CODES.has(codeOf(error));

/** Whether the server will never open this stream. With no token to blame, what it cannot parse is the stream itself. */
export function isRefused(error: unknown, hasToken = false): boolean {
  return REFUSED_CODES.has(codeOf(error)) || (!hasToken && codeOf(error) === FAILED_TO_PARSE);
}
