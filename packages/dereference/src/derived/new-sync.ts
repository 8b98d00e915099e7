import type { AnyModel } from '@mongoose-suite/core/types';
import { errors } from '../errors';
import { inTransaction, type Onward, type Sync } from '../store/sync';
import { jobsAfterCommit } from './after-commit';
import { involvementOf } from './catalog';
import type { Change } from './derived';
import { fieldsBeforeOf, Jobs } from './jobs';

/** Circles are refused up front, but one through a ref that lists no models shows only in the data. */
const MAX_DEPTH = 1000;

function onward(this: Sync, model: AnyModel, paths: readonly string[]): Onward | undefined {
  const change: Change = { kind: 'update', paths };
  const watchers = involvementOf(model, 'recent').readers.filter(
    (watcher) => (this.followsAll || watcher.mode === 'inline') && watcher.watches(change),
  );
  if (watchers.length === 0) return undefined;
  const jobs = new Jobs();
  const below = { ...this, depth: this.depth + 1 };
  return {
    fieldsBefore: fieldsBeforeOf(watchers, change),
    add: (docs) => {
      const [first] = docs;
      if (!first) return;
      if (below.depth > MAX_DEPTH) {
        return this.onFailure({ id: first.id, error: errors.endlessChain(watchers[0]!.at, first.id) });
      }
      for (const watcher of watchers) {
        jobs.add(watcher, change, docs);
        if (inTransaction(this, model)) jobsAfterCommit(this, model).add(watcher, change, docs);
      }
    },
    after: async (write) => {
      const result = await write().catch(async (error: unknown) => {
        if (!inTransaction(this, model)) await jobs.sync(below).catch(() => {});
        throw error;
      });
      await jobs.sync(below);
      return result;
    },
  };
}

/** A sync that follows chains through every kind of derived value. */
export const newSync = (settings: Omit<Sync, 'depth' | 'onward'>): Sync => ({ depth: 0, onward, ...settings });
