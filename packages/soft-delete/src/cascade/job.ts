import type { ClientSession, mongo } from 'mongoose';
import { interceptCollection } from '@mongoose-suite/core/adapter/queries';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { and } from '../filter/conditions';
import type { FieldNames } from '../options';
import { settingsOf } from '../settings';
import { graphFrom, type Graph } from './graph';

const BATCH_SIZE = 10_000;

export interface WriteOptions {
  /** A cast filter that the documents must still match. */
  readonly still?: Fields;
  /** `false` leaves `updatedAt` for a later write. */
  readonly timestamps?: boolean;
}

/** One delete or restore. Its commands go out one at a time, all in the caller's session. */
export interface Job {
  readonly model: AnyModel;
  readonly fields: FieldNames;
  readonly graph: Graph;
  readonly isInTransaction: boolean;
  /** The documents changed so far through a cascade, by model name. */
  readonly cascaded: Record<string, number>;
  /** Stored documents in batches. No hook narrows or reshapes them. */
  read(model: AnyModel, filter: Fields, projection: Fields | undefined, more?: Fields): AsyncGenerator<Fields[]>;
  readOne(model: AnyModel, filter: Fields, projection: Fields | undefined): Promise<Fields | undefined>;
  /** Reads by the caller's own filter, with the caller's options. */
  readMatches(filter: Fields, projection: Fields | undefined, limit?: number): AsyncGenerator<Fields[]>;
  /** An ordinary `updateMany`, which hooks and other plugins see. It gives the number of matches. */
  write(model: AnyModel, filter: Fields, update: Fields, options?: WriteOptions): Promise<number>;
  count(model: AnyModel, changed: number): void;
}

interface Updatable {
  updateMany(filter: unknown, ...rest: unknown[]): unknown;
}

function pick(options: Fields, keys: readonly string[]): Fields {
  return Object.fromEntries(keys.filter((key) => options[key] != null).map((key) => [key, options[key]]));
}

/** The path that a model's timestamps change on an update, if there is one. */
export function updatedAtOf({ schema }: AnyModel): string[] {
  const timestamps = schema.get('timestamps') as boolean | { updatedAt?: boolean | string } | undefined;
  const name = typeof timestamps === 'object' ? (timestamps?.updatedAt ?? true) : timestamps;
  return name ? [name === true ? 'updatedAt' : name] : [];
}

/** `options` are the driver's, with the session already resolved. */
export function startJob(root: AnyModel, options: Fields): Job {
  const session = (options.session ?? undefined) as ClientSession | undefined;
  const common = { ...pick(options, ['comment', 'maxTimeMS']), session };
  const forMatches = pick(options, ['collation', 'let']);
  const cascaded: Record<string, number> = {};

  async function* read(model: AnyModel, filter: Fields, projection?: Fields, more?: Fields): AsyncGenerator<Fields[]> {
    const collation = pick({ collation: model.schema.get('collation') }, ['collation']);
    const all = { ...common, ...collation, projection, batchSize: BATCH_SIZE, readPreference: 'primary', ...more };
    // Until the connection is open, Mongoose gives a promise of the cursor.
    const cursor = await Promise.resolve(model.collection.find(filter, all as mongo.FindOptions));
    try {
      while (await cursor.hasNext()) yield cursor.readBufferedDocuments();
    } finally {
      await cursor.close();
    }
  }

  async function write(model: AnyModel, filter: Fields, update: Fields, { still, timestamps }: WriteOptions = {}) {
    for (const condition of Object.values(filter)) if (isOperator(condition)) model.base.trusted(condition);
    const query: AnyQuery = model.updateMany(filter, update, {
      ...common,
      ...pick(options, ['writeConcern', 'w', 'j']),
      ...(still && forMatches),
      ...(timestamps === false && { timestamps }),
      ...{ ignoreSoftDelete: true, overwriteImmutable: true, runValidators: false, strictQuery: false },
    });
    // Cast a second time, a filter would be sanitised and run through setters again.
    if (still) {
      interceptCollection<Updatable>(query, (collection) => ({
        updateMany: (own: Fields, ...rest: unknown[]) => collection.updateMany(and(still, own), ...rest),
      }));
    }
    return ((await query) as { matchedCount?: number }).matchedCount ?? 0;
  }

  return {
    model: root,
    fields: settingsOf(root)!.fields,
    graph: graphFrom(root),
    isInTransaction: session?.inTransaction() ?? false,
    cascaded,
    read,
    write,
    async readOne(model, filter, projection) {
      for await (const [row] of read(model, filter, projection, { limit: 1, singleBatch: true })) return row;
      return undefined;
    },
    readMatches: (filter, projection, limit) =>
      read(root, filter, projection, {
        ...forMatches,
        ...pick(options, ['hint']),
        ...(limit && { ...pick(options, ['sort']), limit, singleBatch: true }),
      }),
    count({ modelName }, changed) {
      if (changed > 0) cascaded[modelName] = (Object.hasOwn(cascaded, modelName) ? cascaded[modelName]! : 0) + changed;
    },
  };
}

const isOperator = (value: unknown): value is Fields => typeof value === 'object' && value !== null && '$in' in value;
