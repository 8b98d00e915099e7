/* eslint-disable @typescript-eslint/no-empty-object-type -- `{}` is what Mongoose's generics take for "none". */
import type { HydratedDocument, Model, Query, Types } from 'mongoose';
import type {
  DeleteOptions,
  PurgeResult,
  RestoreOptions,
  RestoreResult,
  SessionOptions,
  SoftDeleteResult,
} from './types';

/** The stored fields under their default names. */
export interface SoftDeleteFields<Actor = Types.ObjectId> {
  /** Absent from the lean form of a document that was stored without it. */
  isDeleted?: boolean | null;
  deletedAt?: Date;
  deletedBy?: Actor;
  /** Shared by all documents that one call deleted. */
  deletionId?: Types.ObjectId;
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
  restore<Self>(this: Self, options?: RestoreOptions): Promise<Self>;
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
  restore(filter: Filter<Doc>, options?: RestoreOptions): Promise<RestoreResult>;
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
