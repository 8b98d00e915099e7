import type { AnyDocument, AnyList } from '../value-kinds';

// Mongoose gives a schema's own methods, statics and query helpers a `this` whose refs are ids.
// A model with refs does not match it, so they get another.

export type Unbound<Methods> = keyof Methods extends never
  ? unknown
  : { [Key in keyof Methods]: OmitThisParameter<Methods[Key]> };

type ResultOfCall<Self, Method extends string> = Self extends Record<Method, (...args: never) => infer Next> | object
  ? Next
  : never;

/**
 * What a helper gives on the query `Self`, by the result that Mongoose inferred for it:
 * `this.where()` leaves that unknown, and `this.find()` and `this.findOne()` give documents.
 */
type Chained<Self, Returned, Result> = unknown extends Result
  ? Self
  : [NonNullable<Result>] extends [AnyDocument]
    ? ResultOfCall<Self, 'findOne'>
    : [Result] extends [AnyList & { [index: number]: AnyDocument }]
      ? ResultOfCall<Self, 'find'>
      : Returned;

type Rebound<Helper> =
  unknown extends ThisParameterType<Helper>
    ? Helper
    : Helper extends (this: never, ...args: infer Args) => infer Returned
      ? Returned extends { exec(): Promise<infer Result> }
        ? <Self>(this: Self, ...args: Args) => Chained<Self, Returned, Result>
        : (...args: Args) => Returned
      : Helper;

export type ReboundHelpers<Helpers> = keyof Helpers extends never
  ? unknown
  : { [Key in keyof Helpers]: Rebound<Helpers[Key]> };
