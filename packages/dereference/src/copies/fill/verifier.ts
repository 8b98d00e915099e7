import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Matched, Outcome, Verifier } from '../../derived/derived';
import { inTransaction, type Sync } from '../../store/sync';
import { cloneData } from '../../values/paths';
import type { Sources } from '../occurrences/sources';
import { allTargetsOf } from '../occurrences/targets-of';
import { hasCopies, type Hierarchy } from '../relations/hierarchy';
import { HOLDERS_PER_BATCH, readHolders } from '../sync/reconcile';
import { syncHolders, syncSources } from '../sync/sync-sources';
import { removePath } from './fill-update';
import { patchCopies } from './patch';
import { readBefore } from './read-before';
import { reviewOf, type History } from './review';
import type { StepFill } from './step-fill';

/**
 * Follows a write of holders. Their copies were filled from sources that may have changed before the write was
 * stored, when the sync of those sources could not find them yet.
 */
export class CopyVerifier implements Verifier {
  readonly #hierarchy: Hierarchy;
  readonly #fills: readonly StepFill[];
  /** As they were when the copies were filled. */
  readonly #sources: Sources;
  /** Holders as they were just before the write, by `idKey`. */
  readonly #before = new Map<string, Fields>();
  /** By step, the snapshots that it must not write after all. */
  readonly #spared = new Map<number, readonly string[]>();
  /** Holders whose copies are not, or may not be, as the write sent them, where the caller gets documents back. */
  #settled: Map<string, Fields> | undefined;
  #attempts = 0;

  constructor(hierarchy: Hierarchy, fills: readonly StepFill[], sources: Sources) {
    this.#hierarchy = hierarchy;
    this.#fills = fills;
    this.#sources = sources;
  }

  needsIds(step: number): boolean {
    return this.#fills[step]!.needsReview;
  }

  async beforeWrite(groups: readonly Matched[], sync: Sync): Promise<void> {
    const reviewed = groups.filter(({ steps }) => steps.some((step) => this.needsIds(step)));
    await readBefore(
      this.#hierarchy,
      reviewed.flatMap(({ ids }) => ids),
      sync,
      this.#before,
    );
    for (const { steps, ids } of reviewed) {
      const stored = steps.length === 1 && ids.length === 1 ? this.#before.get(idKey(ids[0])) : undefined;
      if (stored) this.#spared.set(steps[0]!, this.#fills[steps[0]!]!.update?.snapshotsToSpare(stored) ?? []);
    }
  }

  amend(step: number, body: Fields): Fields {
    const paths = this.#spared.get(step);
    if (!paths?.length) return body;
    const update = cloneData(body);
    for (const path of paths) removePath(update, path);
    return update;
  }

  async verify(outcome: Outcome, sync: Sync): Promise<void> {
    if (outcome.returnsDocuments) this.#settled ??= new Map();
    // An attempt that failed may have changed the objects in `inserted`, and not all the stored holders.
    await this.#verifyInserts(outcome.inserted, this.#attempts++ > 0 || outcome.isPartial, sync);
    await this.#review(outcome, sync);
    await this.#verifyUpdates(outcome, sync);
  }

  patch(returned: object, projection?: Fields): void {
    const stored = this.#settled?.size ? this.#settled.get(idKey(readPath(returned, ['_id']))) : undefined;
    if (stored) patchCopies(this.#hierarchy, returned, stored, projection);
  }

  #settle(docs: Iterable<Fields>): void {
    for (const doc of this.#settled ? docs : []) this.#settled!.set(idKey(doc._id), doc);
  }

  async #verifyInserts(inserted: readonly Fields[], needsRead: boolean, sync: Sync): Promise<void> {
    const hierarchy = this.#hierarchy;
    for (let start = 0; start < inserted.length; start += HOLDERS_PER_BATCH) {
      const batch = inserted.slice(start, start + HOLDERS_PER_BATCH);
      const ids = needsRead && batch.map(({ _id }) => _id).filter((id) => id !== undefined);
      const holders = ids ? await readHolders(hierarchy, ids, sync) : batch;
      const { written } = await syncHolders(hierarchy, holders, sync);
      if (this.#attempts > 1) this.#settle(holders);
      this.#settle(Array.from(written.values(), ({ doc }) => doc));
    }
  }

  /** Settles the holders whose copies a step could not fill. */
  async #review({ matched, upserted }: Outcome, sync: Sync): Promise<void> {
    const hierarchy = this.#hierarchy;
    const histories = new Map<string, History>();
    const ids: unknown[] = [];
    const add = (id: unknown, fills: readonly StepFill[], isInserted: boolean): void => {
      const key = idKey(id);
      const known = histories.get(key);
      if (!known) ids.push(id);
      histories.set(key, {
        before: this.#before.get(key),
        isInserted: isInserted || !!known?.isInserted,
        fills: known ? [...known.fills, ...fills] : fills,
      });
    };
    for (const group of matched) {
      const fills = group.steps.map((step) => this.#fills[step]!).filter(({ needsReview }) => needsReview);
      if (fills.length > 0) for (const id of group.ids) add(id, fills, false);
    }
    // Which step of a batch upserted a holder is the driver's word, so one step that needs a review is enough for all.
    if (upserted.length > 0 && this.#fills.some(({ reviewsInsert }) => reviewsInsert)) {
      for (const { step, id } of upserted) add(id, [this.#fills[step]!], true);
    }
    for (const batch of chunkIds(ids, HOLDERS_PER_BATCH)) {
      const scope = { review: reviewOf(hierarchy, histories) };
      const { findings, written } = await syncHolders(
        hierarchy,
        await readHolders(hierarchy, batch, sync),
        sync,
        scope,
      );
      this.#settle([...findings, ...written.values()].map(({ doc }) => doc));
    }
  }

  /** The holders of updates and replacements are not known, so they are found through the sources that changed. */
  async #verifyUpdates({ matched, upserted }: Outcome, sync: Sync): Promise<void> {
    const hierarchy = this.#hierarchy;
    const steps = new Set([...matched.flatMap((group) => group.steps), ...upserted.map(({ step }) => step)]);
    const targets = allTargetsOf([...steps].flatMap((step) => this.#fills[step]!.occurrences).filter(hasCopies));
    // A transaction sees no one else's writes, and its own were synced as they were made.
    const isIsolated = targets.every(
      ({ dependency: { source } }) =>
        inTransaction(sync, source) && source.collection.name !== hierarchy.model.collection.name,
    );
    const moved = isIsolated ? [] : await this.#sources.moved(targets);
    for (const [dependency, alike] of groupBy(moved, (target) => target.dependency)) {
      await syncSources(
        { dependency, relations: dependency.relations },
        alike.map(({ id }) => id),
        sync,
      );
    }
    if (moved.length > 0 && this.#settled)
      this.#settle(
        await readHolders(
          hierarchy,
          matched.flatMap(({ ids }) => ids),
          sync,
        ),
      );
  }
}
