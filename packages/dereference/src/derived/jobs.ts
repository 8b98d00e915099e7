import { runEach } from '@mongoose-suite/core/database/sessions';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { retrying } from '../store/retry';
import type { Changed, Sync } from '../store/sync';
import type { Change, Job, Watcher } from './derived';

/** The changes of one write, one transaction or one batch of events, in one job for each watcher that they bear on. */
export class Jobs {
  readonly #jobs = new Map<Watcher, Job>();

  /** The watcher has to watch the change. */
  add(watcher: Watcher, change: Change, docs: readonly Changed[]): void {
    entryOf(this.#jobs, watcher, () => watcher.newJob()).add(change, docs);
  }

  async sync(sync: Sync): Promise<void> {
    await runEach(sync.session, [...this.#jobs.values()], (job) => retrying(sync, () => job.sync(sync)));
  }
}

/** What any of these watchers needs from before a change that they watch. */
export const fieldsBeforeOf = (watchers: readonly Watcher[], change: Change): string[] => [
  ...new Set(watchers.flatMap((watcher) => watcher.fieldsBefore(change))),
];
