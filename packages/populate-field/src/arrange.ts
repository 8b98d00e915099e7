import { standFor } from '@mongoose-suite/core/filled/positions';
import { isUnsaved } from '@mongoose-suite/core/filled/unsaved';
import { valueOf, type Link } from '@mongoose-suite/core/populate/load-targets';
import { inSortedOrder, type Window } from '@mongoose-suite/core/populate/order';
import { optionOf, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { idKey } from '@mongoose-suite/core/values/id-key';

/** A reader of one holder's links, which are in the order of its ids. */
export interface Reading {
  readonly request: PopulateRequest;
  readonly window: Window;
  readonly links: readonly Link[];
  next: number;
}

/** Entries from before, by the key of their id, that show in place of what was loaded. */
type Kept = ReadonlyMap<string, unknown> | undefined;

function shownFor(link: Link, request: PopulateRequest, kept: Kept): unknown {
  const earlier = kept?.get(idKey(link.id));
  return earlier !== undefined && isUnsaved(earlier) === !link.found ? earlier : valueOf(link, request);
}

function arrangeArray(count: number, reading: Reading, kept: Kept): unknown[] {
  const { request, window } = reading;
  const all = reading.links.slice(reading.next, (reading.next += count));
  const shows = (link: Link): boolean =>
    Boolean(
      link.found ||
      optionOf(link.request ?? request, 'retainNullValues') ||
      (kept && isUnsaved(kept.get(idKey(link.id)))),
    );
  let links = all.filter(shows);
  if (links.some(({ found }) => found?.query.sort)) {
    const present = links.filter(({ found }) => found).sort((a, b) => inSortedOrder(a.found!, b.found!));
    links = [...present, ...links.filter(({ found }) => !found)];
  }
  links = links.slice(window.start, window.end);
  const shown = links.map((link) => shownFor(link, request, kept) ?? null);
  if (links.every((link, index) => link === all[index])) return shown;
  const positions = new Map(all.map((link, position) => [link, position]));
  return standFor(
    shown,
    links.map((link) => positions.get(link)!),
  );
}

/** The loaded value for `ids`, in their shape. `undefined` leaves the field unpopulated. */
export function arrange(
  ids: unknown,
  field: Field,
  reading: Reading,
  isPlain: boolean,
  kept: Kept,
  depth = 0,
): unknown {
  const container = field.containers[depth];
  if (container === undefined) return shownFor(reading.links[reading.next++]!, reading.request, kept);
  // A lean document may lack an array that a hydrated one has by default.
  if (ids == null) return ids === undefined && container === 'array' ? [] : null;
  const inner = (each: unknown): unknown => arrange(each, field, reading, isPlain, kept, depth + 1);
  if (Array.isArray(ids)) {
    return depth === field.containers.length - 1 ? arrangeArray(ids.length, reading, kept) : ids.map(inner);
  }
  const entries = Array.from(ids as Map<string, unknown>, ([key, each]) => [key, inner(each)] as const);
  const loaded = entries.filter(([, value]) => value !== undefined);
  return isPlain ? Object.fromEntries(loaded) : new Map(loaded);
}
