import { dataOfSpread } from '@mongoose-suite/core/adapter/stored-values';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isObject, isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';

type Convertible = { toObject?(): Fields };

/** A copy of the values that Mongoose will read from an object, a document or a spread one, `{ ...doc }`. */
function valuesOf(model: AnyModel, part: unknown): unknown {
  if (!isObject(part) || Array.isArray(part)) return part;
  const values = { ...((isPlainObject(part) ? dataOfSpread(part) : (part as Convertible).toObject?.()) ?? part) };
  // By such a key, Mongoose 8 takes a request's body for a spread document too, and would write what it hides.
  const key = Object.keys(values).find((key) => key.startsWith('$_'));
  if (key !== undefined) throw errors.storedFieldWrite({ model: model.modelName }, `the key ${key}`);
  return values;
}

/** A bulk write's update is checked before it is cast, so a document may stand for it or for an operator's body. */
export function plainUpdateOf(model: AnyModel, given: unknown): unknown {
  if (Array.isArray(given)) return given.map((stage) => plainUpdateOf(model, stage));
  const update = valuesOf(model, given);
  if (!isPlainObject(update)) return update;
  for (const key in update) if (key.startsWith('$')) update[key] = valuesOf(model, update[key]);
  return update;
}
