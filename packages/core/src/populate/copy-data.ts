import { isDocument } from '../adapter/documents';
import type { Fields } from '../types';
import { idOf } from '../values/id-key';
import { isPlainObject, setOwn } from '../values/kinds';

/** A deep copy of plain objects and arrays, with their symbols (`trusted()` is one). Anything else is shared. */
export function copyData<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return Array.from(value, copyData) as Value;
  if (!isPlainObject(value)) return value;
  const copy: Fields = { ...value };
  for (const key of Object.keys(copy)) if (typeof copy[key] === 'object') setOwn(copy, key, copyData(copy[key]));
  return copy as Value;
}

/** The object under `keys` in plain data. Levels that are missing are made. */
export function objectAt(root: Fields, keys: readonly string[]): Fields {
  let object = root;
  for (const key of keys) {
    const inner = Object.hasOwn(object, key) ? object[key] : undefined;
    if (typeof inner !== 'object' || inner === null) setOwn(object, key, {});
    object = object[key] as Fields;
  }
  return object;
}

/** One id as plain data, even where it is populated or has several parts. */
export function plainId(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  const id = idOf(value);
  return isDocument(id) ? id.toObject({ depopulate: true, transform: false, virtuals: false }) : copyData(id);
}
