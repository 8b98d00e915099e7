import type { ClientSession, Connection, mongo } from 'mongoose';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import type { Copy } from '../declarations/rule';
import type { DereferenceError } from '../errors';

/** A holder whose copy could not be worked out or written. Other holders are not held up by it. */
export interface Failure {
  readonly id: unknown;
  readonly error: DereferenceError;
}

/** How one job reads and writes, and whom it tells. */
export interface Sync {
  /** The connection that `session` belongs to. */
  readonly connection: Connection;
  readonly session?: ClientSession | undefined;
  readonly writeConcern?: mongo.WriteConcernSettings | undefined;
  /** Reads holders as a majority has them, so that a copy found true cannot be rolled back. */
  readonly durable?: boolean;
  /** Whether chains go on through `sync: 'worker'` declarations too. */
  readonly followsAll?: boolean;
  /** Ends a long job between batches. */
  readonly signal?: AbortSignal;
  /** Told of each value that a `compute` gives. */
  readonly onComputed?: (copy: Copy, source: Fields, value: unknown) => void;
  readonly onFailure: (failure: Failure) => void;
}

/** The driver's collection, which no query hook narrows and which stamps no time and no version. */
export type Store = mongo.Collection<mongo.Document & { _id: never }>;

export const storeOf = (model: AnyModel): Store => model.collection as unknown as Store;

/** A session cannot be used on another client. */
function sessionFor({ session, connection }: Sync, { db }: AnyModel): ClientSession | undefined {
  return session && (db === connection || db.getClient() === connection.getClient()) ? session : undefined;
}

export const inTransaction = (sync: Sync, model: AnyModel): boolean => !!sessionFor(sync, model)?.inTransaction();

/** Whatever the connection's defaults are, a sync has to see the write that it follows. */
export function readOptions(sync: Sync, model: AnyModel, level: 'local' | 'majority' = 'local'): mongo.FindOptions {
  const session = sessionFor(sync, model);
  if (session?.inTransaction()) return { session, readPreference: 'primary' };
  return { session, readPreference: 'primary', readConcern: { level } };
}

export function writeOptions(sync: Sync, model: AnyModel): mongo.BulkWriteOptions {
  const session = sessionFor(sync, model);
  if (session?.inTransaction()) return { session };
  const writeConcern = sync.writeConcern ?? model.schema.get('writeConcern');
  const isUnacknowledged = (writeConcern ?? model.db.db?.writeConcern)?.w === 0;
  if (isUnacknowledged) return { session, writeConcern: { w: 1 } };
  return writeConcern ? { session, writeConcern } : { session };
}

/** Opens a cursor. Until its connection is open, Mongoose gives a promise of one. */
export async function find(
  model: AnyModel,
  filter: Fields,
  options: mongo.FindOptions,
): Promise<mongo.FindCursor<Fields>> {
  return storeOf(model).find<Fields>(filter, options);
}

/** Yields what a cursor reads, one server batch at a time. */
export async function* batchesOf(opening: Promise<mongo.FindCursor<Fields>>): AsyncGenerator<Fields[]> {
  const cursor = await opening;
  try {
    while (await cursor.hasNext()) yield cursor.readBufferedDocuments();
  } finally {
    await cursor.close();
  }
}
