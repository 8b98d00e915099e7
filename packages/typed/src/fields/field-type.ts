import type { ObtainDocumentType } from 'mongoose';

/** The `type` that the options give, or else the default. */
export type TypeOption<Options, Default> = Options extends { type: infer Type } ? Type : Default;

/** The value that Mongoose infers for the `type` that the options give, or else the default. */
export type ValueOfType<Options, Default> = Options extends { type: infer Type }
  ? ObtainDocumentType<{ value: { type: Type; required: true } }> extends { value: infer Value }
    ? Value
    : never
  : Default;

/** Mongoose infers a field that is neither optional nor `null` from `required: true`. */
export type Presence<Options> = Options extends { required: true | readonly [true, string] }
  ? { required: true }
  : Options extends { default: infer Default }
    ? [Extract<Default extends (...args: never) => infer Made ? Made : Default, null | undefined>] extends [never]
      ? { required: true }
      : unknown
    : unknown;
