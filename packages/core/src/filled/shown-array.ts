import { elementsOf, isDocument } from '../adapter/documents';
import { arrayVirtualOf, ELEMENTS_KEY, withGetters } from '../adapter/stored-values';
import { groupBy } from '../values/groups';
import { isPlainObject } from '../values/kinds';
import { ARRAY_METHODS, type EditableArray, type IdArray } from './array-methods';
import { storedKey } from './assigned-ids';
import { tracingMember } from './derived-arrays';
import { mergeEdit, type Entry } from './merge-edit';
import { append, positionAt, positionsOf, standFor, type Shown } from './positions';
import { entryFor, VIEW, viewOf, type Nest, type View, type ViewOwner } from './views';

const isIndex = (key: string | symbol): boolean => typeof key === 'string' && /^\d+$/.test(key);

/** An array that shows targets: the handler of a proxy that passes for the Mongoose array which it stands in for. */
export class ShownArray implements View, EditableArray, ProxyHandler<unknown[]> {
  /** What shows. */
  shown!: unknown[];
  proxy!: unknown[];
  readonly stored: IdArray;
  /** The stored array as this one last saw it. */
  private ids!: unknown[];

  constructor(
    readonly owner: ViewOwner,
    stored: unknown[],
    private readonly depth: number,
  ) {
    this.stored = stored;
  }

  reset(shown: unknown, nest: Nest | undefined): unknown {
    const given = shown as unknown[];
    this.ids = elementsOf(this.stored).slice();
    const values = nest ? given.map((each, index) => nest(this.ids[index], each)) : given;
    if (this.proxy) this.rewrite(values, [...positionsOf(given)]);
    else this.proxy = new Proxy((this.shown = values), this);
    return this.proxy;
  }

  private get isLast(): boolean {
    return this.depth === this.owner.field.containers.length - 1;
  }

  plain(): unknown {
    this.catchUp();
    return this.isLast ? this.shown : this.shown.map((each) => viewOf(each)?.plain() ?? each);
  }

  inner(): unknown[] {
    return this.isLast ? [] : this.shown;
  }

  isInStep(): boolean {
    const now = elementsOf(this.stored);
    return now.length === this.ids.length && this.ids.every((id, index) => id === now[index]);
  }

  get(shown: unknown[], key: string | symbol): unknown {
    if (key === 'length') return shown.length;
    if (key === ELEMENTS_KEY) return shown;
    if (key === VIEW) return this;
    const { field, holder } = this.owner;
    if (isIndex(key)) return this.isLast ? withGetters(field.leaf, shown[Number(key)], holder) : shown[Number(key)];
    if (Object.hasOwn(ARRAY_METHODS, key)) return ARRAY_METHODS[key as string]!.bind(undefined, this);
    const virtual = arrayVirtualOf(field.type, key);
    if (virtual) return virtual.applyGetters(undefined, shown);
    return (this.isLast ? tracingMember(key, this.owner, this.ids, shown) : undefined) ?? Reflect.get(this.stored, key);
  }

  set(shown: unknown[], key: string | symbol, value: unknown): boolean {
    if (isIndex(key)) this.put(Number(key), value);
    else if (key !== 'length') Reflect.set(this.stored, key, value);
    else if (Number(value) < shown.length) this.edit((entries) => entries.splice(Number(value)));
    return true;
  }

  private rewrite(values: readonly unknown[], positions: number[]): void {
    const { shown } = this;
    const copy = [...values];
    shown.length = 0;
    for (const value of copy) shown.push(value);
    standFor(shown, positions);
    this.ids = elementsOf(this.stored).slice();
  }

  /** After the stored array changed, pairs its ids again with what showed for them. One that is new shows as itself. */
  private catchUp(): void {
    if (this.isInStep()) return;
    const indexes = new Map(positionsOf(this.shown).map((position, index) => [position, index]));
    const free = groupBy([...this.ids.keys()].reverse(), (position) => storedKey(this.ids[position]));
    const added: unknown[] = [];
    let last = -1;
    const entries = elementsOf(this.stored).flatMap((id, position) => {
      const from = free.get(storedKey(id))?.pop();
      if (from === undefined) return { position, index: last, value: added[added.push(id) - 1] };
      return indexes.has(from) ? { position, index: (last = indexes.get(from)!), value: this.shown[last] } : [];
    });
    entries.sort((a, b) => a.index - b.index);
    this.rewrite(
      entries.map(({ value }) => value),
      entries.map(({ position }) => position),
    );
    for (const id of added) this.owner.values.noteAssigned(id, id);
  }

  private entryOf(value: unknown, part?: Shown): Shown {
    const { takenOut } = this.owner.values;
    if (value === null && !part && takenOut.length > 0) return { ids: takenOut.shift(), shown: null };
    return entryFor(this.owner, value, this.depth + 1, part);
  }

