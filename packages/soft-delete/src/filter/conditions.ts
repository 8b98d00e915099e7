import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';

/** The condition on the flag of a live document. Unlike `$ne: true`, it can be a partial index's filter and use one. */
export const liveTest = (): Fields => ({ $in: [false, null] });

/** Whether a filter has its own condition on the flag, at its top or in its `$and`. */
export function mentionsFlag(filter: unknown, flag: string): boolean {
  if (!isPlainObject(filter)) return false;
  if (!Array.isArray(filter.$and)) return Object.hasOwn(filter, flag) && filter[flag] != null;
  const parts = new Set<unknown>([filter]);
  for (const part of parts) {
    if (!isPlainObject(part)) continue;
    if (Object.hasOwn(part, flag) && part[flag] != null) return true;
    if (Array.isArray(part.$and)) for (const inner of part.$and) parts.add(inner);
  }
  return false;
}

/** A new filter that also requires `condition`. What the server would refuse as a filter, it still refuses. */
export function and(filter: unknown, condition: Fields): Fields {
  if (!isPlainObject(filter)) return { $and: [filter, condition] };
  if (!Object.hasOwn(filter, '$and')) return { ...filter, $and: [condition] };
  const isList = Array.isArray(filter.$and) && filter.$and.length > 0;
  return isList ? { ...filter, $and: [...(filter.$and as unknown[]), condition] } : { $and: [filter, condition] };
}

/** A new filter that also requires `test` of a path. It never matches more than `filter` does. */
export function narrow(filter: unknown, path: string, test: unknown): Fields {
  const isFree = isPlainObject(filter) && !Object.hasOwn(filter, path);
  return isFree ? { ...filter, [path]: test } : and(filter, { [path]: test });
}

/** A filter for live documents only, unless it has its own condition on the flag. */
export function hideDeleted(filter: unknown, flag: string, test: Fields = liveTest()): unknown {
  return mentionsFlag(filter, flag) ? filter : narrow(filter, flag, test);
}
