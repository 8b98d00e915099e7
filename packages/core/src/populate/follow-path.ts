import type { Document } from 'mongoose';
import { methodOf } from '../adapter/document-members';
import { elementsOf, isDocument } from '../adapter/documents';
import { isNestedObject } from '../adapter/output';
import type { Fields } from '../types';
import { isMap } from '../values/kinds';
import { readPath } from '../values/read-path';

/** A document that a dotted path passes through. */
export interface Stop {
  readonly doc: Document;
  /** The rest of the path, from that document. */
  readonly keys: readonly string[];
}

export interface Trail {
  /** Outer documents come before the ones inside them. */
  readonly stops: readonly Stop[];
  /** Whether the path names many values: it passes an array with no index, or a Map with no key. */
  readonly fansOut: boolean;
}

/** Follows a path through a document's values, as given to `get()` or `populated()`. */
export function followPath(start: Document, keys: readonly string[]): Trail {
  const stops: Stop[] = [];
  let fansOut = false;
  function follow(value: unknown, used: number): void {
    if (typeof value !== 'object' || value === null) return;
    if (isDocument(value)) stops.push({ doc: value, keys: keys.slice(used) });
    const key = keys[used];
    if (Array.isArray(value) && !/^\d+$/.test(key ?? '')) {
      fansOut = true;
      for (const element of elementsOf(value)) follow(element, used);
    } else if (isMap(value) && (key ?? '$*') === '$*') {
      fansOut = true;
      for (const inner of Map.prototype.values.call(value)) follow(inner, used + 1);
    } else if (key !== undefined) follow(readPath(value, [key]), used + 1);
  }
  follow(start, 0);
  return { stops, fansOut };
}

export function startsWith(keys: readonly string[], start: readonly string[]): boolean {
  return start.every((key, index) => key === keys[index]);
}

/** The value under `keys` in something loaded, with getters applied, as `get()` would give it. */
export function getInside(value: unknown, keys: readonly string[]): unknown {
  const [key] = keys;
  if (key === undefined) return value;
  if (isDocument(value)) return methodOf(value, 'get')(keys.join('.'));
  if (Array.isArray(value) && !/^\d+$/.test(key)) return Array.from(value, (element) => getInside(element, keys));
  if (isMap(value)) return getInside(value.get(key), keys.slice(1));
  const isOwn = typeof value === 'object' && value !== null && (Object.hasOwn(value, key) || isNestedObject(value));
  return isOwn ? getInside((value as Fields)[key], keys.slice(1)) : undefined;
}

/** The stops of the paths given to `depopulate()`; `undefined` when it was given none, and so means all. */
export function stopsToDepopulate(doc: Document, [paths]: readonly unknown[]): Stop[] | undefined {
  if (paths === undefined) return undefined;
  const names = [paths].flat().flatMap((path) => (typeof path === 'string' ? path.split(' ') : []));
  return names.flatMap((name) => followPath(doc, name.split('.')).stops);
}
