import { readPath } from '../values/read-path';
import { optionOf, type PopulateRequest } from './requests';
import type { Found } from './run-target-query';

/** The part of a list that `skip` and the limits leave. */
export interface Window {
  readonly start: number;
  readonly end: number;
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
export function inSortedOrder(a: Found, b: Found): number {
  if (a.query === b.query) return a.rank - b.rank;
  for (const [path, direction] of Object.entries(a.query.sort ?? b.query.sort ?? {})) {
    const keys = path.split('.');
    const order = compareValues(readPath(a.target, keys), readPath(b.target, keys));
    if (order !== 0) return isDescending(direction) ? -order : order;
  }
  return a.rank - b.rank;
}
