import type { ErrorContext } from '../errors/plugin-error';
import { show, suggest } from '../errors/wording';
import type { AnyModel } from '../types';

/** Mistakes that all populating plugins meet. Each raises them as its own error class. */
export type LoadCode = 'UNKNOWN_OPTION' | 'UNKNOWN_MODEL' | 'UNKNOWN_FOREIGN_FIELD' | 'INVALID_MATCH';

export type MakeError = (code: LoadCode, message: string, context: ErrorContext) => Error;

/** A mistake's code and wording. */
export type Fault = readonly [LoadCode, string];

export const modelNotFound = (ref: unknown, known: readonly string[]): Fault => [
  'UNKNOWN_MODEL',
  `the target model ${show(ref)} is not registered on this connection. ` +
    `Register it before populating, or correct the name. ${suggest(ref, known)}`,
];

export const unknownForeignField = (foreignField: string, target: AnyModel): Fault => [
  'UNKNOWN_FOREIGN_FIELD',
  `foreignField ${show(foreignField)} is not a path of ${target.modelName}. ` +
    suggest(foreignField, Object.keys(target.schema.paths)),
];

export const whereInMatch: Fault = [
  'INVALID_MATCH',
  'match holds $where, which populate() does not allow. Use query operators or $expr.',
];
