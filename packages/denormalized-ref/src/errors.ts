import { PluginError, type ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import { show, suggest } from '@mongoose-suite/core/errors/wording';

export type DenormalizedRefErrorCode =
  | 'NOT_A_SCHEMA'
  | 'UNSUPPORTED_MONGOOSE'
  | 'UNKNOWN_OPTION'
  | 'UNKNOWN_REF'
  | 'MISSING_REF'
  | 'UNPAIRED_REF'
  | 'INVALID_PREFER'
  | 'UNSUPPORTED_PATH'
  | 'AMBIGUOUS_PATH'
  | 'UNKNOWN_MODEL'
  | 'UNKNOWN_FOREIGN_FIELD'
  | 'INVALID_MATCH';

/** Every error that this plugin raises. `code` is stable across releases; `model` and `path` say where. */
export class DenormalizedRefError extends PluginError<DenormalizedRefErrorCode> {
  override readonly name = 'DenormalizedRefError';
}

export function createError(code: DenormalizedRefErrorCode, message: string, at: ErrorContext): DenormalizedRefError {
  return new DenormalizedRefError(code, message, at);
}

export const WHERE_OPTIONS_GO = "Give ref and prefer to populate(): { path: 'member', prefer: 'target' }.";

export const unknownRef = (at: ErrorContext, given: unknown, idPaths: readonly string[]): DenormalizedRefError =>
  createError(
    'UNKNOWN_REF',
    `the populate option ref is ${show(given)}, which is not the path of an id. ` +
      `Give the id's whole path; the target's name goes in model. ${suggest(given, idPaths)}`,
    at,
  );

export const missingRef = (at: ErrorContext, idPath: string): DenormalizedRefError =>
  createError(
    'MISSING_REF',
    `the id at ${show(idPath)} names no target. Add ref or refPath to it, or give the populate option model.`,
    at,
  );

export const unpairedRef = (at: ErrorContext, idPath: string): DenormalizedRefError =>
  createError(
    'UNPAIRED_REF',
    `${show(idPath)} holds several ids for one object. ` +
      'Name a single id, or declare the path as an array or Map of subdocuments that pairs with the ids.',
    at,
  );

export const invalidPrefer = (at: ErrorContext, given: unknown): DenormalizedRefError =>
  createError(
    'INVALID_PREFER',
    `the populate option prefer is ${show(given)}. ${suggest(given, ['stored', 'target'])}`,
    at,
  );

export const unsupportedPath = (at: ErrorContext): DenormalizedRefError =>
  createError(
    'UNSUPPORTED_PATH',
    'lies in an array, Map or object that has no schema, so it cannot be extended. Give that a schema.',
    at,
  );

export const ambiguousPath = (at: ErrorContext): DenormalizedRefError =>
  createError(
    'AMBIGUOUS_PATH',
    'one embedded discriminator has a copy at this path and another has a plain ref, ' +
      'which Mongoose would replace in both. Give them different names.',
    at,
  );
