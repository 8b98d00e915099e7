import { dataOf, elementsOf, isDocument } from '../adapter/documents';
import type { Container } from '../schema/fields';
import { groupBy } from '../values/groups';
import { idKey } from '../values/id-key';
import { isMap, isPlainObject } from '../values/kinds';
import { originOf, wasSpreadBlank } from './derived-arrays';
import { mergeEdit, type Entry } from './merge-edit';
import { entriesOf, partsAt, partsOf, positionsOf, standFor, type Shown } from './positions';

/** What differs between the plugins when a value is assigned to a field. */
export interface AssignmentRules {
  readonly containers: readonly Container[];
  /** The id of a value that the field did not show. */
  idOf(value: unknown): unknown;
  /** Whether a value counts as new even if its id showed. */
  isAfresh?(value: unknown): boolean;
  /** The error for a value that showed for several ids, where nothing says which is meant. */
  ambiguous(value: unknown): Error;
  /** What to store for a value that is not the array or Map that belongs there. */
  notAContainer(value: unknown, container: Container): unknown;
}

/** A `Map` key for a stored id. A subdocument that has a ref of its own counts by its `_id`, as in `populate()`. */
export function storedKey(id: unknown): string {
  return idKey(isDocument(id) ? (dataOf(id)._id ?? id) : id);
}

export const standsForOne = (parts: readonly Shown[]): boolean =>
  new Set(parts.map(({ ids }) => storedKey(ids))).size === 1;

class Assignment {
  private known: Map<unknown, Shown[]> | undefined;

  constructor(
    private readonly whole: Shown | undefined,
    private readonly rules: AssignmentRules,
    private readonly isCopy: boolean,
  ) {}

  at(depth: number, given: unknown, before: Shown | undefined): Shown {
    const container = this.rules.containers[depth];
    if (given == null) return { ids: depth === 0 ? given : null, shown: given };
    if (!container) return { ids: given === before?.shown ? before.ids : this.idOf(given), shown: given };
    if (container === 'map' && (isMap(given) || isPlainObject(given))) return this.map(depth, given, before);
    if (container === 'map' || !Array.isArray(given)) {
      return { ids: this.rules.notAContainer(given, container), shown: undefined };
    }
    return depth === this.rules.containers.length - 1 ? this.list(given, before) : this.lists(depth, given, before);
  }

  private showedAs(value: unknown): Shown[] | undefined {
    this.known ??= groupBy(this.whole ? partsAt(this.whole, this.rules.containers.length) : [], ({ shown }) => shown);
    return this.known.get(value);
  }

  private idOf(value: unknown): unknown {
    const parts = this.showedAs(value);
    if (parts && !standsForOne(parts)) throw this.rules.ambiguous(value);
    return parts ? parts[0]!.ids : this.rules.idOf(value);
  }

  /** Whether a value whose id showed marks the assignment as an edit of what showed, and not as its replacement. */
  private continues(value: unknown): boolean {
    return value != null && (this.showedAs(value) !== undefined || !this.rules.isAfresh?.(value));
  }

  /** A Map shows `null` for a missing target, and that `null` stands for the id unless the Map is wholly new. */
  private map(depth: number, given: unknown, before: Shown | undefined): Shown {
    const showed = new Map(before ? partsOf(before) : []);
    const parts = entriesOf(given).map(([key, each]) => [key, this.at(depth + 1, each, showed.get(key))] as const);
    const ids = new Map(parts.map(([key, part]) => [key, part.ids]));
    const shown = new Map(parts.map(([key, part]) => [key, part.shown]));
    if (depth < this.rules.containers.length - 1 || parts.length === 0) return { ids, shown };

    const keys = new Set([...showed.values()].flatMap((part) => (part.shown == null ? [] : storedKey(part.ids))));
    const targets = parts.map(([, part]) => part).filter((part) => part.shown != null);
    const isEdit = targets.some((part) => keys.has(storedKey(part.ids)) && this.continues(part.shown));
    if (!isEdit && keys.size > 0 && targets.length > 0) return { ids, shown };
    for (const [key, id] of entriesOf(before?.ids)) {
      const isUntouched = showed.has(key) ? showed.get(key)!.shown == null && ids.get(key) === null : !ids.has(key);
      if (isUntouched) ids.set(key, id);
    }
    return { ids, shown };
  }

  /** An outer array hides nothing itself. Its elements may have moved, so each is paired with the one that it came from. */
  private lists(depth: number, given: readonly unknown[], before: Shown | undefined): Shown {
    const showed = before ? partsOf(before).map(([, part]) => part) : [];
    const traced = new Set(elementsOf(given).map((each) => Array.isArray(each) && originOf(each)?.source));
    const parts = Array.from(elementsOf(given), (each, index) =>
      this.at(depth + 1, each, this.sourceAmong(showed, traced, each, showed[index])),
    );
    return { ids: parts.map(({ ids }) => ids), shown: parts.map(({ shown }) => shown) };
  }

