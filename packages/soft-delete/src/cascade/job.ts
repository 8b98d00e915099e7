import type { ClientSession, mongo } from 'mongoose';
import { interceptCollection } from '@mongoose-suite/core/adapter/queries';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { and } from '../filter/conditions';
import { markAsOwn } from '../filter/own-queries';
import { retryAfterFailover } from '../retries/failover';
import { isInTransaction } from '../retries/upserts';
import { formOf, settingsOf } from '../settings';
import type { StoredForm } from '../stored-form';
import type { Graph } from './graph';
import { sharedConditions } from './shared-conditions';

const BATCH_SIZE = 10_000;

/** What was asked of a delete, a restore or a purge. */
export interface Call {
  readonly model: AnyModel;
  /** The function that was called, for errors. */
  readonly name: string;
  /** The caller's filter, not yet cast. */
  readonly filter: Fields;
  /** The query options of every write, with the session resolved. */
  readonly options: Fields;
  /** Further options for the query that has the caller's filter. */
  readonly filterOptions: Fields;
  readonly sort?: unknown;
}

/** The call's own query, which has passed its hooks and waits at the collection. */
export interface RootQuery {
  /** Its options as the driver would get them. */
  readonly options: Fields;
  /** Sends its write for another filter, which is not cast, and gives the number of matches. */
  readonly send: (filter: Fields) => Promise<number>;
}

export interface WriteOptions {
  /** `false` leaves `updatedAt` for a later write. */
  readonly timestamps?: boolean;
  /** What the write makes true of its documents and of no others. It gives the count after a failover. */
  readonly done?: Fields;
}

/** One delete, restore or purge. Its commands go out one at a time, all in the caller's session. */
export interface Job {
  readonly model: AnyModel;
  readonly form: StoredForm;
  readonly graph: Graph;
  readonly isInTransaction: boolean;
  /** The documents changed so far through a cascade, by model name. */
  readonly cascaded: Record<string, number>;
  /** Stored documents in batches. No hook narrows or reshapes them. */
  read(model: AnyModel, filter: Fields, projection: Fields | undefined): AsyncGenerator<Fields[]>;
  readOne(model: AnyModel, filter: Fields, projection: Fields | undefined): Promise<Fields | undefined>;
  /** Reads by the caller's own filter, with the caller's options. */
  readMatches(filter: Fields, projection: Fields | undefined, limit?: number): AsyncGenerator<Fields[]>;
  /** The write of the call's own query, for some of the documents that it matched. It gives the number of matches. */
  writeRoots(filter: Fields): Promise<number>;
  /** An ordinary `updateMany`, which hooks and other plugins see. It gives the number of matches. */
  write(model: AnyModel, filter: Fields, update: Fields, options?: WriteOptions): Promise<number>;
  /** An ordinary `deleteMany`, likewise. */
  remove(model: AnyModel, filter: Fields): Promise<number>;
  count(model: AnyModel, changed: number): void;
}

export interface Writable {
  updateMany(filter: unknown, update: unknown, options: Fields): Promise<Partial<mongo.UpdateResult>>;
  deleteMany(filter: unknown, options: Fields): Promise<Partial<mongo.DeleteResult>>;
}

/** With these, the plugin's updates pass whatever the schema forbids an app's. */
export const OWN_UPDATE = { ignoreSoftDelete: true, overwriteImmutable: true, runValidators: false };

export function pick(options: Fields, keys: readonly string[]): Fields {
  return Object.fromEntries(keys.filter((key) => options[key] != null).map((key) => [key, options[key]]));
}

export const projectionOf = (paths: readonly string[]): Fields => Object.fromEntries(paths.map((path) => [path, 1]));

/** The path that a model's timestamps change on an update, if there is one. */
export function updatedAtOf({ schema }: AnyModel): string[] {
  const timestamps = schema.get('timestamps') as boolean | { updatedAt?: boolean | string } | undefined;
  const name = typeof timestamps === 'object' ? (timestamps?.updatedAt ?? true) : timestamps;
  return name ? [name === true ? 'updatedAt' : name] : [];
}

