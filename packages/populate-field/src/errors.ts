import { PluginError, type ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import { show, suggest } from '@mongoose-suite/core/errors/wording';

export type PopulateFieldErrorCode =
  | 'NOT_A_SCHEMA'
  | 'UNSUPPORTED_MONGOOSE'
  | 'UNKNOWN_OPTION'
  | 'INVALID_DECLARATION'
  | 'MISSING_REF'
  | 'NAME_TAKEN'
  | 'AMBIGUOUS_PATH'
  | 'UNKNOWN_MODEL'
  | 'UNKNOWN_FOREIGN_FIELD'
  | 'INVALID_MATCH'
  | 'NOT_A_TARGET'
  | 'AMBIGUOUS_EDIT'
  | 'READ_ONLY';

/** Every error that this plugin raises. `code` is stable across releases; `model` and `path` say where. */
export class PopulateFieldError extends PluginError<PopulateFieldErrorCode> {
  override readonly name = 'PopulateFieldError';
}

export function createError(code: PopulateFieldErrorCode, message: string, at: ErrorContext): PopulateFieldError {
  return new PopulateFieldError(code, message, at);
}

export const WHERE_OPTIONS_GO = "Declare each field on its id: { ref: 'User', populateField: 'user' }.";

type Failure<Args extends unknown[]> = (at: ErrorContext, ...args: Args) => PopulateFieldError;

const failure =
  <Args extends unknown[]>(code: PopulateFieldErrorCode, word: (...args: Args) => string): Failure<Args> =>
  (at, ...args) =>
    createError(code, word(...args), at);

export const invalidDeclaration = failure(
  'INVALID_DECLARATION',
  (given: unknown) =>
    `populateField is ${show(given)}. Give a name with no dot, space or $, such as 'user', ` +
    "or { name: 'user', foreignField: 'username' }.",
);

export const unknownDeclarationKey = failure(
  'INVALID_DECLARATION',
  (key: string) => `populateField has the unknown key ${show(key)}. ${suggest(key, ['name', 'foreignField'])}`,
);

export const declaredOnVirtual = failure(
  'INVALID_DECLARATION',
  () => 'populateField is on a virtual. Move it to the path that stores the id.',
);

export const missingRef = failure(
  'MISSING_REF',
  (name: string) => `populateField ${show(name)} has no model to load from. Add ref or refPath beside it.`,
);

export const nameTaken = failure(
  'NAME_TAKEN',
  (name: string, by: string) => `populateField ${show(name)} is already ${by}. Choose another name.`,
);

export const ambiguousPath = failure(
  'AMBIGUOUS_PATH',
  (name: string) =>
    'one embedded discriminator has populateField on this path and another has a plain ref, ' +
    `which Mongoose would replace in both. Populate ${show(name)}, or give each a populateField.`,
);

export const notATarget = failure(
  'NOT_A_TARGET',
  (given: unknown, foreignField: string, idKey: string) =>
    `${show(given)} is not a target document and has no usable ${foreignField}. ` +
    `Assign a document, an object with its ${foreignField}, or null. An id goes in ${idKey}.`,
);

export const wrongModel = failure(
  'NOT_A_TARGET',
  (given: string, expected: string, isDynamic: boolean) =>
    `was given a document of ${given}, and refers to ${expected}. Assign a document of ${expected}` +
    (isDynamic ? ', or first set the field that names the model.' : '.'),
);

export const wrongContainer = failure(
  'NOT_A_TARGET',
  (given: unknown, container: string) =>
    `was given ${show(given)}. Assign ${container === 'map' ? 'a Map' : 'an array'} of target documents, or null.`,
);

export const ambiguousEdit = failure(
  'AMBIGUOUS_EDIT',
  (given: unknown, idKey: string) =>
    `${show(given)} shows for several ids, and nothing says which of them is meant. Use filter(), or change ${idKey}.`,
);

export const readOnly = failure(
  'READ_ONLY',
  (name: string, idKey: string) =>
    `cannot be changed in place, since ${idKey} would not follow. Assign ${name} as a whole, or change ${idKey}.`,
);
