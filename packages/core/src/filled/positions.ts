import { elementsOf } from '../adapter/documents';
import type { Container } from '../schema/fields';
import { isMap, isPlainObject } from '../values/kinds';
import { readPath } from '../values/read-path';

/** A field's stored ids and what shows for them: two plain values of the field's shape. */
export interface Shown {
  readonly ids: unknown;
  readonly shown: unknown;
}

/** Most arrays show every id in its place, and have no entry here. */
const positionsByArray = new WeakMap<readonly unknown[], number[]>();

/** Records that `shown[i]` stands for the stored id at `positions[i]`. An id that no position names is hidden. */
export function standFor(shown: unknown[], positions: number[]): unknown[] {
  if (positions.some((position, index) => position !== index)) positionsByArray.set(shown, positions);
  else positionsByArray.delete(shown);
  return shown;
}

/** The index in the stored array of each shown entry. */
export function positionsOf(shown: readonly unknown[]): readonly number[] {
  return positionsByArray.get(shown) ?? [...shown.keys()];
}

/** As `positionsOf`, but `undefined` where each entry has the index of its id. */
export const positionsIfMoved = (shown: readonly unknown[]): readonly number[] | undefined =>
  positionsByArray.get(shown);

export function positionAt(shown: readonly unknown[], index: number): number {
  return positionsByArray.get(shown)?.[index] ?? index;
}

/** Adds an entry to a shown array, in constant time once the array has hidden an id. */
export function append(shown: unknown[], value: unknown, position: number): void {
  const known = positionsByArray.get(shown);
  if (known) known.push(position);
  else if (position !== shown.length) positionsByArray.set(shown, [...shown.keys(), position]);
  shown.push(value);
}

/** The entries of a Map, or of the plain object that stands for one. */
export function entriesOf(value: unknown): [string, unknown][] {
  if (isMap(value)) return [...Map.prototype.entries.call(value)];
  return isPlainObject(value) ? Object.entries(value) : [];
}

/** Maps the values inside arrays and Maps into new ones, in the order of `visitLeaves`. Entries keep their positions. */
export function mapLeaves(
  value: unknown,
  containers: readonly Container[],
  map: (leaf: unknown) => unknown,
  depth = 0,
): unknown {
  if (depth === containers.length) return map(value);
  if (value == null) return value;
  const inner = (each: unknown): unknown => mapLeaves(each, containers, map, depth + 1);
  if (containers[depth] === 'map') return new Map(entriesOf(value).map(([key, each]) => [key, inner(each)]));
  if (!Array.isArray(value)) return [inner(value)];
  const elements = elementsOf(value);
  // `map` makes an array of the exact size, where `Array.from` leaves room to grow.
  const mapped = elements.map(inner);
  const positions = positionsByArray.get(elements);
  if (positions) positionsByArray.set(mapped, [...positions]);
  return mapped;
}

/** One level of a field: each entry that shows, by its index or key, with what it stands for. */
export function partsOf({ ids, shown }: Shown): [number | string, Shown][] {
  if (!Array.isArray(shown)) {
    const byKey = new Map(entriesOf(ids));
    return entriesOf(shown).map(([key, each]) => [key, { ids: byKey.get(key), shown: each }]);
  }
  const values = elementsOf(shown);
  const stored = Array.isArray(ids) ? elementsOf(ids) : [];
  return Array.from(values, (each, index) => [index, { ids: stored[positionAt(values, index)], shown: each }]);
}

/** The parts that lie `levels` arrays or Maps down. */
export function partsAt(whole: Shown, levels: number): Shown[] {
  return levels === 0 ? [whole] : partsOf(whole).flatMap(([, part]) => partsAt(part, levels - 1));
}

/** The value under `keys` in a document's data or in a field's arrays and Maps. Unlike `readPath`, it runs no element's getter. */
export function valueAt(whole: unknown, keys: readonly string[]): unknown {
  return keys.reduce((value, key) => readPath(Array.isArray(value) ? elementsOf(value) : value, [key]), whole);
}
