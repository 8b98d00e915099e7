import type { Found } from '@mongoose-suite/core/populate/fetch-targets';
import { valueOf, type Link } from '@mongoose-suite/core/populate/load-targets';
import { optionOf, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { readPath } from '@mongoose-suite/core/values/read-path';

/** The part of each array that `skip` and the limits leave. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

/** A reader of one holder's links, which are in the order of its ids. */
export interface Arrangement {
  readonly request: PopulateRequest;
  readonly window: Window;
  readonly links: readonly Link[];
  readonly isPlain: boolean;
  next: number;
}

export function windowOf(request: PopulateRequest): Window {
  const start = Number(optionOf(request, 'skip')) || 0;
  const limit = Number(optionOf(request, 'perDocumentLimit') ?? optionOf(request, 'limit'));
  return { start, end: start + (Math.abs(limit) || Infinity) };
}

const isDescending = (direction: unknown): boolean => /^(-1|desc)/.test(String(direction));

function compareValues(a: unknown, b: unknown): number {
  if (a == null || b == null) return Number(a != null) - Number(b != null);
  // `<` orders numbers, strings, dates and, through their text, ObjectIds.
  return Number((a as number) > (b as number)) - Number((a as number) < (b as number));
}

/** The server's order. Results of several queries, for several models say, are merged by the sorted fields. */
function inSortedOrder(a: Found, b: Found): number {
  if (a.query === b.query) return a.rank - b.rank;
  for (const [path, direction] of Object.entries(a.query.sort ?? b.query.sort ?? {})) {
    const keys = path.split('.');
    const order = compareValues(readPath(a.target, keys), readPath(b.target, keys));
    if (order !== 0) return isDescending(direction) ? -order : order;
  }
  return a.rank - b.rank;
}

function arrangeArray(count: number, arrangement: Arrangement): unknown[] {
  const { request, window } = arrangement;
  let links = arrangement.links.slice(arrangement.next, (arrangement.next += count));
  const missing = optionOf(request, 'retainNullValues') ? links.filter(({ found }) => !found) : [];
  if (links.some(({ found }) => found?.query.sort)) {
    const present = links.filter(({ found }) => found);
    links = [...present.sort((a, b) => inSortedOrder(a.found!, b.found!)), ...missing];
  } else if (missing.length === 0) links = links.filter(({ found }) => found);
  return links.slice(window.start, window.end).map((link) => valueOf(link, request) ?? null);
}

/** The loaded value for `ids`, in their shape. `undefined` leaves the field unpopulated. */
export function arrange(ids: unknown, field: Field, arrangement: Arrangement, depth = 0): unknown {
  const container = field.containers[depth];
  if (container === undefined) return valueOf(arrangement.links[arrangement.next++]!, arrangement.request);
  // A lean document may lack an array that a hydrated one has by default.
  if (ids == null) return ids === undefined && container === 'array' ? [] : null;
  const inner = (each: unknown): unknown => arrange(each, field, arrangement, depth + 1);
  if (Array.isArray(ids)) {
    return depth === field.containers.length - 1 ? arrangeArray(ids.length, arrangement) : ids.map(inner);
  }
  const entries = Array.from(ids as Map<string, unknown>, ([key, each]) => [key, inner(each)] as const);
  const loaded = entries.filter(([, value]) => value !== undefined);
  return arrangement.isPlain ? Object.fromEntries(loaded) : new Map(loaded);
}
