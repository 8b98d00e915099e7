import { Jobs } from '../derived/jobs';
import type { Sync } from '../store/sync';
import type { Backlog } from './backlog';
import { EVENTS_PER_BATCH } from './stream';

/** A burst is over when no such event has come for this long. */
const QUIET_MS = 200;

/** A steady trickle never pauses, and its values must not stay stale for ever. */
const LONGEST_WAIT_MS = 10_000;

/**
 * The watchers that needed a document from before an event that had no pre-image. Each has to go over all its values,
 * so that waits until the burst of such events is over, or until someone waits for the worker.
 */
export class Rechecks {
  #jobs: Jobs | undefined;
  #firstAt = 0;
  #lastAt = 0;

  get isEmpty(): boolean {
    return !this.#jobs;
  }

  /** Notes what a backlog calls for, and runs all that is waiting if it is due or the stream is about to be closed. */
  async take({ uninformed, markers, events }: Backlog, sync: Sync, isLast: boolean): Promise<void> {
    const now = performance.now();
    if (this.isEmpty) this.#firstAt = now;
    for (const [watcher, change] of uninformed) {
      (this.#jobs ??= new Jobs()).add(watcher, change, [{ id: undefined }]);
      this.#lastAt = now;
    }
    // After a full backlog more events are waiting, so the burst may only seem to be over.
    const isOver = now - this.#lastAt >= QUIET_MS || now - this.#firstAt >= LONGEST_WAIT_MS;
    if (markers.size === 0 && !isLast && !(isOver && events < EVENTS_PER_BATCH)) return;
    await this.#jobs?.sync(sync);
    this.#jobs = undefined;
  }
}
