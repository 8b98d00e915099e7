import type { PopulateOptions } from 'mongoose';

// What a result has populated is a union of strings. A dot steps into the holder's own data, and `>` into a target:
// `{ path: 'lines.product', populate: 'maker' }` is `'lines.product' | 'lines.product>maker'`.
// An option that changes what a target is has a mark in place of a path, as in `'lines.product>~lean'`.

export type PopulateArgument = string | PopulateOptions | readonly (string | PopulateOptions)[];

/** The words of a string that is known to be one literal. */
export type Words<Text> = string extends Text
  ? never
  : Text extends `${infer First} ${infer Rest}`
    ? Words<First> | Words<Rest>
    : Exclude<Text, ''>;

/** `never` for a union, such as of `flag ? 'lead' : 'fans'`, since none of its members is sure to be populated. */
type Certain<Value, Whole = Value> = Value extends unknown ? ([Whole] extends [Value] ? Value : never) : never;

/** The paths that an argument of `populate()` is sure to load. */
export type PathsOf<Argument> = PathsOfOne<Certain<Argument>>;

type PathsOfOne<Argument> = Argument extends string
  ? Words<Argument>
  : Argument extends readonly [infer First, ...infer Rest]
    ? PathsOf<First> | PathsOfOne<Rest>
    : Argument extends { path: infer Path }
      ? PathsOf<Path> | `${PathsOf<Path> & string}>${PathsInTarget<Argument> & string}`
      : never;

/** What the options of a populate, or of a field's `autopopulate`, load in the target, and their marks. */
export type PathsInTarget<Options> =
  | (Options extends { populate: infer Nested } ? PathsOf<Nested> : never)
  | (Options extends { options: { lean: true | object } } ? '~lean' : never)
  | (Options extends { options: { autopopulate: false | object } } ? '~unfilled' : never)
  | (Options extends { retainNullValues: true } ? '~nulls' : never)
  | (Options extends { transform: object } | { model: string | object } ? '~unknown' : never);

/** The paths as they are seen from inside `Key`. The empty one means that `Key` itself is populated. */
export type Inside<Paths, Key> = Paths extends Key
  ? ''
  : Paths extends `${Key & string}.${infer Rest}`
    ? Rest
    : Paths extends `${Key & string}>${infer Rest}`
      ? `>${Rest}`
      : never;

/** The paths as they are seen from inside the target of the ref that they have reached. */
export type InsideTarget<Paths> = Paths extends `>${infer Rest}` ? Rest : never;
