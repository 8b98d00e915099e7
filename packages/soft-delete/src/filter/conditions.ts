import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { StoredForm } from '../stored-form';

/** What decides whether a filter is narrowed to live documents, and how. */
export interface Hiding {
  readonly form: StoredForm;
  readonly strict: boolean;
}

/** A filter's own conditions on a path: those at its top and in its `$and`. */
export function conditionsOn(filter: unknown, path: string): unknown[] {
  if (!isPlainObject(filter)) return [];
  if (!Array.isArray(filter.$and)) return Object.hasOwn(filter, path) ? [filter[path]] : [];
  const conditions: unknown[] = [];
  const parts = new Set<unknown>([filter]);
  for (const part of parts) {
    if (!isPlainObject(part)) continue;
    if (Object.hasOwn(part, path)) conditions.push(part[path]);
    if (Array.isArray(part.$and)) for (const inner of part.$and) parts.add(inner);
  }
  return conditions;
}

/** Whether a filter's own condition on the state takes the place of the test for live. Under `strict` none does. */
export function choosesState(filter: unknown, { form, strict }: Hiding): boolean {
  return !strict && conditionsOn(filter, form.statePath).some((condition) => condition != null);
}

/** Whether a path occurs anywhere in a filter, as a key or in an expression. */
export function dependsOn(filter: unknown, path: string): boolean {
  if (Array.isArray(filter)) return filter.some((part) => dependsOn(part, path));
  if (!isPlainObject(filter)) return filter === `$${path}`;
  return Object.hasOwn(filter, path) || dependsOn(Object.values(filter), path);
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

/** A filter for live documents only, unless it chooses the state itself. */
export function hideDeleted(filter: unknown, hiding: Hiding): unknown {
  return choosesState(filter, hiding) ? filter : narrow(filter, hiding.form.statePath, hiding.form.liveTest());
}
