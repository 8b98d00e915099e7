import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { and } from '../filter/conditions';

/** A filter whose own condition on the flag also lets in documents whose flag an interrupted call has changed. */
export function orUnfinished(filter: Fields, flag: string, unfinished: Fields): Fields {
  const widen = (part: unknown): unknown => (isPlainObject(part) ? orUnfinished(part, flag, unfinished) : part);
  const { [flag]: condition, ...rest } = filter;
  if (Array.isArray(rest.$and)) rest.$and = rest.$and.map(widen);
  return Object.hasOwn(filter, flag) ? and(rest, { $or: [{ [flag]: condition }, unfinished] }) : rest;
}

/** Whether a path occurs anywhere in a filter, as a key or in an expression. */
export function dependsOn(filter: unknown, path: string): boolean {
  if (Array.isArray(filter)) return filter.some((part) => dependsOn(part, path));
  if (!isPlainObject(filter)) return filter === `$${path}`;
  return Object.hasOwn(filter, path) || dependsOn(Object.values(filter), path);
}
