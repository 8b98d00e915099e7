/* eslint-disable @typescript-eslint/no-explicit-any -- See `Step`. */
import type { AnyObject, Document, LeanOptions, QueryOptions, QueryWithHelpers } from 'mongoose';
import type { Held } from '../fields/brand';
import type { Late } from '../late';
import type { PathsOf, PopulateArgument } from '../results/populated-paths';
import type { Plain, RefDocument, Shape } from '../results/shape';
import type { View } from '../results/view';
import type { AnyDocument, AnyList, Scalar } from '../value-kinds';

declare module 'mongoose' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- Early releases of Mongoose 8 lack it.
  interface LeanOptions {}
}

/** A query, by the members that name its result and its stored data. Inferring from `Query` itself is far slower. */
interface QueryFor<Result, Raw> {
  exec(): Promise<Result>;
  _mongooseOptions: QueryOptions<Raw> | object;
}

/** The query's own `Raw` knows of a discriminator and of `populate<Paths>()`. Early releases of Mongoose 8 hide it. */
type Or<Raw, Stored> = unknown extends Raw ? Stored : Raw;

/** `[Raw, Members, Paths]` of a document. One that Mongoose built, for a projection or a discriminator, has no brand. */
type MadeFrom<Doc, Raw> = '~document' extends keyof Doc
  ? Held<Doc, '~document'>
  : [Raw, Omit<Doc, keyof Raw | keyof Document>, never];

type Change = { populate: unknown } | { lean: boolean };

/** A result that is lean already still has its branded ids, so it is populated as it stands. */
type ChangedOne<One, Raw, Fills extends boolean, Asked extends Change> = One extends AnyDocument
  ? MadeFrom<One, Raw> extends [unknown, infer Members, infer Earlier]
    ? Asked extends { populate: infer Paths }
      ? [Paths] extends [never]
        ? One
        : RefDocument<Raw, Members, Earlier | Paths>
      : Plain<Raw, View<'lean', Fills>, Earlier>
    : never
  : Shape<One, View<'lean', Fills>, Asked['populate' & keyof Asked]>;

/** Counts, the values of `distinct()` and the reports of writes hold no document, and stay as they are. */
type Changed<Result, Raw, Fills extends boolean, Asked extends Change> = Result extends Scalar
  ? Result
  : Result extends AnyList
    ? Changed<Result[number & keyof Result], Raw, Fills, Asked>[]
    : '_id' extends keyof Result
      ? ChangedOne<Result, Raw, Fills, Asked>
      : Result extends { ok: 0 | 1; value: infer Found }
        ? Omit<Result, 'value'> & { value: Changed<Found, Raw, Fills, Asked> }
        : Result;

/**
 * The query after `lean()` or `populate()`.
 *
 * Two queries are compared method by method. Where they differ in more than their result, and their results match, that
 * never ends: so `populate()` changes nothing else, and the paths are kept in the result. To compare two generic methods
 * the compiler gives them `any`, and `any` in return ends that comparison at once.
 */
type Step<
  Result,
  Raw,
  Helpers,
  Stored,
  Doc,
  Overrides,
  Fills extends boolean,
  Asked extends Change,
> = unknown extends Result
  ? any
  : QueryWithHelpers<
      Changed<Result, Raw, Fills, Asked>,
      Doc,
      Helpers & RefQueryHelpers<Helpers, Stored, Doc, Overrides, Fills>,
      Raw,
      Result extends AnyList ? 'find' : 'findOne',
      Overrides
    >;

/** A lean query's document is lean too, for a `findOne()` that is chained on. */
type Leaned<Result, Raw, Helpers, Stored, Overrides, Fills extends boolean> = Late<
  Step<Result, Raw, Helpers, Stored, Plain<Raw, View<'lean', Fills>, never>, Overrides, Fills, { lean: Fills }>,
  Result
>;

/**
 * `Wanted` is inferred from the place that the call's value goes to. In `query = query.populate('lead')` that is the
 * query itself, which then keeps its type, as it does without this package.
 */
type KeptIfWanted<Result, Wanted, Otherwise> = '_mongooseOptions' extends keyof Wanted
  ? Wanted extends { exec(): Promise<infer WantedResult> }
    ? [Result] extends [WantedResult]
      ? Wanted
      : Otherwise
    : Otherwise
  : Otherwise;

/**
 * `lean()` and `populate()` for a model with refs, as query helpers. `Fills` is what `lean()` has asked for.
 *
 * They must not be added to `Query` itself: on Mongoose 9, any overload there stalls the compiler on a generic function
 * that is given a model with query helpers. As helpers they come after Mongoose's overloads, but the compiler tries one
 * with a parameter of literal type first, which is what `_first` is for. Each has two type parameters or more, so that
 * `lean<Result>()` and `populate<Paths>()` pass them by.
 */
export interface RefQueryHelpers<
  in out Helpers,
  in out Stored,
  in out Doc,
  in out Overrides,
  in out Fills extends boolean,
> {
  populate<const Argument extends PopulateArgument, Result, Raw, Wanted>(
    this: QueryFor<Result, Raw>,
    path: Argument,
    select?: string | readonly string[] | AnyObject,
    _first?: null,
  ): KeptIfWanted<
    Result,
    Wanted,
    Late<Step<Result, Or<Raw, Stored>, Helpers, Stored, Doc, Overrides, Fills, { populate: PathsOf<Argument> }>, Result>
  >;

  lean<const Options extends true | (LeanOptions & AnyObject), Result, Raw>(
    this: QueryFor<Result, Raw>,
    options?: Options,
    _first?: null,
  ): Leaned<Result, Or<Raw, Stored>, Helpers, Stored, Overrides, FillsOf<Options>>;
}

/** With no argument, `Options` is its whole constraint, which has `true` in it. */
type FillsOf<Options> = true extends Options
  ? false
  : Options extends { autopopulate: infer Asked }
    ? Asked extends false | undefined
      ? false
      : true
    : 'autopopulate' extends keyof Options
      ? boolean
      : false;
