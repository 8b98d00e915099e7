import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import { and } from '../filter/conditions';
import { settingsOf } from '../settings';
import type { StoredForm } from '../stored-form';
import type { CascadedPurgeResult, PurgeResult } from '../types';
import { byIds, chunksOf } from './by-ids';
import { cascadingModelsOf, graphFrom, loneGraphOf, type Relation, type Store } from './graph';
import type { Call, Job } from './job';
import { filtersFor, identify, visitChildren, type Identified } from './references';
import { runJob } from './run-job';

type Found = Map<string, Identified>;

const removable = (form: StoredForm): Fields => ({ [form.statePath]: form.removableTest() });

function refuseIfInverted(model: AnyModel): void {
  const { seemsInverted, form } = settingsOf(model)!;
  if (seemsInverted) throw errors.invertedFlag({ model: model.modelName, path: form.statePath }, 'purge()');
}

/** Finds the deleted documents below the roots, level by level, and gives the removals that take them, deepest last. */
async function planRemovals(job: Job, roots: Found): Promise<(() => Promise<void>)[]> {
  const { graph } = job;
  const removals: (() => Promise<void>)[] = [];
  const met = new Map([[graph.root, new Set(roots.keys())]]);

  function plan({ holder, child }: Relation, filters: () => Fields[]): void {
    removals.push(async () => {
      for (const filter of filters())
        job.count(holder, await job.remove(holder, { ...filter, ...removable(child.form!) }));
    });
  }

  for (let level = new Map<Store, Found>([[graph.root, roots]]); level.size > 0;) {
    const next = new Map<Store, Found>();
    for (const [store, members] of level) {
      for (const relation of graph.relationsTo(store, 'cascade')) {
        const { child } = relation;
        if (relation.isExact && graph.relationsTo(child, 'cascade').length === 0) {
          plan(relation, () => filtersFor(relation, store, members.values()));
          continue;
        }
        const seen = entryOf(met, child, () => new Set());
        const found: Identified[] = [];
        await visitChildren(job, relation, { store, members }, removable(child.form!), (row) => {
          const item = identify(row);
          if (seen.has(item.key)) return;
          seen.add(item.key);
          found.push(item);
          entryOf(next, child, () => new Map()).set(item.key, item);
        });
        plan(relation, () => chunksOf(found).map(byIds));
      }
    }
    level = next;
  }
  return removals;
}

/** Each document goes before the one through which it was found, so the same call again still finds what is left. */
async function purgeWithDescendants(job: Job, filter: Fields): Promise<number> {
  const roots: Found = new Map();
  for await (const rows of job.readMatches(filter, { _id: 1 })) {
    for (const root of rows.map(identify)) roots.set(root.key, root);
  }
  if (roots.size === 0) return 0;
  for (const remove of (await planRemovals(job, roots)).reverse()) await remove();
  let purgedCount = 0;
  for (const chunk of chunksOf(roots.values())) purgedCount += await job.writeRoots(and(filter, byIds(chunk)));
  return purgedCount;
}

/** Removes the deleted matches for good, and with `cascade` the deleted documents that cascade refs lead to. */
export async function purgeMatches(call: Call, cascade: boolean): Promise<PurgeResult | CascadedPurgeResult> {
  const { model } = call;
  const graph = cascade ? graphFrom(call) : loneGraphOf(call);
  const holders = cascadingModelsOf(graph);
  for (const each of [model, ...holders]) refuseIfInverted(each);

  // The condition is in the query's own filter, so that it holds even if the query never reaches the job.
  const { form } = settingsOf(model)!;
  const filter = and(call.filter, { [form.statePath]: model.base.trusted(form.removableTest()) });
  const result = await runJob({ ...call, filter }, graph, undefined, async (job, sent) => {
    // A hook may have replaced the filter.
    const matches = and(sent, removable(form));
    const purgedCount = holders.length > 0 ? await purgeWithDescendants(job, matches) : await job.writeRoots(matches);
    return { purgedCount, cascaded: job.cascaded };
  });
  const { purgedCount = 0, cascaded = {} } = result ?? {};
  return cascade ? { purgedCount, cascaded } : { purgedCount };
}
