import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { and } from '../filter/conditions';

/** A filter whose own conditions on the state also let in documents whose state an interrupted call has changed. */
export function orUnfinished(filter: Fields, statePath: string, unfinished: Fields): Fields {
  const widen = (part: unknown): unknown => (isPlainObject(part) ? orUnfinished(part, statePath, unfinished) : part);
  const { [statePath]: condition, ...rest } = filter;
  for (const key of ['$and', '$or']) if (Array.isArray(rest[key])) rest[key] = rest[key].map(widen);
  return Object.hasOwn(filter, statePath) ? and(rest, { $or: [{ [statePath]: condition }, unfinished] }) : rest;
}
