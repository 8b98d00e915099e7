import { emptyMapLike } from '../adapter/stored-values';
import type { Fields } from '../types';
import { storedKey } from './assigned-ids';
import { entriesOf } from './positions';
import { entryFor, VIEW, viewOf, type Nest, type View, type ViewOwner } from './views';

type IdMap = Map<string, unknown> & { toObject?(options?: Fields): unknown };
type Handed = IdMap & { [VIEW]: ShownMap };

const { get, set, delete: remove, clear } = Map.prototype as Map<string, unknown>;

const METHODS = Object.getOwnPropertyDescriptors({
  set(this: Handed, key: unknown, value: unknown): Handed {
    this[VIEW].put(key as string, value);
    return this;
  },
  delete(this: Handed, key: unknown): boolean {
    return this[VIEW].remove(key as string);
  },
  clear(this: Handed): void {
    this[VIEW].clear();
  },
  toBSON(this: Handed): Map<string, unknown> {
    return new Map(this[VIEW].stored);
  },
  toObject(this: Handed, options?: Fields): unknown {
    const { stored } = this[VIEW];
    const map = options?.depopulate ? stored : this;
    return stored.toObject ? stored.toObject.call(map, options) : new Map(map);
  },
});
for (const descriptor of Object.values(METHODS)) descriptor.enumerable = false;

/** A Map that shows targets. Each of its keys is a key of the stored Map. */
export class ShownMap implements View {
  private readonly map: IdMap;
  /** The stored Map as this one last saw it. */
  private ids = new Map<string, unknown>();

  constructor(
    readonly owner: ViewOwner,
    readonly stored: IdMap,
    private readonly depth: number,
  ) {
    this.map = Object.defineProperties(emptyMapLike(stored), { ...METHODS, [VIEW]: { value: this } });
  }

  reset(shown: unknown, nest: Nest | undefined): unknown {
    this.ids = new Map(entriesOf(this.stored));
    const values = new Map(entriesOf(shown));
    clear.call(this.map);
    for (const [key, id] of this.ids) set.call(this.map, key, nest ? nest(id, values.get(key)) : values.get(key));
    return this.map;
  }

  plain(): unknown {
    return new Map(entriesOf(this.map).map(([key, value]) => [key, viewOf(value)?.plain() ?? value]));
  }

  inner(): unknown[] {
    return entriesOf(this.map).map(([, value]) => value);
  }

  isInStep(): boolean {
    return this.ids.size === this.stored.size && entriesOf(this.stored).every(([key, id]) => this.ids.get(key) === id);
  }

  /** Mongoose takes an ObjectId for a key, so the stored Map gets `key` as it was given. */
  put(key: string, value: unknown): void {
    const { owner, stored, depth } = this;
    const name = String(key);
    const [old, current] = [get.call(stored, name), get.call(this.map, name)];
    if (value != null && value === current) return;
    const entry = entryFor(owner, value, depth + 1, { ids: old, shown: viewOf(current)?.plain() ?? current });
    owner.change(stored, () => stored.set(key, entry.ids));
    const id = get.call(stored, name);
    const isLeaf = depth + 1 === owner.field.containers.length;
    // What cannot be cast is not stored, and fails validation.
    if (!stored.has(name) || (id === old && storedKey(id) !== storedKey(entry.ids))) return;
    this.ids.set(name, id);
    set.call(this.map, name, isLeaf && !owner.values.isLoaded(value) ? id : owner.viewFor(id, entry.shown, depth + 1));
  }

  remove(key: string): boolean {
    const wasThere = this.owner.change(this.stored, () => this.stored.delete(key));
    remove.call(this.map, String(key));
    this.ids.delete(String(key));
    return wasThere;
  }

  clear(): void {
    this.owner.change(this.stored, () => this.stored.clear());
    this.reset(undefined, undefined);
  }
}
