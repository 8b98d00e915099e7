import { types } from 'node:util';
import type { Fields } from '../types';
import { isPlainObject, setOwn } from './kinds';

interface Binary {
  buffer: Uint8Array;
}

/** A deep copy of stored data or of a filter. What cannot be edited in place, such as an ObjectId, is shared. */
export function copyData<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return [...(value as unknown[])].map(copyData) as Value;
  if (isPlainObject(value)) {
    // Spreading keeps the symbol that `trusted()` sets.
    const copy: Fields = { ...value };
    for (const key in copy) if (typeof copy[key] === 'object') setOwn(copy, key, copyData(copy[key]));
    return copy as Value;
  }
  if ('sub_type' in value) {
    const buffer = Buffer.from((value as unknown as Binary).buffer);
    return Object.assign(Object.create(Object.getPrototypeOf(value) as object) as object, value, { buffer }) as Value;
  }
  if (types.isDate(value)) return new Date(value.getTime()) as Value;
  return Buffer.isBuffer(value) ? (Buffer.from(value) as Value) : value;
}
