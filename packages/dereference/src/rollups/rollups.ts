import { isNew } from '@mongoose-suite/core/adapter/document-members';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type {
  Change,
  Derived,
  DerivedValue,
  DocumentFiller,
  FillContext,
  Step,
  Verdict,
  Watcher,
} from '../derived/derived';
import type { Sync } from '../store/sync';
import { bareKeys } from '../values/paths';
import { childWatcherOf, touches } from './child-job';
import { rollupErrors } from './errors';
import { fillEmpty, fillParents } from './fill-parents';
import { indexUnseenChild } from './index-children';
import { findDifferences, parentPathsOf, projectionOf, readParents, repairParents, verdictsOf } from './parents';
import { filtersOf, pathsReadBy, relationsOf, type Relation, type Rollup } from './relations';

/** The rollups of a model and its discriminators. */
export class Rollups implements Derived {
  readonly model: AnyModel;
  readonly rollups: readonly Rollup[];
  readonly projection: Fields;
  readonly own: Watcher;
  readonly documents: DocumentFiller = { fill: (document) => void (isNew(document) && fillEmpty(this, document)) };
  #relations: readonly Relation[] | undefined;
  #values: readonly DerivedValue[] | undefined;
  #inputs: readonly Watcher[] | undefined;

  constructor(model: AnyModel, rollups: readonly Rollup[]) {
    this.model = model;
    this.rollups = rollups;
    this.projection = projectionOf(model, rollups);
    const watched = parentPathsOf(model, rollups).map(bareKeys);
    this.own = this.#parentWatcher((change) => change.kind !== 'delete' && touches(change, watched));
  }

  /** Worked out at first use, since soft-delete may attach to a child after this plugin. */
  relations(): readonly Relation[] {
    if (this.#relations) return this.#relations;
    const relations = relationsOf(
      this.model,
      this.rollups.filter(({ child }) => child),
    );
    for (const { child, foreignField } of relations) indexUnseenChild(child, foreignField.path);
    return (this.#relations = relations);
  }

  get values(): readonly DerivedValue[] {
    return (this.#values ??= this.rollups.map((rollup) => {
      const { at, field, child, within } = rollup;
      const theirs = child ? pathsReadBy(rollup).map((path) => ({ model: child, keys: bareKeys(path) })) : [];
      const own = within.map((path) => ({ model: this.model, keys: bareKeys(path) }));
      return { at, keys: field.keys, reads: [...theirs, ...own] };
    }));
  }

  get inputs(): readonly Watcher[] {
    if (this.#inputs) return this.#inputs;
    const inputs = this.relations().map(childWatcherOf);
    // A parent's tenant may be a copy, and a sync that writes one tells inputs alone.
    const within = this.rollups.flatMap((rollup) => rollup.within).map(bareKeys);
    if (within.length > 0) inputs.push(this.#parentWatcher((change) => !!change.paths && touches(change, within)));
    return (this.#inputs = inputs);
  }

  validate(isComplete: boolean): void {
    this.relations();
    const lacking = isComplete ? this.rollups.find(({ child }) => !child) : undefined;
    if (lacking) throw rollupErrors.unknownChild(lacking.at, lacking.ref, this.model.db.modelNames());
  }

  describe(): string[] {
    return this.rollups.map((rollup) => {
      const { field, owners, child, foreignField, operation, operand, within } = rollup;
      const kinds = owners.map(({ schema }) => String(discriminantOf(schema)?.value)).sort();
      const refPath = this.relations().find(({ rollups }) => rollups.includes(rollup))?.foreignField.refPath;
      const parent = [this.model.collection.name, field.path, field.leaf!.instance, kinds];
      return idKey([
        parent,
        foreignField,
        refPath,
        operation,
        operand,
        within,
        child && [child.collection.name, filtersOf(rollup)],
      ]);
    });
  }

  fill(steps: readonly Step[], context: FillContext): ReturnType<Derived['fill']> {
    return fillParents(this, steps, context);
  }

  async check(docs: readonly Fields[], sync: Sync): Promise<Verdict[]> {
    // A child may have been written after its parent was read, so a difference counts only if a second look finds it.
    const suspects = Array.from((await findDifferences(this.relations(), docs, sync)).keys(), ({ _id }) => _id);
    const verdicts: Verdict[] = [];
    for await (const again of readParents(this.model, this.rollups, suspects, sync)) {
      verdicts.push(...verdictsOf(this.model, await findDifferences(this.relations(), again, sync)));
    }
    return verdicts;
  }

  async repair(docs: readonly Fields[], sync: Sync): Promise<Verdict[]> {
    return verdictsOf(this.model, await repairParents(this.relations(), docs, sync));
  }

  #parentWatcher(watches: (change: Change) => boolean): Watcher {
    const { model, rollups } = this;
    const newJob: Watcher['newJob'] = () => {
      const ids = new Map<string, unknown>();
      return {
        add(_change, docs) {
          for (const { id } of docs) ids.set(idKey(id), id);
        },
        sync: async (sync) => {
          for await (const docs of readParents(model, rollups, ids.values(), sync))
            await repairParents(this.relations(), docs, sync);
        },
      };
    };
    return { model, at: rollups[0]!.at, mode: 'inline', watches, fieldsBefore: () => [], newJob };
  }
}
