import type { Failure, Sync } from './sync';

interface Turn {
  readonly running: Promise<unknown>;
  /** The run that starts when this one ends, shared by all who arrive meanwhile. */
  next?: Promise<Failure[]>;
}

/** Whether one run can stand for this sync and another's. Further down a chain, a run could wait for itself. */
export const canShare = (sync: Sync): boolean =>
  !sync.session && !sync.writeConcern && !sync.maxTimeMS && !sync.followsAll && sync.depth === 0;

/**
 * Runs the syncs of one key one at a time within this process. A run that is under way may have read before the
 * caller's write, so the caller waits for the next, and a busy document costs two runs however many write to it.
 */
export class Turns {
  readonly #turns = new Map<string, Turn>();

  async take(key: string, sync: Sync, run: (sync: Sync) => Promise<void>): Promise<void> {
    const start = (): Promise<Failure[]> => {
      const failures: Failure[] = [];
      const running = run({ ...sync, onFailure: (failure) => void (failures[0] ??= failure) })
        .then(() => failures)
        .finally(() => {
          if (!this.#turns.get(key)?.next) this.#turns.delete(key);
        });
      this.#turns.set(key, { running });
      return running;
    };
    const turn = this.#turns.get(key);
    (await (turn ? (turn.next ??= turn.running.then(start, start)) : start())).forEach(sync.onFailure);
  }
}
