import { NO_OPTIONS } from '@mongoose-suite/core/define-plugin';
import { perSchema } from '@mongoose-suite/core/per-schema';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { findDeclarations } from './declarations';
import { readOptions, type Options } from './options';

const DEFAULTS = readOptions(NO_OPTIONS, '');

const optionsBySchema = new WeakMap<AnySchema, Options>();

/** Checks a model's options as it is compiled. */
export function register(model: AnyModel, options: unknown): void {
  optionsBySchema.set(model.schema, options === NO_OPTIONS ? DEFAULTS : readOptions(options, model.modelName));
}

/** The plugin's options for a model; `undefined` if it lacks the plugin. */
export function optionsOf(model: AnyModel): Options | undefined {
  return optionsBySchema.get(model.schema);
}

/** Read at first use, since embedded discriminators may be added after the model is compiled. */
export const declarationsOf = perSchema(findDeclarations);

/** The plugin's options, if `operation` has anything to fill on this model or its discriminators. */
export function optionsFor(model: AnyModel, operation: string): Options | undefined {
  const options = optionsOf(model);
  if (!options?.functions.has(operation)) return undefined;
  return variantsOf(model).some((variant) => declarationsOf(variant).list.length > 0) ? options : undefined;
}
