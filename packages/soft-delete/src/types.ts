import type { ClientSession, Types } from 'mongoose';

/** The options of `schema.plugin(softDelete, options)`. */
export interface SoftDeleteOptions {
  /** Other names for the stored fields. `{ flag: 'deleted' }` opens data written by `mongoose-delete`. */
  fields?: {
    /** `false` stores no flag: a document is then deleted when its time field holds a date. Default: `isDeleted`. */
    flag?: string | false;
    /** Default: `deletedAt`. */
    at?: string;
    /** Default: `deletedBy`. */
    by?: string;
    /** Default: `deletionId`. */
    deletion?: string;
  };
  /**
   * The flag's two values. `null` and no flag are live too. Default: `{ live: false, deleted: true }`.
   *
   * @example
   * userSchema.plugin(softDelete, { fields: { flag: 'active' }, values: { live: true, deleted: false } });
   */
  values?: { live: boolean; deleted: boolean } | { live: number; deleted: number } | { live: string; deleted: string };
  /**
   * `true` makes untrusted filters and bodies safe: a condition on the flag only narrows, only the plugin's own calls
   * write the stored fields, and `estimatedDocumentCount` counts live documents. Default: `false`.
   */
  strict?: boolean;
  /** `'live'` makes the schema's unique indexes partial, so a deleted document frees its value. Default: `'all'`. */
  unique?: 'all' | 'live';
  /** How long a deleted document is kept before a TTL index removes it: seconds, or such as `'30d'`. Default: for ever. */
  expires?: number | string;
  /** `'soft'` turns `deleteOne`, `deleteMany` and `findOneAndDelete` into soft deletes. Default: `'hard'`. */
  deletes?: 'hard' | 'soft';
}

/** What happens to a document when one that it refers to is soft-deleted: it goes too, or the call fails. */
export type OnSoftDelete = 'cascade' | 'restrict';

export interface SessionOptions {
  /** Default: the document's own session, or else that of the enclosing transaction. */
  session?: ClientSession | null;
}

export interface RestoreOptions extends SessionOptions {
  /** `false` leaves `updatedAt` as it is, on cascaded documents too. Default: `true`. */
  timestamps?: boolean;
}

export interface PurgeOptions extends SessionOptions {
  /** `true` also removes the deleted documents that cascade refs lead to, through deleted ones only. Default: `false`. */
  cascade?: boolean;
}

export interface DeleteOptions extends RestoreOptions {
  /** Who deletes: a value for `deletedBy`, or a document whose `_id` is one. */
  by?: unknown;
}

export interface SoftDeleteResult {
  /** The live documents that matched the filter. */
  deletedCount: number;
  /** This deletion's id. If every match was deleted already, that of an earlier one; with no match, `null`. */
  deletionId: Types.ObjectId | null;
  /** The documents that went with them, by model name. */
  cascaded: Record<string, number>;
}

export interface RestoreResult {
  /** The deleted documents that matched the filter. */
  restoredCount: number;
  /** The documents that came back with them, by model name. */
  cascaded: Record<string, number>;
}

export interface PurgeResult {
  /** The deleted documents that matched the filter. */
  purgedCount: number;
}

/** What `purge` gives under `cascade: true`. */
export interface CascadedPurgeResult extends PurgeResult {
  /** The documents that were removed with them, by model name. */
  cascaded: Record<string, number>;
}

declare module 'mongoose' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- A merged declaration repeats the parameter.
  interface SchemaTypeOptions<T> {
    /** On a ref: `'cascade'` deletes and restores this document with its target, `'restrict'` protects the target. */
    onSoftDelete?: OnSoftDelete;
  }

  interface QueryOptions {
    /** `true` lets the query see deleted documents too. */
    ignoreSoftDelete?: boolean;
  }

  interface AggregateOptions {
    /** `true` lets the whole pipeline see deleted documents; a list of model names, those models' only. */
    ignoreSoftDelete?: boolean | readonly string[];
  }

  interface MongooseBulkWriteOptions {
    /** `true` lets every operation reach deleted documents too. */
    ignoreSoftDelete?: boolean;
  }
}
