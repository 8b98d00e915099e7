import { valueOf, type Link } from '@mongoose-suite/core/populate/load-targets';
import { inSortedOrder, type Window } from '@mongoose-suite/core/populate/order';
import { optionOf, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import type { Field } from '@mongoose-suite/core/schema/fields';

/** A reader of one holder's links, which are in the order of its ids. */
export interface Arrangement {
  readonly request: PopulateRequest;
  readonly window: Window;
  readonly links: readonly Link[];
  readonly isPlain: boolean;
  next: number;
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
