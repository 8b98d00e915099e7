import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { batchesOf, LONGEST_DECLARED_CHAIN, type Onward, type Sync } from '../../store/sync';
import { copyPathOf } from '../declarations/layout';
import type { Occurrence } from '../occurrences/occurrence';
import { targetOf } from '../occurrences/target';
import { targetsOf } from '../occurrences/targets-of';
import type { Dependency } from '../relations/dependency';
import type { Hierarchy, Relation } from '../relations/hierarchy';
import type { Scope } from './compare';
import { canFanOut, fanOut } from './fan-out';
import { holderFilter } from './holder-filter';
import { holderOptions, passOn, reconcile, type Reconciled } from './reconcile';

/** The relations of one dependency that a write bears on. */
export interface Work {
  readonly dependency: Dependency;
  readonly relations: readonly Relation[];
  /** New sources seldom have holders, and one search for all is cheaper than an update for each. */
  readonly areNew?: boolean;
}

const SOURCES_PER_BATCH = 1000;

/** What has to follow from writing the copies of these relations, since other values may read them. */
function onwardOf(hierarchy: Hierarchy, relations: readonly Relation[], sync: Sync): Onward | undefined {
  const paths = relations.flatMap((relation) => relation.declaration.all.map((copy) => copyPathOf(relation, copy)));
  for (const { loops } of hierarchy.members) paths.push(...loops.map(({ path }) => path));
  return sync.onward(hierarchy.model, paths);
}

async function syncBatch(work: Work, ids: readonly unknown[], sync: Sync): Promise<void> {
  const { dependency, relations, areNew } = work;
  const { hierarchy } = dependency;
  const isDirect = (relation: Relation): boolean =>
    canFanOut(dependency, relation) && !onwardOf(hierarchy, [relation], sync);
  const direct = areNew ? [] : relations.filter(isDirect);
  const isDone = direct.length > 0 && (await fanOut(dependency, direct, ids, sync));
  const rest = isDone ? relations.filter((relation) => !direct.includes(relation)) : relations;
  if (rest.length === 0) return;

  const keys = new Set(ids.map((id) => targetOf(dependency, id).key));
  const signatures = new Set(rest.map(({ declaration }) => declaration.signature));
  const only = (occurrence: Occurrence): boolean =>
    signatures.has(occurrence.declaration.signature) &&
    targetsOf(occurrence).some((to) => to?.dependency.source === dependency.source && keys.has(to.key));
  const filter = holderFilter(hierarchy, rest, ids);
  for await (const holders of batchesOf(hierarchy.model, filter, holderOptions(hierarchy, sync))) {
    sync.signal?.throwIfAborted();
    const next = onwardOf(hierarchy, rest, sync);
    async function write(): Promise<void> {
      const { findings } = await reconcile(hierarchy, holders, sync, { only }, next);
      if (!next || sync.depth >= LONGEST_DECLARED_CHAIN) return;
      // Holders that were true already go on too: an earlier sync may have failed between them and the next level.
      const found = findings.filter(
        ({ occurrences, differences }) => occurrences.length > 0 && differences.every(({ error }) => error),
      );
      await passOn(hierarchy, found, sync, next);
    }
    await (next ? next.after(write) : write());
  }
}

/** Makes the copies of these sources true, to the end of every chain. */
export async function syncSources(work: Work, ids: Iterable<unknown>, sync: Sync): Promise<void> {
  for (const batch of chunkIds(ids, SOURCES_PER_BATCH)) {
    sync.signal?.throwIfAborted();
    await syncBatch(work, batch, sync);
  }
}

/** Makes these stored holders true, and then whatever reads their copies. `onFailure` hears of these holders only. */
export function syncHolders(
  hierarchy: Hierarchy,
  holders: readonly Fields[],
  sync: Sync,
  scope: Scope = {},
  onFailure = sync.onFailure,
): Promise<Reconciled> {
  const next = onwardOf(hierarchy, hierarchy.relations, sync);
  const write = (): Promise<Reconciled> => reconcile(hierarchy, holders, { ...sync, onFailure }, scope, next);
  return next ? next.after(write) : write();
}
