/* eslint-disable @typescript-eslint/no-empty-object-type -- `{}` is what Mongoose's generics take for "none". */
import type { ClientSession, HydratedDocument, Model, Query, Types } from 'mongoose';

/** The options of `schema.plugin(softDelete, options)`. */
export interface SoftDeleteOptions {
  /** Other names for the stored fields. `{ flag: 'deleted' }` opens data written by `mongoose-delete`. */
  fields?: {
    /** Default: `isDeleted`. */
    flag?: string;
    /** Default: `deletedAt`. */
    at?: string;
    /** Default: `deletedBy`. */
    by?: string;
    /** Default: `deletionId`. */
    deletion?: string;
  };
  /** `'live'` makes the schema's unique indexes partial, so a deleted document frees its value. Default: `'all'`. */
  unique?: 'all' | 'live';
  /** How long a deleted document is kept before a TTL index removes it: seconds, or such as `'30d'`. Default: for ever. */
  expires?: number | string;
  /** `'soft'` turns `deleteOne`, `deleteMany` and `findOneAndDelete` into soft deletes. Default: `'hard'`. */
  deletes?: 'hard' | 'soft';
}

/** What happens to a document when one that it refers to is soft-deleted: it goes too, or the call fails. */
export type OnSoftDelete = 'cascade' | 'restrict';

/** The stored fields under their default names. */
export interface SoftDeleteFields<Actor = Types.ObjectId> {
  /** Absent from the lean form of a document that was stored without it. */
  isDeleted?: boolean | null;
  deletedAt?: Date;
  deletedBy?: Actor;
  /** Shared by all documents that one call deleted. */
  deletionId?: Types.ObjectId;
}

export interface SessionOptions {
  /** Default: the document's own session, or else that of the enclosing transaction. */
  session?: ClientSession | null;
}

export interface DeleteOptions extends SessionOptions {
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
  purgedCount: number;
}

/** Mongoose 8 and 9 give the type of a filter different names. */
type Filter<Doc> = ReturnType<Query<unknown, Doc, {}, Doc>['getFilter']>;

export interface SoftDeleteMethods {
  /**
   * Deletes this document and what cascades from it. Other fields are neither validated nor saved.
   *
   * @example
   * await user.softDelete({ by: admin._id });
   */
  softDelete<Self>(this: Self, options?: DeleteOptions): Promise<Self>;
  /** Brings back this document and what went with it. Other fields are neither validated nor saved. */
  restore<Self>(this: Self, options?: SessionOptions): Promise<Self>;
}

export interface SoftDeleteStatics<Doc> {
  /**
   * Deletes the matches and what cascades from them. `{}` means all. The same call again finishes one that was cut.
   *
   * @example
   * const { deletionId } = await Post.softDelete({ author }, { by: admin._id });
   */
  softDelete(filter: Filter<Doc>, options?: DeleteOptions): Promise<SoftDeleteResult>;
  /** Brings back the deleted matches and what went with them. The same call again finishes one that was cut. */
  restore(filter: Filter<Doc>, options?: SessionOptions): Promise<RestoreResult>;
  /** Removes the deleted matches for good. It never removes a live document, and does not cascade. */
  purge(filter: Filter<Doc>, options?: SessionOptions): Promise<PurgeResult>;
}

export interface SoftDeleteQueryHelpers {
  /** Lets this query see live and deleted documents. It does not pass down to `populate()`. */
  withDeleted<Self>(this: Self): Self;
  /** Lets this query see deleted documents only. It does not pass down to `populate()`. */
  onlyDeleted<Self>(this: Self): Self;
}

type Stored<Doc, Fields> = Doc & Omit<Fields, keyof Doc>;

/** A document of a {@link SoftDeleteModel}. */
export type SoftDeleteDocument<Doc, Fields = SoftDeleteFields, Methods = {}, Helpers = {}> = HydratedDocument<
  Stored<Doc, Fields>,
  Methods & SoftDeleteMethods,
  Helpers & SoftDeleteQueryHelpers
>;

/**
 * A model with the plugin. Give `Fields` where the stored fields have other names.
 *
 * @example
 * const User = model<User, SoftDeleteModel<User>>('User', userSchema);
 */
export type SoftDeleteModel<Doc, Fields = SoftDeleteFields, Methods = {}, Helpers = {}> = Model<
  Stored<Doc, Fields>,
  Helpers & SoftDeleteQueryHelpers,
  Methods & SoftDeleteMethods,
  {},
  SoftDeleteDocument<Doc, Fields, Methods, Helpers>
> &
  SoftDeleteStatics<Stored<Doc, Fields>>;

type HookName = 'softDelete' | 'restore';

/** `{ document: true }` runs a hook for the method alone, `{ model: true }` for the static alone. */
interface HookTarget {
  document?: boolean;
  model?: boolean;
}

type HookThis<Doc> = SoftDeleteDocument<Doc> | SoftDeleteModel<Doc>;
type HookResult<Doc> = SoftDeleteDocument<Doc> | SoftDeleteResult | RestoreResult;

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

  interface Schema<RawDocType> {
    post(
      name: HookName | HookName[],
      on: { document: true; model?: false },
      hook: (this: SoftDeleteDocument<RawDocType>, doc: SoftDeleteDocument<RawDocType>) => unknown,
    ): this;
    post<Name extends HookName>(
      name: Name,
      on: { model: true; document?: false },
      hook: (
        this: SoftDeleteModel<RawDocType>,
        result: Name extends 'restore' ? RestoreResult : SoftDeleteResult,
      ) => unknown,
    ): this;
    pre<This = HookThis<RawDocType>>(name: HookName | HookName[], hook: (this: This) => unknown): this;
    pre<This = HookThis<RawDocType>>(name: HookName | HookName[], on: HookTarget, hook: (this: This) => unknown): this;
    post<This = HookThis<RawDocType>, Result = HookResult<RawDocType>>(
      name: HookName | HookName[],
      hook: (this: This, result: Result) => unknown,
    ): this;
    post<This = HookThis<RawDocType>, Result = HookResult<RawDocType>>(
      name: HookName | HookName[],
      on: HookTarget,
      hook: (this: This, result: Result) => unknown,
    ): this;
  }
}
