import { isDeepStrictEqual } from 'node:util';
import { connectionsOf } from '../adapter/connections';
import { mayBeCompiled, mongooseOf } from '../adapter/schemas';
import type { Application } from '../attach/applications';
import type { AnyModel, AnySchema } from '../types';
import type { Warn } from './warn';

/** Code that compiles one schema for each tenant may apply a plugin each time. Only other options would be lost. */
export function bringsOptions(name: string, given: unknown, earlier: readonly Application[]): boolean {
  if (given == null || Object.keys(given).length === 0) return false;
  return !earlier.some(({ plugin, options }) => plugin.name === name && isDeepStrictEqual(options, given));
}

/** Mongoose reads a schema's hooks and statics as it compiles the model, and says nothing of those that come later. */
export function checkNotCompiled(name: string, schema: AnySchema, warn: Warn): void {
  const mongoose = mayBeCompiled(schema) && mongooseOf(schema);
  if (!mongoose) return;
  for (const { models } of connectionsOf(mongoose)) {
    const model = Object.values<AnyModel>(models).find((each) => each.schema === schema);
    if (!model) continue;
    const message = `${name} was applied after this model was compiled, so that call does nothing for it. Call plugin() before model().`;
    return warn('PLUGIN_AFTER_MODEL', message, { model: model.modelName });
  }
}
