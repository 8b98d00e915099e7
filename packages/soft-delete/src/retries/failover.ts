import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isInTransaction } from './upserts';

/** The server errors after which the driver sends a single-document write again: a primary or a connection is gone. */
const CODES = new Set<unknown>([6, 7, 89, 91, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436]);
const NAMES = /^Mongo(Network(Timeout)?|PoolCleared)Error$|^PoolClearedOnNetworkError$/;

/**
 * The driver repeats a `deleteOne` after a failover, but never an `updateMany`, since it cannot know that to be safe.
 * The plugin's writes are: each names the state that it leaves, so a document that has changed no longer matches.
 */
export async function retryAfterFailover<Result>(
  model: AnyModel,
  options: Fields,
  send: (isRetry: boolean) => Promise<Result>,
): Promise<Result> {
  try {
    return await send(false);
  } catch (error) {
    const { code, name } = (error ?? {}) as Fields;
    if (!CODES.has(code) && !NAMES.test(String(name))) throw error;
    if (isInTransaction(options) || !model.db.getClient().options.retryWrites) throw error;
    return send(true);
  }
}
