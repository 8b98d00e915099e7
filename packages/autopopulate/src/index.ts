import { addHook } from '@mongoose-suite/core/adapter/hooks';
import { definePlugin } from '@mongoose-suite/core/define-plugin';
import type { SomeSchema } from '@mongoose-suite/core/types';
import { findDeclarations } from './declarations';
import { createError } from './errors';
import { fillReads, populateThroughFilled } from './reads/hooks';
import { optionsOf, register } from './settings';
import type { AutopopulateOptions } from './types';
import { batchWrites, fillAfterSave } from './writes/hooks';
import { keepStoredIds } from './writes/stored-ids';

export { AutopopulateError, type AutopopulateErrorCode } from './errors';
export type {
  AutopopulateCallOptions,
  AutopopulateContext,
  Autopopulated,
  AutopopulatedModel,
  AutopopulateField,
  AutopopulateFieldOptions,
  AutopopulateFunction,
  AutopopulateOptions,
  AutopopulateTargetOptions,
} from './types';

const plugin = definePlugin({
  name: 'autopopulate',
  error: createError,
  addHooks: (schema) => addHook(schema, 'post', 'save', fillAfterSave),
  attach(model, summary) {
    register(model, plugin.optionsOf(model.schema));
    if (summary.options.includes('autopopulate')) {
      keepStoredIds(model, findDeclarations(model));
      populateThroughFilled(model);
    }
    fillReads(model);
    batchWrites(model, optionsOf(model)!.functions.has('insertMany'));
  },
});

/**
 * Fills every ref that has the `autopopulate` option, in the results of queries and after `save()`.
 *
 * @example
 * const bandSchema = new Schema({ lead: { type: Schema.Types.ObjectId, ref: 'Person', autopopulate: true } });
 * bandSchema.plugin(autopopulate, { maxDepth: 3 });
 */
export function autopopulate(schema: SomeSchema, options?: AutopopulateOptions): void {
  plugin.apply(schema, options);
}

export default autopopulate;
