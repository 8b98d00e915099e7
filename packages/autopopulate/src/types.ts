import type { CreatesFrom } from '@mongoose-suite/core/create-input';
import type { Document, HydratedDocument, Model, PopulateOptions, Query } from 'mongoose';

/** The calls that can fill their results. */
export type AutopopulateFunction =
  'find' | 'findOne' | 'findOneAndUpdate' | 'findOneAndDelete' | 'findOneAndReplace' | 'save' | 'insertMany';

/** The options of `schema.plugin(autopopulate, options)`. */
export interface AutopopulateOptions {
  /** Which calls fill their results. Default: all but `insertMany`, which counts only when an array names it. */
  functions?: readonly AutopopulateFunction[] | RegExp;
  /** How many levels to fill, counted from the first query; `0` for no limit. Default: 10. */
  maxDepth?: number;
  /** With `false`, only a call that passes `autopopulate: true` or an object is filled. Default: `true`. */
  enabled?: boolean;
  /** With `true`, a path that the query did not select is neither fetched nor filled. Default: `false`. */
  respectProjection?: boolean;
  /** With `false`, targets are never read with those of concurrent calls. Default: `true`. */
  shareReads?: boolean;
}

/** How to load the targets of one model. */
export interface AutopopulateTargetOptions extends Pick<
  PopulateOptions,
  'select' | 'match' | 'populate' | 'transform' | 'options'
> {
  /** Keeps a `null` in an array for each missing target. Default: `false`. */
  retainNullValues?: boolean;
  /** The last level to fill under this field, counted from the first query; `0` for no limit. */
  maxDepth?: number;
}

/** Populate options for one field. */
export interface AutopopulateFieldOptions
  extends AutopopulateTargetOptions, Partial<Omit<PopulateOptions, keyof AutopopulateTargetOptions | 'ref'>> {
  /** For denormalized-ref, the path of the id. On an ordinary ref it has no effect. */
  ref?: unknown;
  /**
   * Under `refPath` or a `ref` function: options by target model, over the field's own. `false` leaves those ids.
   *
   * @example
   * autopopulate: { perModel: { User: { select: 'name' }, Attachment: false } }
   */
  perModel?: Record<string, AutopopulateTargetOptions | boolean>;
}

/** What a function given as a field's `autopopulate` gets. It is a fresh object, which the function may edit. */
export interface AutopopulateContext extends AutopopulateFieldOptions {
  path: string;
  options: NonNullable<PopulateOptions['options']>;
  refPath?: unknown;
}

type FieldChoice = boolean | null | undefined | AutopopulateFieldOptions;

/** A field's `autopopulate`. A function runs once per query, with `this` the query, or the document after a write. */
export type AutopopulateField =
  | FieldChoice
  // Declared as a method, so that a function may narrow its `this`.
  | {
      choose(
        this: Query<unknown, unknown> | Document,
        context: AutopopulateContext,
      ): FieldChoice | Promise<FieldChoice>;
    }['choose'];

/** The `autopopulate` option of one call. */
export interface AutopopulateCallOptions {
  /** How many levels to fill. It overrides the plugin's and every field's limit; `0` is ignored. */
  maxDepth?: number;
  /** Fill only these paths of the queried model. */
  only?: readonly string[];
  /** Fill all but these paths of the queried model. */
  except?: readonly string[];
}

/** `Stored` with the paths of `Filled` in place of its ids. */
export type Autopopulated<Stored, Filled> = Omit<Stored, keyof Filled> & Filled;

/**
 * A model that stores and filters by ids and whose documents hold the targets. `create()` takes either.
 *
 * @example
 * const Band = model<Band, AutopopulatedModel<Band, { lead: HydratedDocument<Person> | null }>>('Band', bandSchema);
 */
export type AutopopulatedModel<Stored, Filled> = Model<
  Stored,
  object,
  object,
  object,
  HydratedDocument<Autopopulated<Stored, Filled>>
> &
  CreatesFrom<Stored, Filled, HydratedDocument<Autopopulated<Stored, Filled>>>;

/* eslint-disable @typescript-eslint/no-unused-vars -- Merged declarations repeat the type parameter. */
declare module 'mongoose' {
  interface SchemaTypeOptions<T> {
    /** Fills this ref whenever its document is read or saved. */
    autopopulate?: AutopopulateField;
  }
  interface VirtualTypeOptions {
    /** Fills this virtual whenever its document is read or saved. */
    autopopulate?: AutopopulateField;
  }
  interface QueryOptions {
    /** `false` leaves ids as ids. `true` or an object turns on a plugin that has `enabled: false`. */
    autopopulate?: boolean | AutopopulateCallOptions;
    /** The same as `autopopulate: { maxDepth }`. */
    maxDepth?: number;
    /** `false` keeps the reads of this call's targets apart from those of concurrent calls. Default: `true`. */
    shareReads?: boolean;
  }
  interface LeanOptions {
    /** Fills lean results too, at every level. */
    autopopulate?: boolean;
  }
  interface SaveOptions {
    /** `false` skips filling for this call. */
    autopopulate?: boolean | AutopopulateCallOptions;
    /** As for a query. */
    shareReads?: boolean;
  }
  interface InsertManyOptions {
    /** `false` skips filling for this call. */
    autopopulate?: boolean | AutopopulateCallOptions;
    /** As for a query. */
    shareReads?: boolean;
  }
  interface MongooseBulkSaveOptions {
    /** `false` skips filling for this call. */
    autopopulate?: boolean | AutopopulateCallOptions;
    /** As for a query. */
    shareReads?: boolean;
  }
}
