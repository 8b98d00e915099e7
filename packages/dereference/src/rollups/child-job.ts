import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Change, Job, Watcher } from '../derived/derived';
import { oneOf } from '../store/guards';
import { batchesOf, readOptions, type Changed, type Sync } from '../store/sync';
import { castId } from '../values/cast-id';
import { bareKeys, overlaps, projecting, type Keys } from '../values/paths';
import { idsIn } from './foreign-field';
import { withChains } from './chains';
import { repairAll } from './parents';
import type { Relation } from './relations';
import { settleShared } from './share-runs';
import { PARENTS_PER_BATCH } from './totals';

const CHILDREN_PER_READ = 10_000;

/** Whether a change can alter any of these paths. */
export function touches({ kind, paths }: Change, watched: readonly Keys[]): boolean {
  return (
    kind !== 'update' || !paths || paths.map(bareKeys).some((path) => watched.some((keys) => overlaps(path, keys)))
  );
}

/** Whether a change can take a child from a parent, which the child then names no more. */
const canLeave = ({ pointers }: Relation, change: Change): boolean =>
  change.kind !== 'insert' && touches(change, pointers);

const pointerFieldsOf = ({ pointers }: Relation): string[] => [...new Set(pointers.map(([key]) => key!))];

/** Every value in an update or replacement that is on its way into the foreign field, whatever the operator. */
function valuesBoundFor(target: Keys, value: unknown, at: Keys = []): unknown[] {
  if (!overlaps(at, target)) return [];
  if (Array.isArray(value)) return value.flatMap((inner) => valuesBoundFor(target, inner, at));
  if (!isPlainObject(value)) return at.length === target.length ? [value] : [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key === '$unset' ? [] : valuesBoundFor(target, inner, key.startsWith('$') ? at : [...at, ...bareKeys(key)]),
  );
}

/**
 * Finds the parents that changed children bear on. A child's present parents are read after the write. If another
 * writer has moved it by then, that writer learnt the parent that it left, and syncs it later than this write.
 */
class ChildJob implements Job {
  readonly #relation: Relation;
  readonly #parents = new Map<string, unknown>();
  /** The children whose parents are still to be read. */
  #children: unknown[] = [];
  /** Whether a child left a parent that nothing names. */
  #isBlind = false;

  constructor(relation: Relation) {
    this.#relation = relation;
  }

  add(change: Change, docs: readonly Changed[]): void {
    const mayLeave = canLeave(this.#relation, change);
    // In a `bulkWrite`, a child may have this parent only until the next step, and be counted by a sync meanwhile.
    if (mayLeave && change.body)
      this.#addParents(valuesBoundFor(bareKeys(this.#relation.foreignField.path), change.body));
    for (const { id, before, after } of docs) {
      this.#isBlind ||= mayLeave && !before;
      if (this.#isBlind) return;
      if (before) this.#addParentsOf(before);
      if (after) this.#addParentsOf(after);
      else if (change.kind !== 'delete') this.#children.push(id);
    }
  }

  async sync(sync: Sync): Promise<void> {
    const relation = this.#relation;
    if (this.#isBlind) return repairAll(relation, sync);
    await this.#readParents(sync);
    for (const keys of chunkIds(this.#parents.keys(), PARENTS_PER_BATCH)) {
      sync.signal?.throwIfAborted();
      const parents = new Map(keys.map((key) => [key, this.#parents.get(key)]));
      await withChains(relation, parents.values(), sync, () => settleShared(relation, parents, sync));
    }
  }

  #addParents(refs: readonly unknown[]): void {
    for (const ref of refs) {
      const id = ref == null ? undefined : castId(this.#relation.parentIdType, ref);
      if (id != null) this.#parents.set(idKey(id), id);
    }
  }

  #addParentsOf(child: Fields): void {
    this.#addParents(idsIn(this.#relation.foreignField, child));
  }

  async #readParents(sync: Sync): Promise<void> {
    if (this.#children.length === 0) return;
    const { child } = this.#relation;
    const projection = projecting(pointerFieldsOf(this.#relation));
    for (const ids of chunkIds(this.#children, CHILDREN_PER_READ)) {
      const filter = { _id: oneOf(ids) };
      const options = { ...readOptions(sync, child), projection, batchSize: ids.length + 1 };
      for await (const batch of batchesOf(child, filter, options)) for (const doc of batch) this.#addParentsOf(doc);
    }
    this.#children = [];
  }
}

/** What a relation needs to hear of its children's collection. */
export function childWatcherOf(relation: Relation): Watcher {
  const { at, sync: mode } = relation.rollups[0]!;
  const fields = pointerFieldsOf(relation);
  return {
    model: relation.child,
    at,
    mode,
    watches: (change) => touches(change, relation.reads),
    fieldsBefore: (change) => (canLeave(relation, change) ? fields : []),
    newJob: () => new ChildJob(relation),
  };
}
