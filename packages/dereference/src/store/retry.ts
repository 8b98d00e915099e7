import { setTimeout as delay } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import type { Sync } from './sync';

/** A member stepped down, shut down or could not be reached, or a cursor was lost with it. */
const PASSING_CODES = new Set([6, 7, 43, 89, 91, 134, 175, 189, 237, 262, 9001, 10107, 11600, 11602, 13435, 13436]);

const PAUSES_MS = [0, 100, 500];

/** Each level of a chain retries, and must not start again on what the level below gave up on. */
const givenUp = new WeakSet<object>();

function isPassing(error: unknown): boolean {
  if (typeof error !== 'object' || error === null || givenUp.has(error)) return false;
  const { code, name, errorResponse, result } = error as Partial<mongo.MongoBulkWriteError>;
  // A bulk write wraps the error that ended it.
  const codes = [code, result?.getWriteConcernError?.()?.code];
  const names = [name, errorResponse?.name as unknown];
  return (
    codes.some((each) => PASSING_CODES.has(each as number)) ||
    names.some((each) => /^Mongo(Network|PoolCleared)/.test(String(each)))
  );
}

/**
 * Runs a sync again after a failover. The driver does not, since an `updateMany` is in general not safe to repeat;
 * a sync is. In a transaction the error has aborted it, and is for the caller to retry.
 */
export async function retrying(sync: Sync, run: () => Promise<void>): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await run();
    } catch (error) {
      if (sync.session?.inTransaction() || !isPassing(error)) throw error;
      const pause = PAUSES_MS[attempt];
      if (pause === undefined) givenUp.add(error as object);
      if (pause === undefined || sync.signal?.aborted) throw error;
      await delay(pause);
    }
  }
}
