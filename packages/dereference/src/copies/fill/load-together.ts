import { setImmediate } from 'node:timers';
import type { FillContext } from '../../derived/derived';
import { Sources } from '../occurrences/sources';
import type { Target } from '../occurrences/target';

interface Round {
  readonly targets: (readonly Target[])[];
  readonly loaded: Promise<Sources>;
  isOpen: boolean;
}

const rounds = new WeakMap<object, Round>();

/**
 * Reads sources in one query for all the documents that ask in the same turn of the event loop.
 * Mongoose validates documents side by side, and a session allows one command at a time.
 */
export function loadTogether({ model, session, maxTimeMS }: FillContext, targets: readonly Target[]): Promise<Sources> {
  const key = session ?? model;
  const last = rounds.get(key);
  if (last?.isOpen) {
    last.targets.push(targets);
    return last.loaded;
  }
  async function load(): Promise<Sources> {
    await new Promise((resolve) => setImmediate(resolve));
    if (session) await last?.loaded.catch(() => {});
    round.isOpen = false;
    try {
      const sources = new Sources({ connection: model.db, session, maxTimeMS });
      await sources.load(round.targets.flat());
      return sources;
    } finally {
      if (rounds.get(key) === round) rounds.delete(key);
    }
  }
  const round: Round = { targets: [targets], isOpen: true, loaded: load() };
  rounds.set(key, round);
  return round.loaded;
}
