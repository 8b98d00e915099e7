import type { SuiteBrand } from 'mongoose';
import type { AnyList, AnyMap, ChildrenOf, ItemOf, OneLess, Scalar } from '../value-kinds';

declare module 'mongoose' {
  /**
   * Holds a type for `@mongoose-suite/typed` to read back. It has no members, so the compiler never compares that type,
   * and it is declared here so that all copies of the package in an app share it.
   */
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- See above.
  interface SuiteBrand<Held> {}
}

/**
 * `new Schema()` keeps the types of its values and discards the definition, so a value has to carry its own options.
 * The key is optional, which leaves a branded value interchangeable with a plain one, and is absent at run time.
 */
export interface OptionsBrand<Options> {
  readonly '~options'?: SuiteBrand<Options>;
}

/** The target has a key of its own, since the compiler walks a whole model's type each time that it infers one. */
export interface RefBrand<Target, Options> extends OptionsBrand<Options> {
  readonly '~target-model'?: SuiteBrand<Target>;
}

/** What a type holds under a brand's key; `never` where it lacks the key. */
export type Held<Branded, Key> = Key extends keyof Branded
  ? Branded[Key] extends SuiteBrand<infer Value> | undefined
    ? Value
    : never
  : never;

export type OptionsOf<Value> = Value extends Scalar ? Held<Value, '~options'> : never;
export type TargetOf<Value> = Value extends Scalar ? Held<Value, '~target-model'> : never;

/** The id of a field that holds one, or an array or a Map of them. */
export type IdIn<Field> = unknown extends Field
  ? never
  : Field extends AnyList | AnyMap
    ? Field extends Scalar
      ? Field
      : unknown extends ItemOf<Field>
        ? never
        : ItemOf<Field>
    : Field;

export type OptionsIn<Field> = OptionsOf<IdIn<Field>>;

/**
 * The options of every ref in a value, at any depth, as a union. The compiler remembers it, so each question about a
 * schema starts here and spares most schemas a walk of its own. The limit ends the walk of a type that contains itself.
 */
export type AllOptions<Value, Depth extends number = 12> = [Value] extends [never]
  ? never
  : [Depth] extends [never]
    ? never
    : OptionsOf<Value> | AllOptions<ChildrenOf<Value>, OneLess[Depth]>;

/** Whether a value holds a ref whose options match `Pattern`. */
export type HasRef<Value, Pattern = unknown> = [Extract<AllOptions<Value>, Pattern>] extends [never] ? false : true;

/** The name that `populateField` gives the field beside a ref. */
export type SiblingName<Field> = NameIn<OptionsIn<Field>>;

type NameIn<Options> = Options extends { populateField: infer Declared }
  ? Literal<Declared extends { name: infer Name } ? Name : Declared>
  : never;

type Literal<Name> = string extends Name ? never : Name & string;
