/* eslint-disable @typescript-eslint/no-unsafe-function-type -- A call signature would be compared, and that is the cost to avoid. */
/* eslint-disable @typescript-eslint/no-unused-vars -- A parameter that is inferred needs no comparison either. */
import type { TreatAsPrimitives, Types } from 'mongoose';

// Matching a DocumentArray against `readonly (infer Item)[]` compares all their methods, and stalls the compiler for
// minutes. So each kind is told by a few keys, and every type that walks a document tests for `Scalar` first.

/** A value with no paths inside it. */
export type Scalar = TreatAsPrimitives | Types.Decimal128 | Types.UUID | { _bsontype: string };

export type AnyList = { length: number; concat: Function };
export type AnyDocumentArray = { isMongooseDocumentArray: true };
export type AnyMap = { size: number; has: Function };
export type AnyDocument = { isNew: boolean; $isDefault: Function };

/** The elements of an array or the values of a Map, and anything else as it is. */
export type ItemOf<Value> = Value extends AnyDocumentArray
  ? Value extends Types.DocumentArray<infer Raw, infer _Subdocument>
    ? Raw
    : never
  : Value extends AnyList
    ? Value[number & keyof Value]
    : Value extends AnyMap
      ? Value extends Map<infer _Key, infer Item>
        ? Item
        : never
      : Value;

/** A Mixed path is `any`, which would swallow the rest of a union, and take every branch of a conditional type. */
type Known<Value> = unknown extends Value ? never : Value;

/**
 * The values one level down, as a union. A search goes on with all of them in one recursive call, since a call for
 * each kind of value would multiply with the depth.
 */
export type ChildrenOf<Value> = Value extends Scalar | AnyDocument
  ? never
  : Value extends AnyList | AnyMap
    ? Known<ItemOf<Value>>
    : Value extends object
      ? { [Key in keyof Value]-?: Known<Value[Key]> }[keyof Value]
      : never;

/** `OneLess[Depth]` counts down, and is `never` after 0. */
export type OneLess = [never, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11];

/** The keys that a type names, without its index signature. */
export type NamedKeys<Type> = {
  [Key in keyof Type as string extends Key ? never : number extends Key ? never : Key]: Type[Key];
};
