import type { AnyQuery } from '../types';
import { entryOf } from '../values/groups';
import { operationOf } from './queries';

/** A name that is put together anew has to be hashed anew, for every query. */
const stepNames = new Map<string | undefined, string>();

/**
 * Wraps the step of one query that talks to the server and hydrates. It runs after every pre hook, and before the
 * query's transforms and post hooks. It serves `find`, `findOne` and `findOneAnd...`.
 */
export function aroundFind(query: AnyQuery, around: (run: () => Promise<unknown>) => Promise<unknown>): void {
  const steps = query as unknown as Record<string, () => Promise<unknown>>;
  const name = entryOf(stepNames, operationOf(query), (operation) => `_${operation}`);
  const inner = steps[name]!;
  steps[name] = () => around(() => inner.call(query));
}
