import { elementsOf, isDocument } from '../adapter/documents';
import { standsFor } from '../adapter/populated-marks';
import { isMap, isPlainObject } from './kinds';
import { readPath } from './read-path';

/** The values under a path that no schema describes, such as a virtual's `localField`: one per element on the way. */
function shapeAt(value: unknown, keys: readonly string[], from = 0): unknown {
  if (Array.isArray(value)) return elementsOf(value).map((element) => shapeAt(element, keys, from));
  const key = keys[from];
  if (key === undefined) return isDocument(value) ? standsFor(value) : value;
  if (key !== '$*') return shapeAt(readPath(value, [key]), keys, from + 1);
  const inner = isMap(value) ? [...value.values()] : isPlainObject(value) ? Object.values(value) : undefined;
  return inner?.map((element: unknown) => shapeAt(element, keys, from + 1));
}

/** `shapeAt` as one flat list. A document counts as its id. */
export function valuesAt(holder: unknown, keys: readonly string[]): unknown[] {
  const shape = shapeAt(holder, keys);
  return Array.isArray(shape) ? shape.flat(Infinity) : [shape];
}
