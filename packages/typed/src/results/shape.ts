// The types of results. They call each other in a circle, as documents do: an object has values, a value may be a ref,
// and its target is an object again. The compiler resolves a property only when it is read, so cycles cost nothing.
//
// An alias that leads back to itself is written as a conditional type, where need be as `Raw extends unknown ? ...`.
// Of any other alias the compiler works out the variance, which for these takes minutes.
import type {
  AnyObject,
  Default__v,
  Document,
  mongo,
  PopulateOptions,
  Require_id,
  SaveOptions,
  SuiteRef,
  ToObjectOptions,
  Types,
} from 'mongoose';
import type { BrandIn, BrandOf, HasRef, SiblingName } from '../fields/brand';
import type { DocumentOf, ModelOf, RawOf } from '../fields/target';
import type { AnyDocument, AnyDocumentArray, AnyList, AnyMap, IsAny, ItemOf, Scalar } from '../value-kinds';
import type { AutopopulateOf, HiddenKeys, IsLoaded } from './autopopulated';
import type { Inside, InsideTarget, PathsInTarget, PathsOf, PopulateArgument } from './populated-paths';
import type { Filled, Unfilled, View } from './view';

/** A stored object as a result shows it, with `Paths` populated. */
export type Shape<Raw, Seen extends View, Paths> = Raw extends unknown
  ? { [Key in keyof Raw]: Value<Raw[Key], Seen, Inside<Paths, Key>> } & Siblings<Raw, Seen, Paths> &
      Extension<Raw, Seen, Paths>
  : never;

/** `Missing` is what stands for a target that was not found: `null`, or nothing in an array. */
export type Value<Stored, Seen extends View, Paths, Missing = null> =
  IsAny<Stored> extends true
    ? Stored
    : Stored extends Scalar
      ? ScalarValue<Stored, Seen, Paths, Missing>
      : Stored extends AnyDocument
        ? Stored
        : // In a document, a value with no ref in it keeps the very type that Mongoose gave it.
          [Seen['kind'], HasRef<Stored>] extends ['document', false]
          ? Stored
          : Stored extends AnyDocumentArray
            ? SubdocumentsOf<Shape<ItemOf<Stored>, Seen, Paths>, Seen>
            : Stored extends AnyList
              ? ListOf<Value<ItemOf<Stored>, Seen, Paths, MissingInArray<Stored, Paths>>, ItemOf<Stored>, Seen>
              : Stored extends AnyMap
                ? Seen['kind'] extends 'lean' | 'json'
                  ? Record<string, Value<ItemOf<Stored>, Seen, InsideMap<Paths>>>
                  : Map<string, Value<ItemOf<Stored>, Seen, InsideMap<Paths>>>
                : Stored extends object
                  ? Shape<Stored, Seen, Paths>
                  : Stored;

type InsideMap<Paths> = Inside<Paths, '$*'>;

/**
 * A document's array of targets. A plain array can be assigned to it, and an id pushed.
 * As an intersection with an array it would be compared method by method, which stalls the compiler.
 */
export interface Targets<out Item, out Id> extends Array<Item> {
  push(...items: (Item | Id)[]): number;
}

type ListOf<Item, Stored, Seen extends View> = [Seen['kind'], Stored] extends ['document', Scalar]
  ? [Item] extends [Scalar]
    ? Item[]
    : Targets<Item, Stored>
  : Item[];

type SubdocumentsOf<Item, Seen extends View> = Seen['kind'] extends 'document'
  ? Types.DocumentArray<Item>
  : Require_id<Item>[];

type MissingInArray<Field, Paths> = '>~nulls' extends Paths
  ? null
  : BrandIn<Field> extends infer Brand
    ? Brand extends [unknown, { autopopulate: { retainNullValues: true } }]
      ? null
      : never
    : never;

type ScalarValue<Stored, Seen extends View, Paths, Missing> = '~ref' extends keyof Stored
  ? BrandOf<Stored> extends [infer Target, infer Options]
    ? Options extends { populateField: string | object }
      ? Stored
      : IsLoaded<Options, Seen['fills'], Paths> extends infer Loaded
        ? Loaded extends true
          ? Loads<Target, Options, Seen, Paths> | Missing
          : Stored
        : never
    : Stored
  : [Seen['kind'], Stored] extends ['lean', Buffer]
    ? mongo.Binary
    : Stored;

