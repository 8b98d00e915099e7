import type { Fields } from '@mongoose-suite/core/types';
import { entryOf, groupBy } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import { change } from './by-ids';
import type { Relation, Store } from './graph';
import type { Job } from './job';
import { filtersFor, identify, visitChildren, type Identified } from './references';
import { stamping, stampReader, type Stamp } from './stamp';

/** A document in a deletion. */
export interface Doomed extends Identified {
  readonly stamp: Stamp;
  /** `false` where an earlier call deleted it. */
  readonly wasLive: boolean;
}

type ByStore = Map<Store, Map<string, Doomed>>;

/** Follows cascades from the roots, level by level, and gives all that it met. A dry run writes nothing. */
async function walk(job: Job, roots: readonly Doomed[], isDryRun: boolean): Promise<ByStore> {
  const { graph } = job;
  const stampOf = stampReader();
  const byKey = (): Map<string, Doomed> => new Map(roots.map((root) => [root.key, root]));
  const met: ByStore = new Map([[graph.root, byKey()]]);

  async function follow(relation: Relation, store: Store, members: Map<string, Doomed>): Promise<Doomed[]> {
    const { holder, child } = relation;
    const form = child.form!;
    const live = form.liveFilter();
    const isLast = graph.relationsTo(child, 'cascade').length === 0;
    const [stamp, ...otherStamps] = new Set(Array.from(members.values(), (member) => member.stamp));
    if (isLast && relation.isExact && otherStamps.length === 0 && !isDryRun) {
      for (const filter of filtersFor(relation, store, members.values())) {
        const done = { ...filter, [form.deletion]: stamp!.id, [form.at]: stamp!.at };
        job.count(holder, await job.write(holder, { ...filter, ...live }, stamping(holder, stamp!), { done }));
      }
      return [];
    }

    // Under a parent that an earlier call deleted, the cascade goes on through the children that went with it.
    const isResuming = !isLast && [...members.values()].some(({ wasLive }) => !wasLive);
    const seen = entryOf(met, child, () => new Map());
    const found: Doomed[] = [];
    await visitChildren(job, relation, { store, members }, isResuming ? {} : live, (row, parents) => {
      const { id, key } = identify(row);
      const wasLive = !form.isDeleted(row);
      const parent = wasLive ? parents[0] : parents.find(({ stamp }) => stamp.key === stampOf(row, form)?.key);
      if (!parent || seen.has(key)) return;
      const doomed = { id, key, stamp: parent.stamp, wasLive };
      seen.set(key, doomed);
      found.push(doomed);
    });
    if (isDryRun) return found;

    const taken = [found.filter(({ wasLive }) => !wasLive)];
    const toDelete = found.filter(({ wasLive }) => wasLive);
    for (const [stamp, items] of groupBy(toDelete, (item) => item.stamp)) {
      const after = { ...form.deletedFilter(), [form.deletion]: stamp.id };
      const write = (filter: Fields) => job.write(holder, filter, stamping(holder, stamp));
      taken.push(await change(job, holder, items, { before: live, after, write }));
      job.count(holder, taken.at(-1)!.length);
    }
    return taken.flat();
  }

  for (let level: ByStore = new Map(roots.length > 0 ? [[graph.root, byKey()]] : []); level.size > 0;) {
    const next: ByStore = new Map();
    for (const [store, members] of level) {
      for (const relation of graph.relationsTo(store, 'cascade')) {
        for (const doomed of await follow(relation, store, members)) {
          entryOf(next, relation.child, () => new Map()).set(doomed.key, doomed);
        }
      }
    }
    level = next;
  }
  return met;
}

/** Deletes everything that cascades from roots which are deleted. */
export async function deleteDescendants(job: Job, roots: readonly Doomed[]): Promise<void> {
  await walk(job, roots, false);
}

/** Fails if a live document that would stay refers, by `'restrict'`, to one that would go with these roots. */
export async function refuseIfRestricted(job: Job, roots: readonly Doomed[]): Promise<void> {
  const { graph } = job;
  if (![...graph.reached].some((store) => graph.relationsTo(store, 'restrict').length > 0)) return;
  const doomed = await walk(job, roots, true);
  for (const [store, all] of doomed) {
    const relations = graph.relationsTo(store, 'restrict');
    const members = new Map(relations.length > 0 ? [...all].filter(([, { wasLive }]) => wasLive) : []);
    for (const relation of members.size > 0 ? relations : []) {
      const live = relation.child.form?.liveFilter() ?? {};
      await visitChildren(job, relation, { store, members }, live, (row, parents) => {
        if (doomed.get(relation.child)?.has(identify(row).key)) return;
        const subject = { model: relation.holder.modelName, path: relation.schemaPath.path };
        throw errors.restricted(subject, row._id, store.bases[0]!.modelName, parents[0]!.id);
      });
    }
  }
}
