import { hooksOf } from '@mongoose-suite/core/adapter/hooks';
import { sentFilterOf } from '@mongoose-suite/core/adapter/sent-filter';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { conditionsOn } from '../filter/conditions';
import { formOf } from '../settings';

/** Mongoose's own hook for timestamps reads no filter. */
const hasOwnHooks = ({ schema }: AnyModel, operation: string): boolean =>
  hooksOf(schema, 'pre', operation).some(({ name }) => name !== '_setTimestampsOnUpdate');

function castOrSkip(model: AnyModel, condition: Fields): Fields | undefined {
  try {
    return sentFilterOf(model, condition);
  } catch {
    // A path of the same name may have another type in this model.
    return undefined;
  }
}

/**
 * An app's hook may demand a condition such as `tenant` in every filter, and a cascade's writes name only ids. So each
 * of them also gets the conditions of the caller's filter that hold for all of its documents, which leaves its matches
 * as they are. `exists` tells whether any of those documents matches a filter.
 */
export async function sharedConditions(
  filter: Fields,
  model: AnyModel,
  operation: string,
  exists: (filter: Fields) => Promise<boolean>,
): Promise<Fields> {
  const shared: Fields = {};
  if (!hasOwnHooks(model, operation)) return shared;
  const { paths } = formOf(model);
  for (const path of Object.keys(model.schema.paths)) {
    const [test] = path === '_id' || paths.includes(path) ? [] : conditionsOn(filter, path);
    const cast = test === undefined ? undefined : castOrSkip(model, { [path]: test });
    if (cast && !(await exists({ $nor: [{ [path]: cast[path] }] }))) shared[path] = test;
  }
  return shared;
}
