import { groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Change, Job, Watcher } from '../derived/derived';
import { SharedRuns } from '../store/shared-runs';
import type { Failure, Sync } from '../store/sync';
import { bareKeys } from '../values/paths';
import { dependencyOf, relationsReading, sourcesOf, type Dependency } from './relations/dependency';
import { atRelation, hasCopies, type Hierarchy, type Relation } from './relations/hierarchy';
import { syncSources } from './sync/sync-sources';

/** Sources that changed, by `idKey`, and the relations that any of the changes bear on. */
interface ChangedSources {
  readonly relations: Set<Relation>;
  readonly ids: Map<string, unknown>;
}

/** Whether one run can stand for this sync and another's. Further down a chain, a run could wait for itself. */
const canShare = (sync: Sync): boolean =>
  !sync.session && !sync.writeConcern && !sync.maxTimeMS && !sync.followsAll && sync.depth === 0;

/** `relations` are those of the dependency that have one `sync` mode. */
function watcherOf(dependency: Dependency, relations: readonly Relation[]): Watcher {
  const runs = new SharedRuns<Failure[]>();

  function relationsFor({ kind, paths }: Change): readonly Relation[] {
    if (kind === 'delete') return relations.filter(({ declaration }) => declaration.onDelete === 'clear');
    return paths ? relationsReading({ ...dependency, relations }, paths.map(bareKeys)) : relations;
  }

  async function syncChanged({ relations: changed, ids }: ChangedSources, areNew: boolean, sync: Sync): Promise<void> {
    const work = { dependency, relations: relations.filter((relation) => changed.has(relation)), areNew };
    if (areNew || ids.size !== 1 || !canShare(sync)) return syncSources(work, ids.values(), sync);
    const kind = relations.map((relation) => Number(changed.has(relation))).join('');
    const failures = await runs.take(kind, ids, async (shared) => {
      const first: Failure[] = [];
      await syncSources(work, shared, { ...sync, onFailure: (failure) => void (first[0] ??= failure) });
      return first;
    });
    failures.forEach(sync.onFailure);
  }

  function newJob(): Job {
    const written: ChangedSources = { relations: new Set(), ids: new Map() };
    const inserted: ChangedSources = { relations: new Set(), ids: new Map() };
    return {
      add(change, docs) {
        const changed = change.kind === 'insert' ? inserted : written;
        for (const relation of relationsFor(change)) changed.relations.add(relation);
        for (const { id } of docs) changed.ids.set(idKey(id), id);
      },
      async sync(sync) {
        if (written.ids.size > 0) await syncChanged(written, false, sync);
        if (inserted.ids.size > 0) await syncChanged(inserted, true, sync);
      },
    };
  }

  return {
    model: dependency.source,
    at: atRelation(relations[0]!),
    mode: relations[0]!.declaration.sync,
    watches: (change) => relationsFor(change).length > 0,
    fieldsBefore: () => [],
    newJob,
  };
}

/** A watcher for each source that a hierarchy's copies can come from, and each `sync` mode. */
export function watchSources(hierarchy: Hierarchy): Watcher[] {
  const sources = new Set(hierarchy.relations.filter(hasCopies).flatMap((relation) => sourcesOf(hierarchy, relation)));
  return [...sources].flatMap((source) => {
    const dependency = dependencyOf(hierarchy, source);
    const byMode = groupBy(dependency.relations, ({ declaration }) => declaration.sync);
    return Array.from(byMode.values(), (relations) => watcherOf(dependency, relations));
  });
}
