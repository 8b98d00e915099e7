import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { matchLive, nameOf, type Source, type Stage } from './source';

/** What takes the place of a `$lookup`, and what must follow the stage after it. */
export interface FilteredLookup {
  readonly stages: readonly Stage[];
  readonly afterNext?: Stage;
}

/** The options of a stage that unwinds the field `as`. */
function unwindOf(stage: Stage | undefined, as: string): Fields | undefined {
  const body = stage?.$unwind;
  const options = isPlainObject(body) ? body : { path: body };
  return options.path === `$${as}` ? options : undefined;
}

/** The server moves these stages before a `$lookup` where it can, to join it with its `$unwind`. */
const isMovable = (stage: Stage): boolean => nameOf(stage) === '$match' || nameOf(stage) === '$sort';

/**
 * Filters a `$lookup` that has no pipeline in the cheapest way that is right. A pipeline costs a query plan for each
 * input document. A stage between a `$lookup` and its `$unwind` makes the server build the whole array, which can fail.
 */
export function filterPlainLookup(lookup: Fields, following: readonly Stage[], source: Source): FilteredLookup {
  const as = String(lookup.as);
  const next = unwindOf(following[0], as);
  if (next && !next.preserveNullAndEmptyArrays && next.includeArrayIndex == null) {
    return { stages: [{ $lookup: lookup }], afterNext: matchLive(`${as}.${source.flag}`) };
  }
  const unwind = unwindOf(
    following.find((stage) => !isMovable(stage)),
    as,
  );
  if (unwind || source.isIndexedForLiveOnly(String(lookup.foreignField))) {
    return { stages: [{ $lookup: { ...lookup, pipeline: [matchLive(source.flag)] } }] };
  }
  const live = { $filter: { input: `$${as}`, cond: { $ne: [`$$this.${source.flag}`, true] } } };
  return { stages: [{ $lookup: lookup }, { $addFields: { [as]: live } }] };
}
