import type { Models } from 'mongoose';
import type { NamedKeys } from '../value-kinds';

/** The names that the app has added to Mongoose's `Models`. */
export type ModelName = keyof NamedKeys<Models> & string;

/**
 * A model, a function that returns one, or a name. To check a call signature, the compiler would need the return type
 * at once, and `ref(() => Band)` inside Band would be circular. `string & {}` keeps the names in an editor's list.
 */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- See above.
export type AnyTarget = Function | ModelName | (string & {});

/** For an unknown name, a sentence that the compiler's error then quotes. */
export type NameMistake<Target> = Target extends ModelName
  ? never
  : Target extends string
    ? `No model named ${Target} is registered in the interface Models of mongoose`
    : never;

/**
 * `Target` stands here once and bare. Any other place would give the compiler a second candidate for it, and to choose
 * between the two it would compare whole models, and come upon the one that is being defined.
 */
export type Unless<Mistake, Target> = [Mistake] extends [never] ? Target : Mistake;

// Each pattern below is in a union with `object`. The compiler then infers from it and skips comparing the model with
// it, which for a model that refers to itself would be circular.

export type ModelOf<Target> = Target extends string
  ? Models[Target]
  : Target extends { modelName: string }
    ? Target
    : Target extends (() => infer Model) | object
      ? Model
      : never;

/** A model's data as it is stored. */
export type RawOf<Model> = Model extends { castObject(...args: never): infer Raw } | object ? Raw : never;

/** A model's document. Its constructor would give that too, but is generic, and inferring from it stalls. */
export type DocumentOf<Model> = Model extends { init(): Promise<infer Document> } | object ? Document : never;

/**
 * A target as its brand holds it. The compiler walks that type at each test of the id, so a model is cut down to the
 * members that are read above. A function or a name stays as it is, since its model may not have a type yet.
 */
export type Trimmed<Target> = Target extends { modelName: string }
  ? ModelWith<RawOf<Target>, DocumentOf<Target>>
  : Target;

type ModelWith<Raw, Document> = [Raw] extends [unknown]
  ? { modelName: string; castObject(): Raw; init(): Promise<Document> }
  : never;
