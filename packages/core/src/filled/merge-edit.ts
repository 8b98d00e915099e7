import { entryOf } from '../values/groups';

/** One entry of a shown array after an edit. */
export interface Entry {
  readonly id: unknown;
  readonly value: unknown;
  /** Its index in the stored array before the edit; `undefined` for an entry that the edit brought. */
  readonly from: number | undefined;
}

export interface Merged {
  readonly ids: unknown[];
  /** The index in `ids` of each entry. */
  readonly positions: number[];
}

const FRONT = -1;

/** Removing from a sorted view must not store its order, so the entries move only if the edit changed their order. */
function slotsFor(before: readonly number[], entries: readonly Entry[], kept: ReadonlySet<unknown>): readonly number[] {
  const was = before.filter((position) => kept.has(position));
  const isInOrder = entries.filter(({ from }) => from !== undefined).every(({ from }, index) => from === was[index]);
  return isInOrder ? before : before.toSorted((a, b) => a - b);
}

/**
 * The stored ids after an edit of what showed. `before` lists the positions that showed, and `entries` is what shows
 * after the edit. Every other id stays between its neighbours. A new entry takes the place of one that was removed
 * there, or else goes before the next one that stays: at the very front if it is first, at the very end if it is last.
 */
export function mergeEdit(ids: readonly unknown[], before: readonly number[], entries: readonly Entry[]): Merged {
  const kept = new Set(entries.map(({ from }) => from));
  const slots = slotsFor(before, entries, kept);
  const placed = new Map<number, number[]>();
  let next = 0;
  let replaced: number | undefined;
  entries.forEach(({ from }, index) => {
    let slot: number;
    if (from !== undefined) {
      while (!kept.has(slots[next])) next++;
      slot = slots[next++]!;
      replaced = undefined;
    } else if (next < slots.length && !kept.has(slots[next])) slot = replaced = slots[next++]!;
    else slot = replaced ?? (next === slots.length ? ids.length : next === 0 ? FRONT : slots[next]!);
    entryOf(placed, slot, () => []).push(index);
  });

  const showed = new Set(before);
  const merged: Merged = { ids: [], positions: entries.map(() => 0) };
  for (let slot = FRONT; slot <= ids.length; slot++) {
    for (const index of placed.get(slot) ?? []) merged.positions[index] = merged.ids.push(entries[index]!.id) - 1;
    if (slot !== FRONT && slot < ids.length && !showed.has(slot)) merged.ids.push(ids[slot]);
  }
  return merged;
}
