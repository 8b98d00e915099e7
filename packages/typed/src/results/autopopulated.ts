import type { OptionsIn } from '../fields/brand';
import type { Words } from './populated-paths';

/** The value of a ref's `autopopulate`. */
export type AutopopulateOf<Options> = Options extends { autopopulate: infer Choice } ? Choice : false;

/** A function decides anew for each query, and `perModel` may leave ids, so both give `boolean`. */
type ChoiceFills<Choice> = Choice extends false | null | undefined
  ? false
  : Choice extends ((...args: never) => unknown) | { perModel: object }
    ? boolean
    : true;

/** Whether a ref holds its target: `true`, `false`, or `boolean` where it may hold either. */
export type IsLoaded<Options, Fills, Paths> = '' extends Paths
  ? true
  : Fills extends true
    ? ChoiceFills<AutopopulateOf<Options>>
    : false;

/** `Key` where the field's refs are always filled, and else `never`. */
export type IfAutopopulated<Field, Key> = [Extract<OptionsIn<Field>, { autopopulate: true | object }>] extends [never]
  ? never
  : Key;

type AutopopulatedKeys<Raw> = { [Key in keyof Raw]-?: IfAutopopulated<Raw[Key], Key> }[keyof Raw];

/** A `select` in any of its forms, as words such as `'name' | '-_id'`. */
type SelectWords<Select> = Select extends string
  ? Words<Select>
  : Select extends readonly unknown[]
    ? Words<Select[number]>
    : string extends keyof Select
      ? never
      : {
          [Key in keyof Select & string]: Select[Key] extends 0 | false
            ? `-${Key}`
            : Select[Key] extends 1 | true
              ? Key
              : never;
        }[keyof Select & string];

type Excluded<Word> = Word extends `-${infer Key}` ? Key : never;
type Included<Word> = Word extends `${'-' | '+'}${string}` ? never : FirstKey<Word>;
type Forced<Word> = Word extends `+${infer Path}` ? FirstKey<Path> : never;
type FirstKey<Path> = Path extends `${infer Key}.${string}` ? Key : Path;

/** The target's own autopopulated refs join an inclusive projection. */
type Unselected<Raw, Word> =
  | Excluded<Word>
  | ([Included<Word>] extends [never]
      ? never
      : Exclude<keyof Raw, Included<Word> | Forced<Word> | '_id' | AutopopulatedKeys<Raw>>);

/** The keys of a target that the `select` of a field's `autopopulate` leaves out. */
export type HiddenKeys<Raw, Select> = Unselected<Raw, SelectWords<Select>>;
