import { interceptCollection } from '@mongoose-suite/core/adapter/queries';
import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { countPlainPopulates, type Depth } from '../depth';
import type { Batch } from './requests';
import { readAlone, type Collection, type Read } from './shared-reads';

/** A query that waits for its level: for rows, or for its own results to be filled. */
export interface Stop {
  readonly read: Read | undefined;
  readonly batch: Batch | undefined;
  resolve(rows?: Fields[]): void;
  reject(error: unknown): void;
}

const tasks = new WeakMap<Depth, Task>();

/** The running task that a query with this depth works for. */
export function taskOf(depth: Depth | undefined): Task | undefined {
  return depth && tasks.get(depth);
}

/**
 * One path's loading. It runs ordinary queries, with all their hooks, and halts wherever one of them can share work
 * with the other tasks of its level.
 */
export class Task {
  stops: Stop[] = [];
  failure: { error: unknown } | undefined;
  /** Where set, results wait here to be filled after the task, and their queries do not halt for it. */
  deferred: Batch[] | undefined;
  private ended = false;
  private wake: (() => void) | undefined;
  private readonly watched = new WeakSet<AnyQuery>();

  constructor(
    /** Goes into the options of the task's queries, and so must be no other task's. */
    readonly depth: Depth,
    private readonly keyPath: string,
    private readonly work: (task: Task) => Promise<unknown>,
  ) {}

  /** Starts the work, and resolves when it halts or ends. */
  start(): Promise<void> {
    tasks.set(this.depth, this);
    const end = (failure?: Task['failure']): void => {
      this.failure = failure;
      this.ended = true;
      tasks.delete(this.depth);
      this.wake?.();
    };
    this.work(this).then(
      () => end(),
      (error: unknown) => end({ error }),
    );
    return this.halted();
  }

  /** Resolves when the task has a stop, or has ended. */
  halted(): Promise<void> {
    if (this.ended || this.stops.length > 0) return Promise.resolve();
    return new Promise((resolve) => (this.wake = resolve));
  }

  /** Routes a query's read through the level. */
  watch(query: AnyQuery): void {
    if (this.watched.has(query)) return;
    this.watched.add(query);
    interceptCollection<Collection>(query, (collection) => ({
      find: (filter: Fields, options: Fields) => {
        if (options.explain) return collection.find(filter, options);
        // The target may lack the plugin, whose hook would do this.
        countPlainPopulates(query, this.depth);
        const read = { collection, source: query.model.collection, filter, options, keyPath: this.keyPath };
        return { toArray: () => (this.ended ? readAlone(read) : this.halt(read, undefined)) };
      },
    }));
  }

  /** Has the next level fill a query's results. */
  async fill(batch: Batch): Promise<void> {
    if (this.deferred) this.deferred.push(batch);
    else if (!this.ended) await this.halt(undefined, batch);
  }

  private halt(read: Read | undefined, batch: Batch | undefined): Promise<Fields[] | undefined> {
    return new Promise((resolve, reject) => {
      this.stops.push({ read, batch, resolve, reject });
      this.wake?.();
    });
  }
}
