import type { SetupCode } from '@mongoose-suite/core/define-plugin';
import { PluginError, type ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import { warnOnce } from '@mongoose-suite/core/errors/warn-once';
import { show, suggest } from '@mongoose-suite/core/errors/wording';

export type AutopopulateErrorCode =
  | SetupCode
  | 'INVALID_OPTION'
  | 'UNKNOWN_OPTION'
  | 'INVALID_MAX_DEPTH'
  | 'INVALID_FUNCTIONS'
  | 'INVALID_DECLARATION'
  | 'MISSING_REF'
  | 'UNKNOWN_MODEL'
  | 'UNKNOWN_FOREIGN_FIELD'
  | 'INVALID_MATCH'
  | 'UNKNOWN_PATH'
  | 'AMBIGUOUS_EDIT'
  | 'FILL_FAILED';

/** Every error of this plugin. Its process warnings have the same `code`, `model` and `path`. */
export class AutopopulateError extends PluginError<AutopopulateErrorCode> {
  override name = 'AutopopulateError';
}

/** The model, and the path if there is one, that a message is about. */
export interface Subject {
  readonly model: string;
  readonly path?: string;
}

/** Reports, once, a mistake that `mongoose-autopopulate` let pass and that must therefore not stop an app. */
export const warn: (error: AutopopulateError) => void = warnOnce;

export const createError = (code: AutopopulateErrorCode, message: string, context: ErrorContext): AutopopulateError =>
  new AutopopulateError(code, message, context);

const error = (code: AutopopulateErrorCode, at: Subject, message: string, cause?: unknown): AutopopulateError =>
  new AutopopulateError(code, message, { ...at, cause });

export const errors = {
  badOption: (at: Subject, name: string, given: unknown, wanted: string): AutopopulateError =>
    error('INVALID_OPTION', at, `autopopulate's ${name} is ${show(given)}. Give ${wanted}.`),

  unknownOption: (at: Subject, name: string, known: readonly string[]): AutopopulateError =>
    error('UNKNOWN_OPTION', at, `autopopulate has no option ${show(name)}. ${suggest(name, known)}`),

  badMaxDepth: (at: Subject, given: unknown): AutopopulateError =>
    error(
      'INVALID_MAX_DEPTH',
      at,
      `autopopulate's maxDepth is ${show(given)}. Give a whole number of levels, such as 2.`,
    ),

  badFunctions: (at: Subject, given: unknown): AutopopulateError =>
    error('INVALID_FUNCTIONS', at, `autopopulate's functions is ${show(given)}. Give an array of names or a RegExp.`),

  unknownFunction: (at: Subject, given: unknown, known: readonly string[]): AutopopulateError =>
    error('INVALID_FUNCTIONS', at, `autopopulate cannot fill after ${show(given)}. ${suggest(given, known)}`),

  badFieldOption: (at: Subject, name: string, given: unknown, wanted: string): AutopopulateError =>
    error('INVALID_DECLARATION', at, `autopopulate's ${name} is ${show(given)}. Give ${wanted}.`),

  unknownFieldOption: (at: Subject, name: string, known: readonly string[]): AutopopulateError =>
    error('INVALID_DECLARATION', at, `autopopulate has no field option ${show(name)}. ${suggest(name, known)}`),

  perModelUnsupported: (at: Subject, reason: string): AutopopulateError =>
    error('INVALID_DECLARATION', at, `autopopulate's perModel cannot be used with ${reason}. Remove one of the two.`),

  noRef: (at: Subject): AutopopulateError =>
    error('MISSING_REF', at, `autopopulate is set, but the path has no target. Add a ref or refPath, or remove it.`),

  misspeltLeanOption: (at: Subject, name: string): AutopopulateError =>
    error(
      'UNKNOWN_OPTION',
      at,
      `lean() has no option ${show(name)}, so refs stay ids. Write lean({ autopopulate: true }).`,
    ),

  plainLean: (at: Subject): AutopopulateError =>
    error(
      'INVALID_OPTION',
      at,
      `the option autopopulate has no effect beside a plain lean(), so refs stay ids. Write lean({ autopopulate: true }).`,
    ),

  deselectedRefPath: (at: Subject, path: string): AutopopulateError =>
    error(
      'INVALID_OPTION',
      at,
      `the query leaves out ${show(path)}, which names this ref's model, so the ref stays an id. Select it, or deselect the ref too.`,
    ),

  unknownPath: (at: Subject, list: string, known: readonly string[]): AutopopulateError =>
    error('UNKNOWN_PATH', at, `'${list}' names a path that is not autopopulated. ${suggest(at.path, known)}`),

  ambiguousEdit: (at: Subject, given: unknown): AutopopulateError =>
    error(
      'AMBIGUOUS_EDIT',
      at,
      `${show(given)} stands for no one id, since select or transform has removed what tells the targets apart. ` +
        `Give the id, or edit the array by position.`,
    ),

  fillFailed: (model: string, cause: unknown): AutopopulateError =>
    error(
      'FILL_FAILED',
      { model, path: cause instanceof AutopopulateError && cause.model === model ? cause.path : undefined },
      `The write was stored, but filling its refs failed. Do not repeat it; read the document again. ` +
        `Cause: ${(cause as Error | null)?.message ?? show(cause)}`,
      cause,
    ),
};