  /** An array of unknown origin goes by the entries that it shares, but never to one of `traced`, which others came from. */
  private sourceAmong(
    showed: readonly Shown[],
    traced: ReadonlySet<unknown>,
    given: unknown,
    inPlace: Shown | undefined,
  ): Shown | undefined {
    if (!Array.isArray(given)) return inPlace;
    const source = originOf(given)?.source;
    const values = new Set(elementsOf(given));
    const overlaps = ({ shown }: Shown): boolean =>
      Array.isArray(shown) && shown.some((value) => value != null && values.has(value));
    if (source) return showed.find(({ shown }) => shown === source) ?? inPlace;
    return inPlace && overlaps(inPlace)
      ? inPlace
      : (showed.find((part) => !traced.has(part.shown) && overlaps(part)) ?? inPlace);
  }

  /** The ids of an array's values. Those that look alike take their ids in turn, which needs all of them to be there. */
  private idsOf(values: readonly unknown[], showed: readonly Shown[]): unknown[] {
    const queues = groupBy(showed.toReversed(), ({ shown }) => shown ?? null);
    for (const [value, same] of groupBy(values, (each) => each)) {
      const parts = value == null ? undefined : queues.get(value);
      if (parts && same.length < parts.length && !standsForOne(parts)) throw this.rules.ambiguous(value);
    }
    return values.map((value) => {
      const part = queues.get(value ?? null)?.pop();
      return part ? part.ids : value == null ? null : this.idOf(value);
    });
  }

  private list(given: readonly unknown[], before: Shown | undefined): Shown {
    const origin = originOf(given);
    const values = Array.from(elementsOf(given));
    const [stored, shown] = [before?.ids, before?.shown].map((list) =>
      Array.isArray(list) ? (list as unknown[]) : [],
    );
    const showed = partsOf({ ids: stored, shown }).map(([, part]) => part);
    const ids = this.idsOf(values, origin?.parts ?? showed);
    const keys = new Set(showed.flatMap((part) => (part.shown == null ? [] : storedKey(part.ids))));
    const isDerived = origin?.source === shown || (values.length > 0 && wasSpreadBlank(shown!));
    const repeatsBlank =
      this.isCopy && values.length === shown!.length && [...values, ...shown!].every((value) => value == null);
    const isEdit =
      isDerived || repeatsBlank || values.some((value, at) => keys.has(storedKey(ids[at])) && this.continues(value));
    if (!isEdit) return { ids: ids.map((id, at) => (values[at] == null ? null : id)), shown: values };

    // A list of ids is in the order to store. A list of shown entries is in the shown order, which `sort` may have made.
    const isInShownOrder = isDerived || values.some((value) => this.showedAs(value));
    const positions = isInShownOrder ? positionsOf(shown!) : positionsOf(shown!).toSorted((a, b) => a - b);
    const { entries, hidden } = matchEntries(stored!, positions, ids, values);
    // Leaving out the `null` of a missing target, as a filter does in passing, does not remove its id.
    const kept = new Set(entries.map(({ from }) => from));
    const missing = new Set(positionsOf(shown!).filter((at, index) => shown![index] == null && stored![at] != null));
    const edited = positions.filter((position) => kept.has(position) || !missing.has(position));
    const merged = mergeEdit(stored!, [...edited, ...hidden], entries);
    return { ids: merged.ids, shown: standFor(values, merged.positions) };
  }
}

/** Pairs assigned ids with stored ones: repeats in their order, and a hidden one only if none that showed is left. */
function matchEntries(
  stored: readonly unknown[],
  positions: readonly number[],
  ids: readonly unknown[],
  values: readonly unknown[],
): { entries: Entry[]; hidden: number[] } {
  const showed = new Set(positions);
  const order = [...positions, ...[...stored.keys()].filter((position) => !showed.has(position))];
  const free = groupBy(order.keys(), (rank) => storedKey(stored[order[rank]!]));
  const hidden: number[] = [];
  let last = -1;
  const entries = ids.map((id, index): Entry => {
    const ranks = free.get(storedKey(id)) ?? [];
    const next = ranks.findIndex((rank) => rank > last && rank < positions.length);
    const [rank] = ranks.splice(Math.max(next, 0), 1);
    const from = rank === undefined ? undefined : order[rank]!;
    if (rank !== undefined && rank >= positions.length) hidden.push(from!);
    else last = rank ?? last;
    return { id, value: values[index], from };
  });
  return { entries, hidden };
}

/**
 * The ids to store when `given` is assigned to a field that showed `before`, with `given` as what shows for them.
 * An array or Map that was made from the shown one, or that names one of its ids, is an edit of it, and keeps the ids
 * that it did not show. Anything else replaces them all. `given` lies `depth` levels down, in place of `part`.
 * With `isCopy` it is part of a description of its holder, where an array that showed no target may be repeated.
 */
export function assignedIds(
  given: unknown,
  before: Shown | undefined,
  rules: AssignmentRules,
  depth: number,
  part: Shown | undefined,
  isCopy = false,
): Shown {
  return new Assignment(before, rules, isCopy).at(depth, given, part);
}
