import { isArrayPosition } from '@mongoose-suite/core/schema/schema-paths';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';

export type Keys = readonly string[];

export const isIndex = (key: string): boolean => /^\d+$/.test(key);

/** A path's keys without positions, so that `lines.$.name` and `lines.2.name` compare as one. */
export const bareKeys = (path: string): Keys => path.split('.').filter((key) => !isArrayPosition(key));

export const startsWith = (keys: Keys, prefix: Keys): boolean => prefix.every((key, index) => key === keys[index]);

/** Whether two paths are the same or one lies inside the other. `$*` stands for any Map key. */
export function overlaps(a: Keys, b: Keys): boolean {
  return a.every((key, index) => index >= b.length || key === b[index] || key === '$*' || b[index] === '$*');
}

/** The stored value at a source path. As in a query, a name after an array reaches into each element. */
export function readThrough(value: unknown, keys: Keys, from = 0): unknown {
  const key = keys[from];
  if (key === undefined) return value;
  if (Array.isArray(value)) {
    if (isIndex(key)) return readThrough(value[Number(key)], keys, from + 1);
    return value.map((element) => readThrough(element, keys, from) ?? null);
  }
  return isPlainObject(value) && Object.hasOwn(value, key) ? readThrough(value[key], keys, from + 1) : undefined;
}

/** A copy of the parts of a stored value that lie on `paths`. */
export function pick(value: unknown, paths: readonly Keys[]): unknown {
  if (paths.some((keys) => keys.length === 0) || !isPlainObject(value)) return cloneData(value);
  const picked: Fields = {};
  for (const [key, inner] of Object.entries(value)) {
    const under = paths.filter((keys) => keys[0] === key).map((keys) => keys.slice(1));
    if (under.length > 0) setOwn(picked, key, pick(inner, under));
  }
  return picked;
}

/** Copies plain objects and plain arrays at every depth. Documents, Mongoose arrays and BSON values are shared. */
export function cloneData<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value))
    return (value as { isMongooseArray?: boolean }).isMongooseArray ? value : (value.map(cloneData) as Value);
  if (!isPlainObject(value)) return value;
  const copy: Fields = {};
  for (const key of Object.keys(value)) setOwn(copy, key, cloneData(value[key]));
  return copy as Value;
}

/** Sets a path in plain data, making the objects on the way. `undefined` removes it. */
export function writePath(data: Fields, keys: Keys, value: unknown): void {
  let at = data;
  for (let index = 0; index < keys.length - 1; index++) {
    const key = keys[index]!;
    if (!Object.hasOwn(at, key) || !isPlainObject(at[key])) {
      if (value === undefined) return;
      setOwn(at, key, {});
    }
    at = at[key] as Fields;
  }
  if (value !== undefined) setOwn(at, keys.at(-1)!, value);
  else if (Object.hasOwn(at, keys.at(-1)!)) delete at[keys.at(-1)!];
}

/** Whether a value is a dotted path that names no operator. */
export const isPath = (value: unknown): value is string =>
  typeof value === 'string' && value.split('.').every((key) => key !== '' && key[0] !== '$' && key !== '__proto__');

/** A projection of `_id` and these top-level fields. */
export const projecting = (fields: readonly string[]): Fields =>
  Object.fromEntries(['_id', ...fields].map((field) => [field, 1]));