  /** What shows for a new entry, once Mongoose has cast and stored its id. */
  private shownFor(entry: Shown, id: unknown): unknown {
    return entry.shown === entry.ids ? id : this.owner.viewFor(id, entry.shown, this.depth + 1);
  }

  idOf(value: unknown): unknown {
    return value == null ? value : this.isLast ? this.owner.values.idOf(value) : this.entryOf(value).ids;
  }

  change(edit: (stored: IdArray) => unknown): void {
    this.catchUp();
    this.owner.change(this.stored, () => edit(this.stored));
    this.catchUp();
  }

  /** Mongoose depopulates an array that is given a bare id to add. */
  private showIdsIfAmong(added: readonly unknown[]): void {
    const { values, field } = this.owner;
    const isBare = (value: unknown): boolean =>
      value != null && !isDocument(value) && !isPlainObject(value) && !values.isLoaded(value);
    if (values.showsIds || field.containers.length > 1 || field.options.ref == null || !added.some(isBare)) return;
    values.showsIds = true;
    this.shown.forEach(
      (value, index) => (this.shown[index] = value == null ? value : this.ids[positionAt(this.shown, index)]),
    );
  }

  insert(
    at: number,
    added: readonly unknown[],
    store: (ids: unknown[], position: number) => unknown,
    depopulates: boolean,
  ): unknown[] {
    const stored = elementsOf(this.stored);
    if (stored.length !== this.ids.length) this.catchUp();
    if (depopulates) this.showIdsIfAmong(added);
    const { shown } = this;
    const entries = added.map((value) => this.entryOf(value));
    const isAtEnd = at === Infinity || (at > 0 && at >= shown.length);
    const position = isAtEnd ? stored.length : at === 0 ? 0 : positionAt(shown, at);
    const { length } = stored;
    this.owner.change(this.stored, () =>
      store(
        entries.map(({ ids }) => ids),
        position,
      ),
    );
    const ids = stored.slice(position, position + stored.length - length);
    const values = ids.map((id, index) => this.shownFor(entries[index]!, id));
    if (isAtEnd) {
      ids.forEach((id, index) => append(shown, values[index], this.ids.push(id) - 1));
      return values;
    }
    const moved = positionsOf(shown).map((each) => (each < position ? each : each + ids.length));
    const positions = moved.toSpliced(at, 0, ...ids.map((_id, index) => position + index));
    this.rewrite(shown.toSpliced(at, 0, ...values), positions);
    return values;
  }

  put(index: number, value: unknown): void {
    this.catchUp();
    const { shown, stored } = this;
    const current = shown[index];
    if (value != null && value === current) return;
    const position = index < shown.length ? positionAt(shown, index) : this.ids.length + index - shown.length;
    const entry = this.entryOf(value, { ids: this.ids[position], shown: viewOf(current)?.plain() ?? current });
    this.owner.change(stored, () => (stored[position] = entry.ids));
    while (this.ids.length <= position) append(shown, undefined, this.ids.push(undefined) - 1);
    this.ids[position] = elementsOf(stored)[position];
    shown[index] = this.shownFor(entry, this.ids[position]);
  }

  edit<Result>(rearrange: (entries: Entry[], entryOf: (value: unknown) => Entry) => Result): Result {
    this.catchUp();
    const { stored, ids, shown } = this;
    const before = positionsOf(shown);
    const entries = before.map((from, index): Entry => ({ id: ids[from], value: shown[index], from }));
    const result = rearrange(entries, (value) => {
      const entry = this.entryOf(value);
      return { id: entry.ids, value: entry.shown, from: undefined };
    });
    const { positions, values } = this.owner.change(stored, () => {
      // This casts the new ids, or throws with nothing changed.
      stored.splice(ids.length, 0, ...entries.filter(({ from }) => from === undefined).map(({ id }) => id));
      const elements = elementsOf(stored);
      const cast = elements.splice(ids.length).reverse();
      const after = entries.map((entry): Entry => {
        if (entry.from !== undefined) return entry;
        const id = cast.pop();
        return { id, value: this.shownFor({ ids: entry.id, shown: entry.value }, id), from: undefined };
      });
      const merged = mergeEdit(ids, before, after);
      elements.length = 0;
      for (const id of merged.ids) elements.push(id);
      // An empty splice has the array written whole, and renumbers its subdocuments.
      stored.splice(0, 0);
      return { positions: merged.positions, values: after.map(({ value }) => value) };
    });
    const kept = new Set(entries.map(({ from }) => from));
    const missing = before.filter((from, index) => shown[index] == null && ids[from] != null && !kept.has(from));
    this.owner.values.takenOut.push(...missing.map((from) => ids[from]));
    this.rewrite(values, positions);
    return result;
  }
}
