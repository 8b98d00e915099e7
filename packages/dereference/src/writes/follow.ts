import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { runEach } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Family, Link } from '../links/family';
import type { Feed } from '../links/feed';
import { syncInTurn } from '../sync/merge-syncs';
import { HOLDERS_PER_BATCH, readHolders, type Reconciled } from '../sync/reconcile';
import type { Sources } from '../sync/sources';
import { inTransaction, type Sync } from '../sync/sync';
import { syncHolders, syncSources, type Work } from '../sync/sync-sources';
import { allTargetsOf } from '../sync/targets';
import { worksOfInsert, type Plan } from './plan';
import { reviewOf, type History } from './review';

/** One write at the collection, from its plans to what it is known to have stored. */
export interface Write {
  readonly model: AnyModel;
  readonly family: Family;
  readonly sync: Sync;
  /** The sources as they were when the copies were filled. */
  readonly sources: Sources;
  /** Steps, with ids among which are all that they matched. Empty where the steps did not need ids. */
  readonly matched: { readonly plans: readonly Plan[]; readonly ids: readonly unknown[] }[];
  readonly upserted: { readonly plan: Plan; readonly id: unknown }[];
  inserted: readonly Fields[];
  /** Whether the write failed, so that only the store can tell which of `inserted` it has. */
  isPartial: boolean;
  /** Holders as they were just before, by `idKey`. */
  readonly before: Map<string, Fields>;
  /** Holders as they are afterwards, where the caller has a document to bring up to date. */
  readonly settled: Map<string, Fields> | undefined;
}

function remember({ settled }: Write, { findings, written }: Reconciled, isReview: boolean): void {
  if (!settled) return;
  if (isReview) for (const { doc } of findings) settled.set(idKey(doc._id), doc);
  for (const [key, { doc }] of written) settled.set(key, doc);
}

/** Copies were filled from sources that may have changed before the insert, when no fan-out could find it. */
async function verifyInserts(write: Write): Promise<void> {
  const { family, sync, inserted, isPartial } = write;
  if (family.links.length === 0) return;
  for (let start = 0; start < inserted.length; start += HOLDERS_PER_BATCH) {
    const batch = inserted.slice(start, start + HOLDERS_PER_BATCH);
    const holders = isPartial ? await readHolders(family, idsOf(batch), sync) : batch;
    remember(write, await syncHolders(family, holders, sync), false);
  }
}

const idsOf = (docs: readonly Fields[]): unknown[] => docs.map(({ _id }) => _id).filter((id) => id !== undefined);

/** The same for updates and replacements, whose holders are found by the sources that moved. */
async function verifyFills(write: Write): Promise<void> {
  const { family, sync, sources, matched, upserted, settled } = write;
  const plans = new Set([...matched.flatMap((group) => group.plans), ...upserted.map(({ plan }) => plan)]);
  const sites = [...plans].flatMap((plan) => plan.sites).filter(({ rule }) => rule.copies.length > 0);
  const targets = allTargetsOf(sites);
  // A transaction sees no one else's writes, and its own were synced as they were made.
  const isIsolated = targets.every(
    ({ feed }) => inTransaction(sync, feed.source) && feed.source.collection.name !== family.model.collection.name,
  );
  const moved = isIsolated ? [] : await sources.moved(targets);
  for (const feed of new Set(moved.map((target) => target.feed))) {
    const ids = moved.filter((target) => target.feed === feed).map(({ id }) => id);
    await syncSources([{ feed, links: feed.links }], ids, sync);
  }
  if (moved.length === 0 || !settled) return;
  for (const doc of await readHolders(
    family,
    matched.flatMap(({ ids }) => ids),
    sync,
  ))
    settled.set(idKey(doc._id), doc);
}

async function review(write: Write): Promise<void> {
  const { family, sync, matched, upserted, before } = write;
  const histories = new Map<string, History>();
  const ids: unknown[] = [];
  function add(id: unknown, plans: readonly Plan[], isInserted: boolean): void {
    const key = idKey(id);
    const known = histories.get(key);
    if (!known) ids.push(id);
    histories.set(key, {
      before: before.get(key),
      isInserted: isInserted || !!known?.isInserted,
      plans: known ? [...known.plans, ...plans] : plans,
    });
  }
  for (const group of matched) {
    const plans = group.plans.filter(({ needsReview }) => needsReview);
    if (plans.length > 0) for (const id of group.ids) add(id, plans, false);
  }
  for (const { plan, id } of upserted) if (plan.reviewsInsert) add(id, [plan], true);
  for (const batch of chunkIds(ids, HOLDERS_PER_BATCH)) {
    const scope = { review: reviewOf(family, histories) };
    remember(write, await syncHolders(family, await readHolders(family, batch, sync), sync, scope), true);
  }
}

function mergeWorks(works: readonly Work[]): Work[] {
  const links = new Map<Feed, Set<Link>>();
  for (const work of works) links.set(work.feed, new Set([...(links.get(work.feed) ?? []), ...work.links]));
  return Array.from(links, ([feed, set]) => ({ feed, links: feed.links.filter((link) => set.has(link)) }));
}

async function syncCopies({ model, sync, matched, upserted, inserted }: Write): Promise<void> {
  const groups = matched.filter(({ plans }) => plans.some(({ works }) => works.length > 0));
  const works = mergeWorks(groups.flatMap(({ plans }) => plans.flatMap((plan) => plan.works)));
  const ids = groups.flatMap((group) => group.ids);
  const canShare = ids.length === 1 && !sync.session && !sync.writeConcern;
  if (canShare) await runEach(undefined, works, (work) => syncInTurn(work, ids[0], sync));
  else await syncSources(works, ids, sync);
  if (inserted.length + upserted.length === 0) return;
  await syncSources(worksOfInsert(model), [...idsOf(inserted), ...upserted.map(({ id }) => id)], sync);
}

/** Everything that has to follow a stored write: first its own copies, then the copies of it. */
export async function follow(write: Write): Promise<void> {
  await verifyInserts(write);
  await review(write);
  await verifyFills(write);
  await syncCopies(write);
}
