import type { Change } from '../derived/derived';
import { Jobs } from '../derived/jobs';
import { STATE_COLLECTION } from './state';
import type { ChangeEvent } from './stream';
import { namespaceOf, type WatchList } from './watch-list';

const WRITES = new Set(['insert', 'update', 'replace', 'delete']);

/** Change events, merged into one job for each watcher. */
export class Backlog {
  events = 0;
  /** When the oldest event happened. */
  since: number | undefined;
  /** The stream's place after the last event. */
  token: unknown;
  /** Whether a collection was dropped or renamed, which changes documents without an event for each. */
  isReplaced = false;
  readonly jobs = new Jobs();
  readonly markers = new Set<string>();
  readonly #list: WatchList;

  constructor(list: WatchList) {
    this.#list = list;
  }

  add(event: ChangeEvent): void {
    const { operationType, ns, id, paths } = event;
    this.events++;
    this.token = event._id;
    this.since ??= event.wallTime?.getTime() ?? (event.clusterTime && event.clusterTime.high * 1000);
    if (!WRITES.has(operationType)) this.isReplaced = true;
    else if (ns!.coll === STATE_COLLECTION) {
      if (operationType === 'insert' || paths?.includes('sentAt')) this.markers.add(id as string);
    } else {
      const kind = operationType === 'replace' ? 'update' : (operationType as Change['kind']);
      const change = { kind, paths: (operationType === 'update' && paths) || undefined, isEvent: true };
      for (const watcher of this.#list.collections.get(namespaceOf(ns!))?.watchers ?? []) {
        if (watcher.watches(change)) this.jobs.add(watcher, change, [{ id }]);
      }
    }
  }
}
