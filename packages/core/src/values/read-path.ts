import { dataOf } from '../adapter/documents';
import { isMap } from './kinds';

/** The value under `keys` in a document or plain object. It runs no getter, reads own keys only and enters no array. */
export function readPath(holder: unknown, keys: readonly string[]): unknown {
  let value = holder;
  for (const key of keys) {
    if (typeof value !== 'object' || value === null) return undefined;
    const data = dataOf(value);
    if (Object.hasOwn(data, key)) value = data[key];
    else value = isMap(value) ? Map.prototype.get.call(value, key) : undefined;
  }
  return value;
}