/** The target of a ref, under its field's options and those of the call. */
type Loads<Target, Options, Seen extends View, Paths> = Without<
  TargetAs<ModelOf<Target>, Seen, InsideTarget<Paths> | PathsInTarget<AutopopulateOf<Options>>>,
  HiddenKeys<RawOf<ModelOf<Target>>, AutopopulateOf<Options>>
>;

type Without<Whole, Keys> = [Keys] extends [never] ? Whole : Omit<Whole, Keys & string>;

type TargetAs<Model, Seen extends View, Paths> = '~unknown' extends Paths
  ? unknown
  : '~lean' extends Paths
    ? Plain<RawOf<Model>, View<'lean', Seen['kind'] extends 'lean' ? Seen['fills'] : false>, Paths>
    : Seen['kind'] extends 'document'
      ? Repopulated<DocumentOf<Model>, Exclude<Paths, '~nulls'>>
      : Plain<RawOf<Model>, '~unfilled' extends Paths ? View<Seen['kind'], boolean> : Seen, Paths>;

/** A whole result that is no document. */
export type Plain<Raw, Seen extends View, Paths> = Default__v<Require_id<Shape<Raw, Seen, Paths>>>;

// populate-field: the target goes in a field beside the id.

/** Either name populates the field, and a Map's values go by `$*`. */
type SiblingPaths<Raw, Key extends keyof Raw, Paths> =
  Inside<Paths, SiblingName<BrandIn<Raw[Key]>>> | Inside<Paths, Key> | InsideMap<Inside<Paths, Key>>;

type SiblingLoaded<Raw, Key extends keyof Raw, Seen extends View, Paths> =
  BrandIn<Raw[Key]> extends [unknown, infer Options]
    ? IsLoaded<Options, Seen['fills'], SiblingPaths<Raw, Key, Paths>>
    : false;

export type Sibling<Field, Seen extends View, Paths> =
  BrandIn<Field> extends [infer Target, infer Options]
    ? [NonNullable<Field>] extends [Scalar]
      ? Loads<Target, Options, Seen, Paths> | null
      : [NonNullable<Field>] extends [AnyList]
        ? readonly (Loads<Target, Options, Seen, Paths> | MissingInArray<Field, Paths>)[]
        : Seen['kind'] extends 'lean' | 'json'
          ? Record<string, Loads<Target, Options, Seen, Paths> | null>
          : ReadonlyMap<string, Loads<Target, Options, Seen, Paths> | null>
    : never;

type SiblingNames<Raw> = { [Key in keyof Raw]-?: SiblingName<BrandIn<Raw[Key]>> }[keyof Raw];

/** A document has the field even where it is not loaded, since assigning it sets the id. */
type MayHaveSibling<Loaded, Seen extends View> = [Loaded] extends [true]
  ? false
  : true extends Loaded
    ? true
    : Seen['kind'] extends 'document'
      ? true
      : false;

export type Siblings<Raw, Seen extends View, Paths> = [SiblingNames<Raw>] extends [never]
  ? unknown
  : {
      [
        Key in keyof Raw as [SiblingLoaded<Raw, Key, Seen, Paths>] extends [true]
          ? SiblingName<BrandIn<Raw[Key]>>
          : never
      ]-?: Sibling<Raw[Key], Seen, SiblingPaths<Raw, Key, Paths>>;
    } & {
      [
        Key in keyof Raw as MayHaveSibling<SiblingLoaded<Raw, Key, Seen, Paths>, Seen> extends true
          ? SiblingName<BrandIn<Raw[Key]>>
          : never
      ]+?: Sibling<Raw[Key], Seen, never>;
    };

// denormalized-ref: a populated object whose `_id` is a ref gains its target's other fields.

/** `prefer` is a populate option only in a program that imports denormalized-ref. */
type Extension<Raw, Seen extends View, Paths> = '' extends Paths
  ? ['prefer', '_id'] extends [keyof PopulateOptions, keyof Raw]
    ? ExtensionFrom<BrandIn<Raw['_id' & keyof Raw]>, Raw, Seen, Paths>
    : unknown
  : unknown;

