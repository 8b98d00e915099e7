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
  SuiteBrand,
  ToObjectOptions,
  Types,
} from 'mongoose';
import type { HasRef, Held, IdIn, OptionsIn, OptionsOf, SiblingName, TargetOf } from '../fields/brand';
import type { DocumentOf, ModelOf, RawOf } from '../fields/target';
import type { AnyDocument, AnyDocumentArray, AnyList, AnyMap, ItemOf, Scalar } from '../value-kinds';
import type { AutopopulateOf, HiddenKeys, IfAutopopulated, IsLoaded } from './autopopulated';
import type { Inside, InsideTarget, PathsInTarget, PathsOf, PopulateArgument } from './populated-paths';
import type { Filled, Unfilled, View } from './view';

/** A stored object as a result shows it, with `Paths` populated. */
export type Shape<Raw, Seen extends View, Paths> = Raw extends unknown
  ? { [Key in keyof Raw]: Value<Raw[Key], Seen, Inside<Paths, Key>> } & Siblings<Raw, Seen, Paths> &
      Extension<Raw, Seen, Paths>
  : never;

/** `Missing` is what stands for a target that was not found: `null`, or nothing in an array. */
export type Value<Stored, Seen extends View, Paths, Missing = null> = unknown extends Stored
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
 * Methods that a value always has, and that one assigned in its place may lack. They are optional, and can still be
 * called: the compiler adds no `undefined` to a key that inherits its `?`, if its type mentions `void`.
 */
type Gained<Methods> = { [Name in keyof Partial<Methods>]: Methods[Name] | (Methods[Name] & void) };

interface SetMethods<Item, Id> {
  addToSet(...items: (Item | Id)[]): Item[];
  pull(...items: (Item | Id)[]): Item[];
}

/**
 * A document's array of refs, which holds ids or targets. A plain array can be assigned to it, and an id pushed.
 * As an intersection with an array it would be compared method by method, which stalls the compiler.
 */
export interface Targets<out Item, out Id> extends Array<Item>, Gained<SetMethods<Item, Id>> {
  push(...items: (Item | Id)[]): number;
}

type ListOf<Item, Stored, Seen extends View> = Seen['kind'] extends 'document'
  ? [Stored] extends [Scalar]
    ? Targets<Item, Stored>
    : Item[]
  : Item[];

type SubdocumentsOf<Item, Seen extends View> = Seen['kind'] extends 'document'
  ? Types.DocumentArray<Item>
  : Require_id<Item>[];

type MissingInArray<Field, Paths> = '>~nulls' extends Paths
  ? null
  : [Extract<OptionsIn<Field>, { autopopulate: { retainNullValues: true } }>] extends [never]
    ? never
    : null;

type ScalarValue<Stored, Seen extends View, Paths, Missing> = '~target-model' extends keyof Stored
  ? OptionsOf<Stored> extends { populateField: string | object }
    ? Stored
    : IdOrTarget<IsLoaded<OptionsOf<Stored>, Seen['fills'], Paths>, Stored, Seen, Paths, Missing>
  : Stored extends Buffer
    ? Seen['kind'] extends 'lean'
      ? mongo.Binary
      : Stored
    : Stored;

/** Where `Loaded` is `boolean`, this is the union of both. */
type IdOrTarget<Loaded, Id, Seen extends View, Paths, Missing> = Loaded extends true
  ? Loads<Id, Seen, Paths> | Missing
  : Id;

/** The target of a ref, under its field's options and those of the call. */
type Loads<Id, Seen extends View, Paths, Choice = AutopopulateOf<OptionsOf<Id>>> = Choice extends object
  ? Selected<TargetAs<ModelOf<TargetOf<Id>>, Seen, InsideTarget<Paths> | PathsInTarget<Choice>>, Id, Choice>
  : TargetAs<ModelOf<TargetOf<Id>>, Seen, InsideTarget<Paths>>;

type Selected<Target, Id, Choice> = 'select' extends keyof Choice
  ? Without<Target, HiddenKeys<RawOf<ModelOf<TargetOf<Id>>>, Choice['select']>>
  : Target;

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
type SiblingPaths<Field, Key, Paths> =
  Inside<Paths, SiblingName<Field>> | Inside<Paths, Key> | InsideMap<Inside<Paths, Key>>;

