import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { runEach } from '@mongoose-suite/core/database/sessions';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Copy } from '../declarations/rule';
import type { Family } from '../links/family';
import type { Scope } from '../sync/changes';
import { HOLDERS_PER_BATCH, readHolders } from '../sync/reconcile';
import { isPlural, type Site } from '../sync/sites';
import { compute } from '../sync/sources';
import type { Sync } from '../sync/sync';
import { syncHolders, syncSources } from '../sync/sync-sources';
import { overlaps, startsWith } from '../values/paths';
import { sameValue } from '../values/same-value';
import type { Backlog, ChangedHolder } from './backlog';

/**
 * Finds the `compute` functions that give another value for the same source, such as the time. Each write of such a
 * copy comes back as an event and would look stale again, for ever.
 */
export class Unsteady {
  readonly #last = new Map<Copy, { source: Fields; value: unknown }>();
  readonly #found = new Set<Copy>();

  readonly note = (copy: Copy, source: Fields, value: unknown): void => void this.#last.set(copy, { source, value });

  /** Repeats the last call of each function. */
  find(): ReadonlySet<Copy> {
    for (const [copy, { source, value }] of this.#last) {
      try {
        if (!sameValue(compute(copy, source), value)) this.#found.add(copy);
      } catch {
        this.#found.add(copy);
      }
    }
    return this.#found;
  }
}

/** Whether a ref was changed and its copy was not, so that the copy is an earlier source's. */
function isLeftBehind({ updates }: ChangedHolder, site: Site, copy: Copy): boolean {
  const prefix = site.prefix.split('.').slice(0, -1);
  const aim = site.family.aimOf(site.rule);
  const refs = [
    [...prefix, ...site.rule.field.keys],
    ...(aim.kind === 'path' ? [aim.keys, [...prefix, ...aim.keys]] : []),
  ];
  let isBehind = false;
  for (const update of updates) {
    const paths = update.map((path) => path.split('.'));
    // A later write of an array of copies is for one of its entries, and carries the others over as they were.
    if (paths.some((keys) => overlaps(keys, [...prefix, ...copy.keys]))) isBehind &&= isPlural(site);
    else isBehind ||= paths.some((keys) => refs.some((ref) => startsWith(keys, ref)));
  }
  return isBehind;
}

async function applyHolders(
  family: Family,
  changed: ReadonlyMap<string, ChangedHolder>,
  sync: Sync,
  unsteady: ReadonlySet<Copy>,
): Promise<void> {
  const changeOf = (site: Site): ChangedHolder => changed.get(idKey(readPath(site.root, ['_id'])))!;
  const scope: Scope = {
    covers: (site, copy) => !unsteady.has(copy) || !changeOf(site).isEcho,
    review: { trusts: (site, copy) => !isLeftBehind(changeOf(site), site, copy) },
  };
  for (const ids of chunkIds(
    Array.from(changed.values(), ({ id }) => id),
    HOLDERS_PER_BATCH,
  )) {
    sync.signal?.throwIfAborted();
    await syncHolders(family, await readHolders(family, ids, sync), sync, scope);
  }
}

/** Makes true every copy that a backlog's events bear on. Doing it twice does no harm. */
export async function applyBacklog(backlog: Backlog, sync: Sync, unsteady: Unsteady): Promise<void> {
  for (const among of [backlog.sources, backlog.newSources]) {
    await runEach(undefined, [...among], ([feed, { links, ids }]) =>
      syncSources([{ feed, links: [...links], areNew: among === backlog.newSources }], [...ids.values()], sync),
    );
  }
  for (const [family, changed] of backlog.holders) await applyHolders(family, changed, sync, unsteady.find());
}