/** The fields are optional, since a missing target leaves the copy as it is. `targetOf()` reads `'~target'`. */
type ExtensionFrom<Brand, Copy, Seen extends View, Paths> = [Brand] extends [never]
  ? unknown
  : Brand extends [infer Target, unknown]
    ? TargetAs<ModelOf<Target>, Seen, InsideTarget<Paths>> extends infer Loaded
      ? Partial<Pick<Loaded, Exclude<DataKeys<RawOf<ModelOf<Target>>>, keyof Copy> & keyof Loaded>> & {
          readonly '~target'?: Loaded;
        }
      : never
    : never;

type DataKeys<Raw> = keyof Raw | SiblingNames<Raw>;

// Documents.

/** What a document with refs has ahead of Mongoose's own overloads. */
export interface RefDocumentMembers<in out Raw, in out Members, in out Paths> {
  /** What the document's type was made from, so that `populate()` can make it again. It is absent at run time. */
  readonly '~document'?: SuiteRef<Raw, [Members, Paths]>;

  // Two type parameters let Mongoose's `populate<Paths>()` pass this overload by.
  populate<Self, const Argument extends PopulateArgument>(
    this: Self,
    path: Argument,
    select?: string | AnyObject,
  ): Promise<Repopulated<Self, PathsOf<Argument>>>;
}

/** The options that leave ids in the output, or change their type, are left to Mongoose's overloads. */
type OutputOptions<Maps> = ToObjectOptions & { depopulate?: false; flattenObjectIds?: false; flattenMaps?: Maps };

/** Virtuals are in the output where the call or the schema asks for them. */
type Output<Raw, Members, Seen extends View, Paths> = Plain<Raw, Seen, Paths> & {
  [Key in keyof Members as Members[Key] extends (...args: never) => unknown ? never : Key]?: Members[Key];
};

/**
 * `Document` types its output by its third parameter. With the targets in there, the compiler would compare filters and
 * updates over whole graphs of models whenever it compares two documents. So that stays `Raw`, and these come first.
 */
export interface ShowsTargets<in out Raw, in out Members, in out Fills extends boolean, in out Paths> {
  toObject(options: OutputOptions<true> & { flattenMaps: true }): Output<Raw, Members, View<'json', Fills>, Paths>;
  toObject(options?: OutputOptions<false>): Output<Raw, Members, View<'object', Fills>, Paths>;
  toJSON(options?: OutputOptions<true>): Output<Raw, Members, View<'json', Fills>, Paths>;
}

/** Saving fills a document, and gives it back. */
export interface FillsOnSave<in out Raw, in out Members, in out Paths> {
  save(options?: SaveOptions): Promise<RefDocument<Raw, Members, Paths>>;
}

/**
 * A document with refs. `Members` are its methods and virtuals.
 * It is built from `Document`, since the parameters of `HydratedDocument` differ between Mongoose 8 and 9.
 */
export type RefDocument<Raw, Members, Paths = never> = Raw extends unknown
  ? '~unfilled' extends Paths
    ? FillsOnSave<Raw, Members, Exclude<Paths, '~unfilled'>> & DocumentIn<Raw, Members, Unfilled, Paths>
    : DocumentIn<Raw, Members, Filled, Paths>
  : never;

/** The compiler compares the parts in this order, so two documents that differ in a field part early. */
type DocumentIn<Raw, Members, Seen extends View, Paths> = Raw extends unknown
  ? Require_id<Shape<Raw, Seen, Paths>> &
      RefDocumentMembers<Raw, Members, Paths> &
      ShowsTargets<Raw, Members, Seen['fills'], Paths> &
      Document<unknown, object, Raw> &
      Members
  : never;

/** A document with more paths populated. One whose schema has no `ref()` stays as it is. */
export type Repopulated<Doc, Paths> = [Paths] extends [never]
  ? Doc
  : '~document' extends keyof Doc
    ? Doc['~document'] extends SuiteRef<infer Raw, [infer Members, infer Earlier]> | undefined
      ? RefDocument<Raw, Members, Paths | Earlier>
      : Doc
    : Doc;
