import { feedCursor, type QueryCursor } from '@mongoose-suite/core/adapter/cursor-batches';
import { completeBatch } from '@mongoose-suite/core/populate/per-holder';
import type { AnyModel, AnyQuery } from '@mongoose-suite/core/types';
import type { mongo } from 'mongoose';
import type { Choices } from '../choose/choose-paths';
import { loadLevels } from '../load/load-levels';
import { withoutReplaced } from './plan-query';

const FIRST_BATCH = 100;
const DEFAULT_BATCH = 1000;
const MAX_BATCH = 5000;

/** Makes a cursor fill its results a batch at a time. A batch is what has arrived, so it never waits for more. */
export function fillCursor(cursor: QueryCursor, driver: mongo.FindCursor, query: AnyQuery, choices: Choices): void {
  const { batchSize, tailable } = query.getOptions();
  // Left to itself, the server sends 16 MB at a time, which takes the driver many times that in heap.
  if (!batchSize && !tailable) driver.batchSize(DEFAULT_BATCH);
  let size = Math.min(batchSize || FIRST_BATCH, MAX_BATCH);
  let ready: object[] = [];
  let turn: Promise<unknown> = Promise.resolve();
  let failure: { error: unknown } | undefined;

  async function take(): Promise<object | null> {
    // Going on after a failed batch would pass over its documents without a word.
    if (failure) throw failure.error;
    if (ready.length > 0) return ready.pop()!;
    const first = (await driver.next()) as object | null;
    if (first === null) return null;
    try {
      const rows = [first, ...(driver.readBufferedDocuments(size - 1) as object[])];
      if (!batchSize) size = DEFAULT_BATCH;
      const docs = await withoutReplaced(query, choices, () => completeBatch(query, rows, true));
      await loadLevels([{ model: query.model as AnyModel, docs, choices, afterWrite: false }]);
      ready = docs.reverse();
    } catch (error) {
      failure = { error };
    }
    return take();
  }

  feedCursor(cursor, driver, {
    next: () => (turn = turn.then(take, take)),
    rewind() {
      ready = [];
      failure = undefined;
      driver.rewind();
    },
    close(...args: Parameters<mongo.FindCursor['close']>) {
      ready = [];
      return driver.close(...args);
    },
  });
}
