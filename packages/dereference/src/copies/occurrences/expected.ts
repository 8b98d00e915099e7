import { elementsOf } from '@mongoose-suite/core/adapter/documents';
import type { Container } from '@mongoose-suite/core/schema/fields';
import type { Fields } from '@mongoose-suite/core/types';
import { isMap, isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Copy } from '../declarations/declaration';
import { isPlural, refOf, type Occurrence } from './occurrence';
import type { Sources } from './sources';
import type { Target } from './target';
import { targetsOf } from './targets-of';

/** Gives the entry for one id. `held` is what the copy has at the id's position now. */
export type Entry = (target: Target | undefined, held: unknown) => unknown;

function mirror(
  ids: unknown,
  held: unknown,
  containers: readonly Container[],
  next: (held: unknown) => unknown,
): unknown {
  const [container, ...inner] = containers;
  if (container === undefined) return next(held) ?? null;
  if (ids == null) return null;
  if (container === 'array') {
    const elements = Array.isArray(ids) ? elementsOf(ids) : [ids];
    // Positions in an array of another length say nothing about which id an entry was for.
    const entries = Array.isArray(held) && held.length === elements.length ? elementsOf(held) : [];
    return Array.from(elements, (id, index) => mirror(id, entries[index], inner, next));
  }
  const map: Fields = {};
  const pairs = isMap(ids) ? Map.prototype.entries.call(ids) : Object.entries(isPlainObject(ids) ? ids : {});
  for (const [key, id] of pairs as Iterable<[string, unknown]>) {
    setOwn(map, key, mirror(id, readPath(held, [key]), inner, next));
  }
  return map;
}

export const heldAt = ({ holder }: Occurrence, { keys }: Copy): unknown => readPath(holder, keys);

/** A copy's whole value, from one entry per id: for an array or Map of ids, in the same shape. */
export function mapEntries(occurrence: Occurrence, copy: Copy, entry: Entry): unknown {
  const targets = targetsOf(occurrence);
  const held = heldAt(occurrence, copy);
  if (!isPlural(occurrence)) return entry(targets[0], held);
  const ids = refOf(occurrence);
  // With no ids at all, the empty array that Mongoose gives by default is as good as none.
  if (ids == null) return Array.isArray(held) && held.length === 0 ? [] : undefined;
  let index = 0;
  return mirror(ids, held, occurrence.declaration.field.containers, (atPosition) =>
    entry(targets[index++], atPosition),
  );
}

/** What a copy should be. With `keeps`, a missing source's last value stays. */
export function expectedAt(occurrence: Occurrence, copy: Copy, sources: Sources, keeps: boolean): unknown {
  return mapEntries(occurrence, copy, (target, held) => {
    if (sources.exists(target)) return sources.valueOf(occurrence, copy, target);
    return keeps && target && !sources.isForeign(target) ? held : undefined;
  });
}

/** Whether an occurrence has an id with no source that counts. */
export const dangles = (occurrence: Occurrence, sources: Sources): boolean =>
  targetsOf(occurrence).some((target) => target !== undefined && !sources.exists(target));
