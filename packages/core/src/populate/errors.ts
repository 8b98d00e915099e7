import type { ErrorContext } from '../errors/plugin-error';
import { show, suggest, unknownPluginOptions } from '../errors/wording';
import type { AnyModel } from '../types';
import { isPlainObject } from '../values/kinds';

/** Mistakes that both populating plugins meet. Each raises them as its own error class. */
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

/** Refuses any plugin option, since these plugins take none. `instead` says where their settings go. */
export function refuseOptions(model: AnyModel, options: unknown, instead: string, error: MakeError): void {
  const unknown = isPlainObject(options) ? unknownPluginOptions(options, []) : [options];
  if (unknown.length === 0) return;
  const message = `the plugin takes no options, and was given ${show(unknown[0])}. ${instead}`;
  throw error('UNKNOWN_OPTION', message, { model: model.modelName });
}
