import type { SuiteRef } from 'mongoose';
import type { AnyList, AnyMap, ChildrenOf, IsAny, ItemOf, OneLess, Scalar } from '../value-kinds';

declare module 'mongoose' {
  /**
   * Holds two types for `@mongoose-suite/typed` to read back. It has no members, so the compiler never compares them,
   * and it is declared here so that all copies of that package in an app share it.
   */
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- See above.
  interface SuiteRef<Target, Options> {}
}

/**
 * The id of a ref. `new Schema()` keeps the types of its values and discards the definition, so the id itself has to
 * carry the target and the options. The key is optional, which leaves all ids interchangeable, and absent at run time.
 */
export type RefId<Id, Target, Options> = Id & { readonly '~ref'?: SuiteRef<Target, Options> };

/** `[Target, Options]` of a ref's id, and `never` of any other scalar. */
export type BrandOf<Id> = '~ref' extends keyof Id
  ? Id['~ref'] extends SuiteRef<infer Target, infer Options> | undefined
    ? [Target, Options]
    : never
  : never;

type BrandOfScalar<Value> = IsAny<Value> extends true ? never : Value extends Scalar ? BrandOf<Value> : never;

/** The brand of a field that holds one id, or an array or a Map of them. */
export type BrandIn<Field> =
  IsAny<Field> extends true
    ? never
    : Field extends Scalar
      ? BrandOf<Field>
      : Field extends AnyList | AnyMap
        ? BrandOfScalar<ItemOf<Field>>
        : never;

type IsRefWith<Value, Option> = Value extends Scalar
  ? BrandOf<Value> extends infer Brand
    ? Brand extends [unknown, Option]
      ? true
      : never
    : never
  : never;

/** Whether a value holds a ref with `Option` at any depth. The limit ends the search in a type that contains itself. */
export type HasRef<Value, Option = unknown, Depth extends number = 12> = [Value] extends [never]
  ? false
  : [Depth] extends [never]
    ? false
    : true extends IsRefWith<Value, Option>
      ? true
      : HasRef<ChildrenOf<Value>, Option, OneLess[Depth]>;

/** The name that `populateField` gives the field beside a ref. */
export type SiblingName<Brand> = Brand extends [unknown, { populateField: infer Declared }]
  ? Declared extends string
    ? Literal<Declared>
    : Declared extends { name: infer Name }
      ? Literal<Name>
      : never
  : never;

type Literal<Name> = string extends Name ? never : Name & string;
