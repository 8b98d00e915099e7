import type { Fields } from '@mongoose-suite/core/types';
import { errors } from '../../errors';
import { pick } from '../../values/paths';
import { sameValue } from '../../values/same-value';
import type { Copy } from '../declarations/declaration';

/** For each `compute`, its last call by the worker, until it is known to be unsteady. */
const lastCalls = new WeakMap<Copy, { source: Fields; value: unknown } | 'unsteady'>();

/** What a `compute` gives for a stored source. */
export function compute(copy: Copy, source: Fields): unknown {
  const value = copy.compute!(pick(source, [['_id'], ...copy.from]) as Fields);
  if (typeof (value as Partial<Promise<unknown>> | null | undefined)?.then !== 'function') return value;
  Promise.resolve(value).catch(() => {});
  throw errors.asyncCompute();
}

export function noteComputed(copy: Copy, source: Fields, value: unknown): void {
  if (lastCalls.get(copy) !== 'unsteady') lastCalls.set(copy, { source, value });
}

/**
 * Whether a `compute` gives another value for the same source, such as the time, as repeating its last call shows.
 * Each write of such a copy comes back to the worker as an event, and would look stale again for ever.
 */
export function isUnsteady(copy: Copy): boolean {
  const last = lastCalls.get(copy);
  if (typeof last !== 'object') return last === 'unsteady';
  try {
    if (sameValue(compute(copy, last.source), last.value)) return false;
  } catch {
    // It did not throw the last time.
  }
  lastCalls.set(copy, 'unsteady');
  return true;
}
