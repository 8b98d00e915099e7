import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import { liveTest } from '../filter/conditions';
import { settingsOf } from '../settings';
import { change } from './by-ids';
import type { Link, Store } from './graph';
import type { Job, WriteOptions } from './job';
import { filtersFor, identify, visitChildren, type Identified } from './references';
import { isDeleted, stamping, stampReader, type Stamp } from './stamp';

/** A document in a deletion. */
export interface Doomed extends Identified {
  readonly stamp: Stamp;
  /** `false` where an earlier call deleted it. */
  readonly wasLive: boolean;
}

type ByStore = Map<Store, Map<string, Doomed>>;

/** Deletes those of `items` that are still live, and gives them. */
export function stampLive(
  job: Job,
  model: AnyModel,
  items: readonly Doomed[],
  stamp: Stamp,
  options?: WriteOptions,
): Promise<Doomed[]> {
  const { flag, deletion } = settingsOf(model)!.fields;
  const after = { [flag]: true, [deletion]: stamp.id };
  return change(job, model, items, {
    before: { [flag]: liveTest() },
    update: stamping(model, stamp),
    after,
    ...options,
  });
}

/** Follows cascades from the roots, level by level, and gives all that it met. A dry run writes nothing. */
async function walk(job: Job, roots: readonly Doomed[], isDryRun: boolean): Promise<ByStore> {
  const { graph } = job;
  const stampOf = stampReader();
  const byKey = (): Map<string, Doomed> => new Map(roots.map((root) => [root.key, root]));
  const met: ByStore = new Map([[graph.root, byKey()]]);

  async function follow(link: Link, store: Store, members: Map<string, Doomed>): Promise<Doomed[]> {
    const { holder, child } = link;
    const fields = child.fields!;
    const live = { [fields.flag]: liveTest() };
    const isLast = graph.linksTo(child, 'cascade').length === 0;
    const [stamp, ...otherStamps] = new Set(Array.from(members.values(), (member) => member.stamp));
    if (isLast && link.isExact && otherStamps.length === 0 && !isDryRun) {
      for (const filter of filtersFor(link, store, members.values())) {
        job.count(holder, await job.write(holder, { ...filter, ...live }, stamping(holder, stamp!)));
      }
      return [];
    }

    // Under a parent that an earlier call deleted, the cascade goes on through the children that went with it.
    const isResuming = !isLast && [...members.values()].some(({ wasLive }) => !wasLive);
    const seen = entryOf(met, child, () => new Map());
    const found: Doomed[] = [];
    await visitChildren(job, link, { store, members }, isResuming ? {} : live, (row, parents) => {
      const { id, key } = identify(row);
      const wasLive = !isDeleted(row, fields);
      const parent = wasLive ? parents[0] : parents.find(({ stamp }) => stamp.key === stampOf(row, fields)?.key);
      if (!parent || seen.has(key)) return;
      const doomed = { id, key, stamp: parent.stamp, wasLive };
      seen.set(key, doomed);
      found.push(doomed);
    });
    if (isDryRun) return found;

    const taken = [found.filter(({ wasLive }) => !wasLive)];
    const toDelete = found.filter(({ wasLive }) => wasLive);
    for (const [stamp, items] of groupBy(toDelete, (item) => item.stamp)) {
      taken.push(await stampLive(job, holder, items, stamp));
      job.count(holder, taken.at(-1)!.length);
    }
    return taken.flat();
  }

  for (let level: ByStore = new Map(roots.length > 0 ? [[graph.root, byKey()]] : []); level.size > 0;) {
    const next: ByStore = new Map();
    for (const [store, members] of level) {
      for (const link of graph.linksTo(store, 'cascade')) {
        for (const doomed of await follow(link, store, members)) {
          entryOf(next, link.child, () => new Map()).set(doomed.key, doomed);
        }
      }
    }
    level = next;
  }
  return met;
}

/** Deletes everything that cascades from roots which are deleted. */
export async function spread(job: Job, roots: readonly Doomed[]): Promise<void> {
  await walk(job, roots, false);
}

/** Fails if a live document that would stay refers, by `'restrict'`, to one that would go with these roots. */
export async function refuseIfRestricted(job: Job, roots: readonly Doomed[]): Promise<void> {
  const { graph } = job;
  if (![...graph.reached].some((store) => graph.linksTo(store, 'restrict').length > 0)) return;
  const doomed = await walk(job, roots, true);
  for (const [store, all] of doomed) {
    const links = graph.linksTo(store, 'restrict');
    const members = new Map(links.length > 0 ? [...all].filter(([, { wasLive }]) => wasLive) : []);
    for (const link of members.size > 0 ? links : []) {
      const { fields } = link.child;
      await visitChildren(
        job,
        link,
        { store, members },
        fields ? { [fields.flag]: liveTest() } : {},
        (row, parents) => {
          if (doomed.get(link.child)?.has(identify(row).key)) return;
          const site = { model: link.holder.modelName, path: link.place.path };
          throw errors.restricted(site, row._id, store.bases[0]!.modelName, parents[0]!.id);
        },
      );
    }
  }
}
