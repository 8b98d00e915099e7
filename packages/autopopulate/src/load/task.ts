import { interceptRead, type Read } from '@mongoose-suite/core/database/reads';
import { shareRead } from '@mongoose-suite/core/database/shared-reads';
import { populateEachAlone } from '@mongoose-suite/core/populate/per-holder';
import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { countPlainPopulates, depthOptions, type Depth } from '../depth';
import type { Batch } from './requests';

/** A query that waits for its level: for rows, or for its own results to be filled. */
export interface Stop {
  readonly read: Read | undefined;
  readonly batch: Batch | undefined;
  resolve(rows?: Fields[]): void;
  reject(error: unknown): void;
}

/** Starts the queries of a task. Each must get `options` among its own. */
type Work = (options: Fields) => Promise<unknown>;

/**
 * One path's loading. It runs ordinary queries, with all their hooks, and halts wherever one of them can share work
 * with the other tasks of its level. Its queries carry it in their option `populateTask`. Its fields are private, so
 * that those options still print and serialize.
 */
export class Task {
  readonly #depth: Depth;
  readonly #keyPath: string;
  readonly #watched = new WeakSet<AnyQuery>();
  #work: Work | undefined;
  #stops: Stop[] = [];
  #failure: { error: unknown } | undefined;
  #isAlone = false;
  #wake: (() => void) | undefined;
  readonly #deferred: Batch[] | undefined;

  /** With `deferred`, results wait there to be filled after the task, and their queries do not halt for that. */
  constructor(depth: Depth, keyPath: string, work: Work, deferred?: Batch[]) {
    this.#depth = depth;
    this.#keyPath = keyPath;
    this.#work = work;
    this.#deferred = deferred;
  }

  /** The running task that a query with these options works for. */
  static of(options: unknown): Task | undefined {
    const task = (options as Fields | null | undefined)?.populateTask;
    return task instanceof Task && task.#work ? task : undefined;
  }

  get stops(): readonly Stop[] {
    return this.#stops;
  }

  get failure(): { error: unknown } | undefined {
    return this.#failure;
  }

  /** Starts the work, and resolves when it halts or ends. */
  start(): Promise<void> {
    const end = (failure?: { error: unknown }): void => {
      this.#failure = failure;
      // A populated document keeps its populate options, and must not keep the whole level through them.
      this.#work = undefined;
      this.#wake?.();
    };
    this.#run().then(
      () => end(),
      (error: unknown) => end({ error }),
    );
    return this.#halted();
  }

  /** Does the work with no halt. It is for a task that has nothing to share: no other task, and no level below it. */
  runAlone(): Promise<unknown> {
    this.#isAlone = true;
    return this.#run().finally(() => (this.#work = undefined));
  }

  /** Lets the stops among `due` go on, and resolves when the task halts again or ends. */
  resume(due: ReadonlySet<Stop>, release: (stop: Stop) => void): Promise<void> {
    const own = this.#stops.filter((stop) => due.has(stop));
    this.#stops = this.#stops.filter((stop) => !due.has(stop));
    own.forEach(release);
    return this.#halted();
  }

  /** Routes a query's read through the level. */
  watch(query: AnyQuery): void {
    if (this.#watched.has(query)) return;
    this.#watched.add(query);
    interceptRead(query, this.#keyPath, (read) => {
      // The target may lack the plugin, whose hook would do this.
      countPlainPopulates(query, this.#depth);
      return this.#work && !this.#isAlone ? (this.#halt(read, undefined) as Promise<Fields[]>) : shareRead(read);
    });
    populateEachAlone(query);
  }

  /** Has the next level fill a query's results. `undefined` if this task leads to no next level. */
  fill(batch: Batch): Promise<unknown> | undefined {
    if (this.#isAlone) return undefined;
    return this.#deferred ? Promise.resolve(this.#deferred.push(batch)) : this.#halt(undefined, batch);
  }

  #run(): Promise<unknown> {
    const options = depthOptions(this.#depth);
    options.populateTask = this;
    return this.#work!(options);
  }

  #halted(): Promise<void> {
    if (!this.#work || this.#stops.length > 0) return Promise.resolve();
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #halt(read: Read | undefined, batch: Batch | undefined): Promise<Fields[] | undefined> {
    return new Promise((resolve, reject) => {
      this.#stops.push({ read, batch, resolve, reject });
      this.#wake?.();
    });
  }
}
