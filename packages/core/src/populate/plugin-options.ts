import { show, unknownPluginOptions } from '../errors/wording';
import { variantsOf } from '../schema/variants';
import type { AnyModel, AnySchema } from '../types';
import { isPlainObject } from '../values/kinds';
import type { MakeError } from './errors';
import type { PopulateRequest } from './requests';

const unshared = new WeakSet<AnySchema>();

/** Checks and notes the one option of a plugin that serves `populate()`. `instead` says where other settings go. */
export function registerOptions(model: AnyModel, options: unknown, instead: string, error: MakeError): void {
  const at = { model: model.modelName };
  const unknown = isPlainObject(options) ? unknownPluginOptions(options, ['shareReads']) : [options];
  if (unknown.length > 0) {
    throw error(
      'UNKNOWN_OPTION',
      `the plugin takes no options but shareReads, and was given ${show(unknown[0])}. ${instead}`,
      at,
    );
  }
  const { shareReads } = options as { shareReads?: unknown };
  if (shareReads === false) unshared.add(model.schema);
  else if (shareReads != null && shareReads !== true) {
    throw error('UNKNOWN_OPTION', `the plugin's shareReads is ${show(shareReads)}. Give true or false.`, at);
  }
}

/** A request with the plugin's `shareReads` among its query options, unless it has its own. */
export function withPluginOptions(model: AnyModel, request: PopulateRequest): PopulateRequest {
  if (!variantsOf(model).some(({ schema }) => unshared.has(schema))) return request;
  return { ...request, options: { shareReads: false, ...request.options } };
}
