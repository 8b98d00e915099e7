import type { mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { batchesOf, readOptions, type Changed } from '../store/sync';
import { projecting } from '../values/paths';
import type { Write } from './write';

const MATCH_OPTIONS = ['collation', 'hint', 'let', 'sort', 'comment', 'ignoreUndefined'];

const MATCHES_PER_BATCH = 50_000;

/** The options of a read that finds the documents which a write with `options` matches, with `_id` and `fields`. */
export function matchOptions({ sync, model }: Write, options: Fields, fields: readonly string[]): mongo.FindOptions {
  const kept = MATCH_OPTIONS.filter((key) => options[key] != null).map((key) => [key, options[key]]);
  return { ...(Object.fromEntries(kept) as Fields), ...readOptions(sync, model), projection: projecting(fields) };
}

/** Yields what a filter matches now, in batches. A scan meets a document twice if it moves meanwhile. */
export async function* readMatches(
  write: Write,
  filter: Fields,
  options: Fields,
  fields: readonly string[],
): AsyncGenerator<Changed[]> {
  const settings = { ...matchOptions(write, { ...options, sort: undefined }, fields), batchSize: MATCHES_PER_BATCH };
  for await (const batch of batchesOf(write.model, filter, settings)) {
    yield batch.map((doc) => (fields.length > 0 ? { id: doc._id, before: doc } : { id: doc._id }));
  }
}
