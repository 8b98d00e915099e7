import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Failure, Sync } from '../store/sync';
import type { Relation } from './relations';
import { settle } from './settle';

/** One sync of some parents, for all the writes that asked for it before it started. */
interface Run {
  readonly parents: Map<string, unknown>;
  readonly failures: Failure[];
  readonly done: Promise<boolean>;
  /** Starts when this one ends. */
  next?: Run;
}

/** A write that bears on more parents than this is a batch, which would hold up the small writes beside it. */
const MAX_SHARED = 100;

/** The run that is under way for each parent, among runs with the same settings. */
const running = new WeakMap<Relation, Map<string, Run>>();

/**
 * `settle`, shared among the writes of this process. A run that is under way may have read the children before the
 * caller's write, so the caller joins the next. A busy parent then costs two runs, however many write to it at once.
 */
export async function settleShared(
  relation: Relation,
  parents: ReadonlyMap<string, unknown>,
  sync: Sync,
): Promise<boolean> {
  if (sync.session || sync.signal || parents.size > MAX_SHARED) return settle(relation, parents.values(), sync);
  const runs = entryOf(running, relation, () => new Map());
  const settings = sync.writeConcern || sync.maxTimeMS ? idKey([{ ...sync.writeConcern }, sync.maxTimeMS]) : '';

  async function perform(run: Omit<Run, 'done'>): Promise<boolean> {
    const keys = Array.from(run.parents.keys(), (key) => settings + key);
    for (const key of keys) runs.set(key, run as Run);
    try {
      const onFailure = (failure: Failure): void => void run.failures.push(failure);
      const hasSuccessor = (id: unknown): boolean => run.next?.parents.has(idKey(id)) ?? false;
      return await settle(relation, run.parents.values(), { ...sync, onFailure }, hasSuccessor);
    } finally {
      for (const key of keys) if (runs.get(key) === run) runs.delete(key);
    }
  }

  function newRun(after: Run | undefined): Run {
    const run = { parents: new Map(parents), failures: [] };
    const start = (): Promise<boolean> => perform(run);
    return Object.assign(run, { done: after ? after.done.then(start, start) : start() });
  }

  const current = Array.from(parents.keys(), (key) => runs.get(settings + key)).find(Boolean);
  if (current?.next) for (const [key, id] of parents) current.next.parents.set(key, id);
  const run = current ? (current.next ??= newRun(current)) : newRun(undefined);
  const isChanged = await run.done;
  for (const failure of run.failures) if (parents.has(idKey(failure.id))) sync.onFailure(failure);
  return isChanged;
}
