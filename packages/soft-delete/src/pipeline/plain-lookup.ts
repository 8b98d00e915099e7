import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { matchLive, nameOf, type FilteredCollection, type Stage } from './stages';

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

/** Stages that pass documents on without making any field an array. */
const KEEP_FIELDS = new Set(['$match', '$sort', '$skip', '$limit', '$sample', '$unwind']);

/** Whether a `$lookup` finds at most one document: it seeks an `_id` by a stored field that holds one value. */
export function isToOne(lookup: Fields, before: readonly Stage[], holdsOneValue: (path: string) => boolean): boolean {
  const { localField, foreignField, as } = lookup;
  // An `$unwind` that the server joins with its `$lookup` leaves a different trace of an empty dotted `as`.
  if (foreignField !== '_id' || typeof localField !== 'string' || String(as).includes('.')) return false;
  const topKeyOf = (path: unknown): string | undefined => String(path).split('.')[0];
  const leavesItAlone = (stage: Stage): boolean =>
    KEEP_FIELDS.has(nameOf(stage)) ||
    (isPlainObject(stage?.$lookup) && topKeyOf(stage.$lookup.as) !== topKeyOf(localField));
  return holdsOneValue(localField) && before.every(leavesItAlone);
}

/** A `$lookup` as it is, and then its deleted documents taken out. The server runs this form fastest. */
export function filterOutput(lookup: Fields, { form }: FilteredCollection): FilteredLookup {
  const as = String(lookup.as);
  const live = { $filter: { input: `$${as}`, cond: form.liveExpression('$$this') } };
  return { stages: [{ $lookup: lookup }, { $addFields: { [as]: live } }] };
}

/**
 * Filters a `$lookup` that may find many documents. A pipeline costs a query plan for each input document.
 * A stage between a `$lookup` and its `$unwind` makes the server build the whole array, which can fail.
 */
export function filterPlainLookup(
  lookup: Fields,
  following: readonly Stage[],
  source: FilteredCollection,
): FilteredLookup {
  const as = String(lookup.as);
  const next = unwindOf(following[0], as);
  if (next && !next.preserveNullAndEmptyArrays && next.includeArrayIndex == null) {
    return { stages: [{ $lookup: lookup }], afterNext: matchLive(source, `${as}.`) };
  }
  const unwind = unwindOf(
    following.find((stage) => !isMovable(stage)),
    as,
  );
  if (unwind || source.isIndexedForLiveOnly(String(lookup.foreignField))) {
    return { stages: [{ $lookup: { ...lookup, pipeline: [matchLive(source)] } }] };
  }
  return filterOutput(lookup, source);
}
