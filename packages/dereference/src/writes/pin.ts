import { chunkByIds } from '@mongoose-suite/core/database/chunk-ids';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { conditionsOf, isBlurred } from '../derived/read-update';
import { and, oneOf } from '../store/guards';
import type { Changed } from '../store/sync';

/** The server goes through the list of hashes for each document. */
const HASHED_IDS_PER_WRITE = 1000;

function drawsLots(key: string, value: unknown): boolean {
  if (key === '$rand' || key === '$sampleRate') return true;
  if (key === '$where' || key === 'body') return /\brandom\b/i.test(String((value as Fields | null)?.code ?? value));
  if (key === '$literal' || !(Array.isArray(value) || isPlainObject(value))) return false;
  return Object.entries(value).some((entry) => drawsLots(...entry));
}

/**
 * A filter without its conditions that draw random numbers, which would give another answer each time that they are
 * evaluated. It matches whatever the filter can.
 */
export function steadyPartOf(filter: Fields): Fields {
  const isRandom = ([key, value]: [string, unknown]): boolean => key.startsWith('$') && drawsLots(key, value);
  if (!Object.entries(filter).some(isRandom)) return filter;
  const conditions = conditionsOf(filter).flatMap(([key, value]): [string, unknown][] =>
    key === '$expr' && isPlainObject(value) && Array.isArray(value.$and)
      ? value.$and.map((part) => [key, part])
      : [[key, value]],
  );
  return conditions.reduce(
    (steady, entry) => (isRandom(entry) ? steady : and(steady, Object.fromEntries([entry]))),
    {},
  );
}

/** For ids that a read with `filter` found: a filter that matches those that still match, and no other document. */
export function pin(filter: Fields, ids: readonly unknown[], collation?: unknown): Fields {
  const pinned = and(steadyPartOf(filter), { _id: oneOf(ids) });
  if (!ids.some((id) => isBlurred(id, collation))) return pinned;
  const hashes = ids.map(($literal) => ({ $toHashedIndexKey: { $literal } }));
  return and(pinned, { $expr: { $in: [{ $toHashedIndexKey: '$_id' }, hashes] } });
}

/** Splits documents into lists whose ids `pin` can take. */
export function chunksToPin(docs: readonly Changed[], collation: unknown): Changed[][] {
  const isHashed = docs.some(({ id }) => isBlurred(id, collation));
  return chunkByIds(docs, ({ id }) => id, isHashed ? HASHED_IDS_PER_WRITE : undefined);
}
