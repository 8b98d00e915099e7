/** One sync of some documents, for all the writes that asked for it before it started. */
interface Run<Result> {
  readonly ids: Map<string, unknown>;
  readonly done: Promise<Result>;
  /** Starts when this one ends. */
  next?: Run<Result>;
}

/** `isInNext` says whether the document with this `idKey` is part of a run that starts when this one ends. */
type Work<Result> = (ids: Iterable<unknown>, isInNext: (key: string) => boolean) => Promise<Result>;

/**
 * Shares syncs among the writes of this process. A run that is under way may have read before the caller's write, so
 * the caller joins the next. A busy document then costs two runs, however many write to it at once.
 */
export class SharedRuns<Result> {
  readonly #running = new Map<string, Run<Result>>();

  /** Gives the result of a run that covers `ids`, which are by `idKey`. One caller's `work` stands for all of a `kind`. */
  take(kind: string, ids: ReadonlyMap<string, unknown>, work: Work<Result>): Promise<Result> {
    const newRun = (after?: Run<Result>): Run<Result> => {
      const run = { ids: new Map(ids) } as Run<Result>;
      const start = (): Promise<Result> => this.#perform(kind, run, work);
      return Object.assign(run, { done: after ? after.done.then(start, start) : start() });
    };
    const current = Array.from(ids.keys(), (key) => this.#running.get(kind + key)).find(Boolean);
    if (current?.next) for (const [key, id] of ids) current.next.ids.set(key, id);
    return (current ? (current.next ??= newRun(current)) : newRun()).done;
  }

  async #perform(kind: string, run: Run<Result>, work: Work<Result>): Promise<Result> {
    const keys = Array.from(run.ids.keys(), (key) => kind + key);
    for (const key of keys) this.#running.set(key, run);
    try {
      return await work(run.ids.values(), (key) => run.next?.ids.has(key) ?? false);
    } finally {
      for (const key of keys) if (this.#running.get(key) === run) this.#running.delete(key);
    }
  }
}
