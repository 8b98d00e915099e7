import type { Change, Watcher } from '../derived/derived';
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
  /** The watchers that needed the document from before an event, which had no pre-image. */
  readonly uninformed = new Map<Watcher, Change>();
  readonly markers = new Set<string>();
  readonly #list: WatchList;

  constructor(list: WatchList) {
    this.#list = list;
  }

  add(event: ChangeEvent): void {
    const { operationType, ns, id, paths } = event;
    const before = event.fullDocumentBeforeChange ?? undefined;
    // A worker has given up the lease. That event is there only to end a pending read.
    if (ns?.coll === STATE_COLLECTION && id === 'worker') return;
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
        if (!watcher.watches(change)) continue;
        if (!before && watcher.fieldsBefore(change).length > 0) this.uninformed.set(watcher, change);
        else this.jobs.add(watcher, change, [{ id, before }]);
      }
    }
  }
}
