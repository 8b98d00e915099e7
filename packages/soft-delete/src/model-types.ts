/* eslint-disable @typescript-eslint/no-empty-object-type -- `{}` is what Mongoose's generics take for "none". */
import type { CreatesFrom } from '@mongoose-suite/core/create-input';
import type { Document, HydratedDocument, Model, ObtainSchemaGeneric, Query, Types } from 'mongoose';
import type {
  CascadedPurgeResult,
  DeleteOptions,
  PurgeOptions,
  PurgeResult,
  RestoreOptions,
  RestoreResult,
  SoftDeleteOptions,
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

type NameOf<Options, Role, Default> = Options extends { fields: infer Names }
  ? Role extends keyof Names
    ? Names[Role]
    : Default
  : Default;

/** A name that is `false` stores nothing, and one that is not a literal cannot be typed. */
type Field<Name, Value> = string extends Name
  ? unknown
  : Name extends `${infer Outer}.${infer Inner}`
    ? { [Key in Outer]?: Field<Inner, Value> }
    : { [Key in Name & string]?: Value };

type FlagValue<Options> = Options extends { values: { live: infer Live; deleted: infer Deleted } }
  ? Live | Deleted
  : boolean;

/**
 * The stored fields under the plugin's options.
 *
 * @example
 * const options = { fields: { flag: 'active' }, values: { live: 1, deleted: 0 } } as const;
 * type UserModel = SoftDeleteModel<User, SoftDeleteFieldsFor<typeof options>>;
 */
export type SoftDeleteFieldsFor<Options, Actor = Types.ObjectId> = Field<
  NameOf<Options, 'flag', 'isDeleted'>,
  FlagValue<Options> | null
> &
  Field<NameOf<Options, 'at', 'deletedAt'>, Date> &
  Field<NameOf<Options, 'by', 'deletedBy'>, Actor> &
  Field<NameOf<Options, 'deletion', 'deletionId'>, Types.ObjectId>;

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
  /** Removes the deleted matches for good, and the deleted documents that cascade refs lead to. */
  purge(filter: Filter<Doc>, options: PurgeOptions & { cascade: true }): Promise<CascadedPurgeResult>;
  /** Removes the deleted matches for good. It never removes a live document. */
  purge(filter: Filter<Doc>, options?: PurgeOptions): Promise<PurgeResult>;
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
 * {@link WithSoftDelete} takes the other parameters from a schema or a model type.
 *
 * @example
 * const User = model<User, SoftDeleteModel<User>>('User', userSchema);
 */
export type SoftDeleteModel<
  Doc,
  Fields = SoftDeleteFields,
  Methods = {},
  Helpers = {},
  Virtuals = {},
  Statics = unknown,
> = Model<
  Stored<Doc, Fields>,
  Helpers & SoftDeleteQueryHelpers,
  Methods & SoftDeleteMethods,
  Virtuals,
  SoftDeleteDocument<Doc, Fields, Methods & Virtuals, Helpers>
> &
  SoftDeleteStatics<Stored<Doc, Fields>> &
  Statics;

/** Inferring the parameters of `Model` from a type that extends it takes the compiler long; these members do not. */
interface ModelParts<Raw, Hydrated, Count> {
  castObject(...args: never): Raw;
  init(): Promise<Hydrated>;
  estimatedDocumentCount(...args: never): Count;
}

/** What a type has beyond `Stock`. */
type Own<Whole, Stock> = Omit<Whole, keyof Stock>;

/** Mongoose gives an inferred method a `this` that a document with the plugin may not match. */
type Unbound<Methods> = { [Key in keyof Methods]: OmitThisParameter<Methods[Key]> };

type AddedToModel<Base, Raw, Hydrated, Helpers, Fields> = Model<
  Stored<Raw, Fields>,
  Helpers & SoftDeleteQueryHelpers,
  Own<Hydrated, Document & Raw> & SoftDeleteMethods,
  {},
  Stored<Hydrated, Fields> & SoftDeleteMethods
> &
  SoftDeleteStatics<Stored<Raw, Fields>> &
  Own<Base, Model<unknown>> &
  CreatesFrom<
    Stored<Raw, Fields>,
    Pick<Hydrated, keyof Raw & keyof Hydrated>,
    Stored<Hydrated, Fields> & SoftDeleteMethods
  >;

/**
 * The model of a schema, or another model type, with the plugin added.
 * It keeps the methods, statics, virtuals and query helpers of `Base`, and the refs that its documents have filled.
 *
 * @example
 * const User = model<User, WithSoftDelete<typeof userSchema>>('User', userSchema);
 * type PostModel = WithSoftDelete<AutopopulatedModel<Post, { author: HydratedDocument<User> | null }>>;
 */
export type WithSoftDelete<Base, Fields = SoftDeleteFields> =
  Base extends ModelParts<infer Raw, infer Hydrated, infer Count>
    ? AddedToModel<Base, Raw, Hydrated, Own<Count, Query<unknown, unknown>>, Fields>
    : SoftDeleteModel<
        ObtainSchemaGeneric<Base, 'DocType'>,
        Fields,
        Unbound<ObtainSchemaGeneric<Base, 'TInstanceMethods'>>,
        ObtainSchemaGeneric<Base, 'TQueryHelpers'>,
        ObtainSchemaGeneric<Base, 'TVirtuals'>,
        ObtainSchemaGeneric<Base, 'TStaticMethods'> & Own<ObtainSchemaGeneric<Base, 'M'>, Model<unknown>>
      >;

type HookName = 'softDelete' | 'restore';

/** `{ document: true }` runs a hook for the method alone, `{ model: true }` for the static alone. */
interface HookTarget {
  document?: boolean;
  model?: boolean;
}

type HookThis<Doc> = SoftDeleteDocument<Doc> | SoftDeleteModel<Doc>;
type HookResult<Doc> = SoftDeleteDocument<Doc> | SoftDeleteResult | RestoreResult;

declare module 'mongoose' {
  /** What `@mongoose-suite/typed` adds to a schema that chains the plugin. Neither package imports the other. */
  interface SuitePluginTypes<Doc, Options> {
    'soft-delete': {
      options: SoftDeleteOptions;
      // The plain interface costs the compiler far less.
      fields: [keyof Options & ('fields' | 'values')] extends [never] ? SoftDeleteFields : SoftDeleteFieldsFor<Options>;
      methods: SoftDeleteMethods;
      helpers: SoftDeleteQueryHelpers;
      statics: SoftDeleteStatics<Doc>;
    };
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
