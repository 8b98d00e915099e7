import type { ClientSession, Connection, mongo } from 'mongoose';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import type { DereferenceError } from '../errors';

/** A document whose value could not be worked out or written. Other documents are not held up by it. */
export interface Failure {
  readonly id: unknown;
  readonly error: DereferenceError;
}

/** A document that a write may have changed. */
export interface Changed {
  readonly id: unknown;
  /** At least the fields of `fieldsBefore`. If they were asked for and this is missing, they could not be learnt. */
  readonly before?: Fields | undefined;
  /** The whole document as an insert stored it, where that is known. */
  readonly after?: Fields | undefined;
}

/** A longer chain is a ring in the data, and is followed only while values change. */
export const LONGEST_DECLARED_CHAIN = 8;

/** The next level of a chain: the derived values that read paths which a sync itself writes. */
export interface Onward {
  /** The top-level fields that `add` needs in `before`. The write has to be conditional on them. Mostly none. */
  readonly fieldsBefore: readonly string[];
  add(docs: readonly Changed[]): void;
  /** Runs `write`, and then syncs what was added. It does so even if `write` fails, which may have stored a part. */
  after<Result>(write: () => Promise<Result>): Promise<Result>;
}

/** How one job reads. */
export interface Reading {
  /** The connection that `session` belongs to. */
  readonly connection: Connection;
  readonly session?: ClientSession | undefined;
  /** The limit for each command. */
  readonly maxTimeMS?: number | undefined;
  /** Lifts the client's `timeoutMS`, which suits a request and not the large batches of a check or repair. */
  readonly isUntimed?: boolean;
  /** Reads stored values as a majority has them, so that one found true cannot be rolled back. Only the worker does. */
  readonly durable?: boolean;
}

/** How one job reads and writes, and whom it tells. `newSync` makes one. */
export interface Sync extends Reading {
  readonly writeConcern?: mongo.WriteConcernSettings | undefined;
  /** Whether chains go on through `sync: 'worker'` declarations too. */
  readonly followsAll?: boolean;
  /** Ends a long job between batches. */
  readonly signal?: AbortSignal;
  /** How many levels of a chain lie above this job. */
  readonly depth: number;
  readonly onFailure: (failure: Failure) => void;
  /** What has to follow when this sync writes these paths of a model's documents; `undefined` if nothing reads them. */
  onward(model: AnyModel, paths: readonly string[]): Onward | undefined;
}

/** The driver's collection, which no query hook narrows and which stamps no time and no version. */
export type Store = mongo.Collection<mongo.Document & { _id: never }>;

export const storeOf = (model: AnyModel): Store => model.collection as unknown as Store;

/** A session cannot be used on another client. */
function sessionFor({ session, connection }: Reading, { db }: AnyModel): ClientSession | undefined {
  return session && (db === connection || db.getClient() === connection.getClient()) ? session : undefined;
}

export const inTransaction = (sync: Reading, model: AnyModel): boolean => !!sessionFor(sync, model)?.inTransaction();

/** Whether a command is under a `timeoutMS` that it may set for itself, as it may not inside a transaction. */
function isTimed({ db }: AnyModel, session: ClientSession | undefined): boolean {
  const limit = (session as { timeoutMS?: number } | undefined)?.timeoutMS ?? db.db?.timeoutMS;
  return !!limit && !session?.inTransaction();
}

function baseOptions(sync: Reading, model: AnyModel): Pick<mongo.FindOptions, 'session' | 'maxTimeMS' | 'timeoutMS'> {
  const [session, { maxTimeMS }] = [sessionFor(sync, model), sync];
  if (sync.isUntimed && isTimed(model, session)) return { session, timeoutMS: 0 };
  return maxTimeMS ? { session, maxTimeMS } : { session };
}

/**
 * Whatever the connection's defaults are, a sync has to see the write that it follows. A transaction and a snapshot
 * session bring their own read concern.
 */
export function readOptions(sync: Reading, model: AnyModel, level: 'local' | 'majority' = 'local'): mongo.FindOptions {
  const options: mongo.FindOptions = baseOptions(sync, model);
  options.readPreference = 'primary';
  if (!options.session?.inTransaction() && !options.session?.snapshotEnabled) options.readConcern = { level };
  return options;
}

/** For a read of the documents that store derived values. */
export const storedValueOptions = (sync: Reading, model: AnyModel): mongo.FindOptions =>
  readOptions(sync, model, sync.durable ? 'majority' : 'local');

export function writeOptions(sync: Sync, model: AnyModel): mongo.BulkWriteOptions {
  const options = baseOptions(sync, model);
  if (options.session?.inTransaction()) return options;
  const writeConcern = sync.writeConcern ?? model.schema.get('writeConcern');
  const isUnacknowledged = (writeConcern ?? model.db.db?.writeConcern)?.w === 0;
  if (isUnacknowledged) return { ...options, writeConcern: { w: 1 } };
  return writeConcern ? { ...options, writeConcern } : options;
}

/** Opens a cursor. Until its connection is open, Mongoose gives a promise of one. */
export async function find(
  model: AnyModel,
  filter: Fields,
  options: mongo.FindOptions,
): Promise<mongo.FindCursor<Fields>> {
  return storeOf(model).find<Fields>(filter, options);
}

/**
 * Yields what a filter matches, one server batch at a time. A client's `timeoutMS` would cover the cursor's whole
 * life, and so the work between its batches. Here it covers each batch.
 */
export async function* batchesOf(
  model: AnyModel,
  filter: Fields,
  options: mongo.FindOptions,
): AsyncGenerator<Fields[]> {
  const isPerBatch = isTimed(model, options.session) && options.timeoutMS === undefined;
  const cursor = await find(model, filter, isPerBatch ? { ...options, timeoutMode: 'iteration' } : options);
  try {
    while (await cursor.hasNext()) yield cursor.readBufferedDocuments();
  } finally {
    await cursor.close();
  }
}
