import { standFor } from '@mongoose-suite/core/filled/positions';
import { isUnsaved } from '@mongoose-suite/core/filled/unsaved';
import { valueOf, type HeldId } from '@mongoose-suite/core/populate/load-targets';
import { inSortedOrder, type Window } from '@mongoose-suite/core/populate/order';
import { optionOf, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { idKey } from '@mongoose-suite/core/values/id-key';

/** A reader of one holder's ids and their targets, in stored order. */
export interface Reading {
  readonly request: PopulateRequest;
  readonly window: Window;
  readonly heldIds: readonly HeldId[];
  next: number;
}

/** Entries from before, by the key of their id, that show in place of what was loaded. */
type Kept = ReadonlyMap<string, unknown> | undefined;

function shownFor(held: HeldId, request: PopulateRequest, kept: Kept): unknown {
  const earlier = kept?.get(idKey(held.id));
  return earlier !== undefined && isUnsaved(earlier) === !held.found ? earlier : valueOf(held, request);
}

function arrangeArray(count: number, reading: Reading, kept: Kept): unknown[] {
  const { request, window } = reading;
  const all = reading.heldIds.slice(reading.next, (reading.next += count));
  const shows = (held: HeldId): boolean =>
    Boolean(
      held.found ||
      optionOf(held.request ?? request, 'retainNullValues') ||
      (kept && isUnsaved(kept.get(idKey(held.id)))),
    );
  let heldIds = all.filter(shows);
  if (heldIds.some(({ found }) => found?.query.sort)) {
    const present = heldIds.filter(({ found }) => found).sort((a, b) => inSortedOrder(a.found!, b.found!));
    heldIds = [...present, ...heldIds.filter(({ found }) => !found)];
  }
  heldIds = heldIds.slice(window.start, window.end);
  const shown = heldIds.map((held) => shownFor(held, request, kept) ?? null);
  if (heldIds.every((held, index) => held === all[index])) return shown;
  const positions = new Map(all.map((held, position) => [held, position]));
  return standFor(
    shown,
    heldIds.map((held) => positions.get(held)!),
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
  if (container === undefined) return shownFor(reading.heldIds[reading.next++]!, reading.request, kept);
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