/** The reads decide what is written, so they see what a write would: the primary's latest, whatever the client's default. */
function readOptionsOf({ db, base }: AnyModel, options: Fields): Fields {
  const maxTimeMS: unknown = options.maxTimeMS ?? db.get('maxTimeMS') ?? base.get('maxTimeMS');
  return {
    ...pick({ ...options, maxTimeMS }, ['session', 'comment', 'maxTimeMS']),
    ...(!isInTransaction(options) && { readConcern: { level: 'local' } }),
    readPreference: 'primary',
    batchSize: BATCH_SIZE,
  };
}

export function startJob(call: Call, graph: Graph, root: RootQuery): Job {
  const readOptions = readOptionsOf(call.model, root.options);
  const writeOptions = {
    ...call.options,
    session: readOptions.session as ClientSession | undefined,
    strictQuery: false,
  };
  const cascaded: Record<string, number> = {};

  async function* read(model: AnyModel, filter: Fields, projection?: Fields, more?: Fields): AsyncGenerator<Fields[]> {
    const collation = pick({ collation: model.schema.get('collation') }, ['collation']);
    const options = { ...readOptions, ...collation, projection, ...more };
    // Until the connection is open, Mongoose gives a promise of the cursor.
    const cursor = await Promise.resolve(model.collection.find(filter, options as mongo.FindOptions));
    try {
      while (await cursor.hasNext()) yield cursor.readBufferedDocuments();
    } finally {
      await cursor.close();
    }
  }

  async function readOne(model: AnyModel, filter: Fields, projection?: Fields): Promise<Fields | undefined> {
    for await (const [row] of read(model, filter, projection, { limit: 1, singleBatch: true })) return row;
    return undefined;
  }

  /** A filter of the plugin's own, as a query takes it. */
  async function forQuery(model: AnyModel, operation: string, filter: Fields): Promise<Fields> {
    for (const condition of Object.values(filter)) if (isPlainObject(condition)) model.base.trusted(condition);
    const exists = async (more: Fields) => (await readOne(model, { ...filter, ...more }, { _id: 1 })) !== undefined;
    return { ...(await sharedConditions(call.filter, model, operation, exists)), ...filter };
  }

  async function write(model: AnyModel, filter: Fields, update: Fields, { timestamps, done }: WriteOptions = {}) {
    const all = { ...writeOptions, ...OWN_UPDATE, ...(timestamps === false && { timestamps }) };
    const query: AnyQuery = markAsOwn(model.updateMany(await forQuery(model, 'updateMany', filter), update, all));
    let wasRepeated = false;
    interceptCollection<Writable>(query, (collection) => ({
      updateMany: (sent: unknown, change: unknown, options: Fields) =>
        retryAfterFailover(model, options, (isRetry) => {
          wasRepeated = isRetry;
          return collection.updateMany(sent, change, options);
        }),
    }));
    const { matchedCount = 0 } = (await query) as Partial<mongo.UpdateResult>;
    return wasRepeated && done ? model.collection.countDocuments(done, readOptions) : matchedCount;
  }

  async function remove(model: AnyModel, filter: Fields): Promise<number> {
    const matches = await forQuery(model, 'deleteMany', filter);
    if (settingsOf(model)!.isFirstRelease) {
      const purge = Reflect.get(model, 'purge') as (filter: Fields, options: Fields) => Promise<Fields>;
      return (await purge.call(model, matches, { session: readOptions.session })).purgedCount as number;
    }
    const query: AnyQuery = markAsOwn(model.deleteMany(matches, { ...writeOptions, ignoreSoftDelete: true }));
    // A hook may replace the filter, and must not widen it.
    interceptCollection<Writable>(query, (collection) => ({
      deleteMany: (sent: unknown, options: Fields) => collection.deleteMany(and(sent, filter), options),
    }));
    return ((await query) as Partial<mongo.DeleteResult>).deletedCount ?? 0;
  }

  return {
    model: call.model,
    form: formOf(call.model),
    graph,
    isInTransaction: isInTransaction(readOptions),
    cascaded,
    read,
    readOne,
    readMatches: (filter, projection, limit) =>
      read(call.model, filter, projection, {
        ...pick(root.options, ['collation', 'let', 'hint']),
        ...(limit && { ...pick({ sort: call.sort }, ['sort']), limit, singleBatch: true }),
      }),
    writeRoots: root.send,
    write,
    remove,
    count({ modelName }, changed) {
      if (changed > 0) cascaded[modelName] = (Object.hasOwn(cascaded, modelName) ? cascaded[modelName]! : 0) + changed;
    },
  };
}