type SiblingLoaded<Field, Key, Seen extends View, Paths> = IsLoaded<
  OptionsIn<Field>,
  Seen['fills'],
  SiblingPaths<Field, Key, Paths>
>;

type Sibling<Field, Seen extends View, Paths> = Field extends null | undefined
  ? never
  : Field extends Scalar
    ? Loads<Field, Seen, Paths> | null
    : Field extends AnyList
      ? readonly (Loads<IdIn<Field>, Seen, Paths> | MissingInArray<Field, Paths>)[]
      : Seen['kind'] extends 'lean' | 'json'
        ? Record<string, Loads<IdIn<Field>, Seen, Paths> | null>
        : ReadonlyMap<string, Loads<IdIn<Field>, Seen, Paths> | null>;

/** A document has the field even where it is not loaded, since assigning it sets the id. */
type MayHaveSibling<Loaded, Seen extends View> = [Loaded] extends [true]
  ? false
  : true extends Loaded
    ? true
    : Seen['kind'] extends 'document'
      ? true
      : false;

type Siblings<Raw, Seen extends View, Paths> =
  HasRef<Raw, { populateField: string | object }> extends true
    ? {
        [
          Key in keyof Raw as [SiblingLoaded<Raw[Key], Key, Seen, Paths>] extends [true] ? SiblingName<Raw[Key]> : never
        ]-?: Sibling<Raw[Key], Seen, SiblingPaths<Raw[Key], Key, Paths>>;
      } & {
        [
          Key in keyof Raw as MayHaveSibling<SiblingLoaded<Raw[Key], Key, Seen, Paths>, Seen> extends true
            ? SiblingName<Raw[Key]>
            : never
        ]+?: Sibling<Raw[Key], Seen, never>;
      }
    : unknown;

// denormalized-ref: a populated object whose `_id` is a ref gains its target's other fields.

/** `prefer` is a populate option only in a program that imports denormalized-ref. */
type Extension<Raw, Seen extends View, Paths> = '' extends Paths
  ? ['prefer', '_id'] extends [keyof PopulateOptions, keyof Raw]
    ? ExtensionFrom<TargetOf<Raw['_id' & keyof Raw]>, Raw, Seen, Paths>
    : unknown
  : unknown;

/** The fields are optional, since a missing target leaves the copy as it is. `targetOf()` reads `'~target'`. */
type ExtensionFrom<Target, Copy, Seen extends View, Paths> = [Target] extends [never]
  ? unknown
  : TargetAs<ModelOf<Target>, Seen, InsideTarget<Paths>> extends infer Loaded
    ? Partial<Pick<Loaded, Exclude<DataKeys<RawOf<ModelOf<Target>>>, keyof Copy> & keyof Loaded>> & {
        readonly '~target'?: Loaded;
      }
    : never;

type DataKeys<Raw> = { [Key in keyof Raw]-?: Key | SiblingName<Raw[Key]> }[keyof Raw];

// Documents.

/** What a document with refs has ahead of Mongoose's own overloads. */
export interface RefDocumentMembers<in out Raw, in out Members, in out Paths> {
  /** What the document's type was made from, so that `populate()` can make it again. It is absent at run time. */
  readonly '~document'?: SuiteBrand<[Raw, Members, Paths]>;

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
type Output<Raw, Members, Seen extends View, Paths> = Raw extends unknown
  ? Plain<Raw, Seen, Paths> & {
      [Key in keyof Members as Members[Key] extends (...args: never) => unknown ? never : Key]?: Members[Key];
    }
  : never;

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
  : [Held<Doc, '~document'>] extends [never]
    ? Doc
    : Held<Doc, '~document'> extends [infer Raw, infer Members, infer Earlier]
      ? RefDocument<Raw, Members, Paths | Earlier>
      : never;

/** The fields of a document that autopopulate fills, and no others. */
export type FilledRefs<Raw> = Raw extends unknown
  ? { [Key in keyof Raw as IfAutopopulated<Raw[Key], Key>]: Value<Raw[Key], Filled, never> } & Siblings<
      Raw,
      Filled,
      never
    >
  : never;
