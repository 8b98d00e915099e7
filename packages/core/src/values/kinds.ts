import { types } from 'node:util';
import type { AnySchema, Fields } from '../types';

export const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

/** Whether a value is an object literal or has no prototype, from this realm or another. */
export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isBytes(value: unknown): value is Uint8Array {
  return types.isUint8Array(value);
}

export function isMap(value: unknown): value is Map<string, unknown> {
  return types.isMap(value);
}

/** Sets an own property, even one named `__proto__`. */
export function setOwn(object: object, key: string, value: unknown): void {
  if (key !== '__proto__') (object as Fields)[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Whether a value is a schema, of any copy of Mongoose. */
export const isSchema = (value: unknown): value is AnySchema => (value as Fields | null)?.instanceOfSchema === true;
