import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { bareKeys, overlaps, startsWith } from './paths';

/** Whether a projection gives all of a path. */
export function isProjected(projection: Fields, path: string): boolean {
  const keys = bareKeys(path);
  const entries = Object.entries(projection).filter(([key, value]) => key !== '_id' || value);
  const including = entries.filter(([, value]) => value && !(isPlainObject(value) && !('$elemMatch' in value)));
  if (including.length > 0) return including.some(([key]) => startsWith(keys, bareKeys(key)));
  return !entries.some(([key, value]) => !value && overlaps(keys, bareKeys(key)));
}

/** Whether a projection gives only some elements of an array on a path, so that positions say nothing. */
export const isSliced = (projection: Fields, path: string): boolean =>
  Object.entries(projection).some(
    ([key, value]) => (isPlainObject(value) || key.endsWith('$')) && overlaps(bareKeys(key), bareKeys(path)),
  );
