import type { AnySchema } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { StoredForm } from '../stored-form';

const isBelow = (path: string, outer: string): boolean => path[outer.length] === '.' && path.startsWith(outer);

/** Whether a path is a stored field, or a part of one such as `deletedBy.name`. */
export function isStored({ paths }: StoredForm, path: string): boolean {
  for (const stored of paths) if (path === stored || isBelow(path, stored)) return true;
  return false;
}

/** Whether a path is an object that holds a stored field, as `meta` holds the flag `meta.gone`. */
export function holdsStored({ paths }: StoredForm, path: string): boolean {
  for (const stored of paths) if (isBelow(stored, path)) return true;
  return false;
}

/** Whether a value or an expression at a path names a stored field, or may stand for an object that has one. */
export function touchesStored(form: StoredForm, path: string, value: unknown): boolean {
  if (isStored(form, path)) return true;
  if (!holdsStored(form, path)) return false;
  if (!isPlainObject(value)) return true;
  return Object.entries(value).some(
    ([key, inner]) => key.startsWith('$') || touchesStored(form, `${path}.${key}`, inner),
  );
}

/** The keys that a schema declares in the nested object at a path. */
export function keysUnder({ paths }: AnySchema, path: string): Set<string> {
  const below = Object.keys(paths).filter((other) => isBelow(other, path));
  return new Set(below.map((other) => other.slice(path.length + 1).split('.')[0]!));
}
