import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Change, Job, Watcher } from '../derived/derived';
import type { Sync } from '../store/sync';
import { overlaps, startsWith } from '../values/paths';
import type { Copy } from './declarations/declaration';
import { isUnsteady } from './occurrences/compute';
import { isPlural, type Occurrence } from './occurrences/occurrence';
import { affectedPathsAt, matters, type AffectedPath } from './relations/affected-paths';
import { atRelation, hasCopies, type Hierarchy } from './relations/hierarchy';
import type { Scope } from './sync/compare';
import { HOLDERS_PER_BATCH, readHolders } from './sync/reconcile';
import { syncHolders } from './sync/sync-sources';

/** A holder that was written. */
interface ChangedHolder {
  readonly id: unknown;
  /** The paths of each update event, in order. */
  readonly updates: (readonly string[])[];
  /** Whether there were only events that wrote copies, as any sync does. */
  isEcho: boolean;
  /** The holder, if an insert was its only change. It spares reading it. */
  inserted: Fields | undefined;
}

/** Whether a raw write changed which source is meant and left the copy, so that the copy is an earlier source's. */
function isLeftBehind({ updates }: ChangedHolder, occurrence: Occurrence, copy: Copy): boolean {
  const { hierarchy, declaration } = occurrence;
  const prefix = occurrence.prefix.split('.').slice(0, -1);
  const resolution = hierarchy.resolutionOf(declaration);
  const refs = [
    [...prefix, ...declaration.field.keys],
    ...(resolution.kind === 'path' ? [resolution.keys, [...prefix, ...resolution.keys]] : []),
    ...declaration.within.map((path) => path.split('.')),
  ];
  let isBehind = false;
  for (const update of updates) {
    const paths = update.map((path) => path.split('.'));
    // A later write of an array of copies is for one of its entries, and carries the others over as they were.
    if (paths.some((keys) => overlaps(keys, [...prefix, ...copy.keys]))) isBehind &&= isPlural(occurrence);
    else isBehind ||= paths.some((keys) => refs.some((ref) => startsWith(keys, ref)));
  }
  return isBehind;
}

async function syncChanged(
  hierarchy: Hierarchy,
  changed: ReadonlyMap<string, ChangedHolder>,
  sync: Sync,
): Promise<void> {
  const changeOf = ({ root }: Occurrence): ChangedHolder => changed.get(idKey(readPath(root, ['_id'])))!;
  const unsteady = new Map<Copy, boolean>();
  const scope: Scope = {
    covers: (occurrence, copy) => !copy.compute || !changeOf(occurrence).isEcho || !entryOf(unsteady, copy, isUnsteady),
    review: { trusts: (occurrence, copy) => !isLeftBehind(changeOf(occurrence), occurrence, copy) },
  };
  for (const keys of chunkIds(changed.keys(), HOLDERS_PER_BATCH)) {
    sync.signal?.throwIfAborted();
    const batch = keys.map((key) => changed.get(key)!);
    const known = batch.map(({ inserted }) => inserted).filter((doc) => doc !== undefined);
    const unknown = batch.filter(({ inserted }) => !inserted).map(({ id }) => id);
    // The sync changes these objects, so a second attempt reads the holders.
    for (const holder of batch) holder.inserted = undefined;
    await syncHolders(hierarchy, [...known, ...(await readHolders(hierarchy, unknown, sync))], sync, scope);
  }
}

/** Checks written holders against their sources, for the worker and after a commit. It leaves snapshots alone. */
export function watchHolders(hierarchy: Hierarchy): Watcher {
  const { model, members, relations } = hierarchy;
  const isWatching = relations.some(hasCopies);
  const affectedBy = ({ paths }: Change): AffectedPath[] | undefined =>
    paths?.flatMap((path) => affectedPathsAt(hierarchy, members, path)).filter(matters);

  function newJob(): Job {
    const changed = new Map<string, ChangedHolder>();
    return {
      add(change, docs) {
        const { isEvent = false, paths } = change;
        const isEcho = isEvent && !!affectedBy(change)?.every(({ kind }) => kind === 'copy');
        for (const { id, after } of docs) {
          const key = idKey(id);
          const inserted = changed.has(key) ? undefined : after;
          const holder = entryOf(changed, key, () => ({ id, updates: [], isEcho, inserted }));
          holder.inserted = inserted;
          holder.isEcho &&= isEcho;
          if (isEvent && paths) holder.updates.push(paths);
          else holder.updates.length = 0;
        }
      },
      sync: (sync) => syncChanged(hierarchy, changed, sync),
    };
  }

  return {
    model,
    at: atRelation(relations[0]!),
    mode: 'inline',
    watches: (change) => isWatching && change.kind !== 'delete' && affectedBy(change)?.length !== 0,
    fieldsBefore: () => [],
    newJob,
  };
}
