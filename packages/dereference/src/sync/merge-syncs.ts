import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Feed } from '../links/feed';
import type { Failure, Sync } from './sync';
import { syncSources, type Work } from './sync-sources';

interface Turn {
  readonly running: Promise<unknown>;
  /** The run that starts when this one ends, shared by all who arrive meanwhile. */
  next?: Promise<Failure[]>;
}

const turns = new WeakMap<Feed, Map<string, Turn>>();

/**
 * Syncs one source, one run at a time within this process. A run that is under way may have read the source before
 * the caller's write, so the caller waits for the next, and a hot source costs two runs however many write to it.
 */
export async function syncInTurn(work: Work, id: unknown, sync: Sync): Promise<void> {
  const { feed, links } = work;
  const bySource = entryOf(turns, feed, () => new Map());
  const key = `${links.map((link) => feed.links.indexOf(link)).join()} ${idKey(id)}`;

  function start(): Promise<Failure[]> {
    const failures: Failure[] = [];
    const onFailure = (failure: Failure): void => void (failures[0] ??= failure);
    const running = syncSources([work], [id], { ...sync, onFailure })
      .then(() => failures)
      .finally(() => {
        if (!bySource.get(key)?.next) bySource.delete(key);
      });
    bySource.set(key, { running });
    return running;
  }

  const turn = bySource.get(key);
  (await (turn ? (turn.next ??= turn.running.then(start, start)) : start())).forEach(sync.onFailure);
}
