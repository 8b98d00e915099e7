import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readOptOut } from '../options';
import { and, hideDeleted, liveTest, mentionsFlag, narrow } from './conditions';

// Both are query options, which `clone()` and `toConstructor()` carry along and the driver ignores.
const ONLY_DELETED = 'softDelete:onlyDeleted';
const ADDED_AT = 'softDelete:addedAt';

export function withDeleted(this: AnyQuery): AnyQuery {
  return this.setOptions({ ignoreSoftDelete: true, [ONLY_DELETED]: false });
}

export function onlyDeleted(this: AnyQuery): AnyQuery {
  return this.setOptions({ [ONLY_DELETED]: true });
}

/** A filter without the condition that an earlier cursor of the query wrote into it. */
function ownFilterOf(filter: unknown, flag: string, options: Fields): unknown {
  const at = options[ADDED_AT];
  if (typeof at !== 'number' || !isPlainObject(filter) || !Array.isArray(filter.$and)) return filter;
  if (Object.keys(filter.$and[at] ?? {}).join() !== flag) return filter;
  const { $and, ...rest } = filter;
  return $and.length === 1 ? rest : { ...rest, $and: $and.toSpliced(at, 1) };
}

/** The filter that a query with these options sends. */
export function scopedFilterOf(model: AnyModel, flag: string, filter: unknown, options: Fields): unknown {
  const own = ownFilterOf(filter, flag, options);
  const optsOut = readOptOut(model.modelName, options.ignoreSoftDelete);
  if (options[ONLY_DELETED] === true) return narrow(own, flag, true);
  return optsOut ? own : hideDeleted(own, flag);
}

/** A cursor reads the query's own filter, so the condition goes there, and its place is noted for a later run. */
export function scopeCursor(query: AnyQuery, flag: string): void {
  const { model } = query;
  const options = query.getOptions() as Fields;
  const own = ownFilterOf(query.getFilter(), flag, options);
  const optsOut = readOptOut(model.modelName, options.ignoreSoftDelete);
  const isOnlyDeleted = options[ONLY_DELETED] === true;
  if (!isOnlyDeleted && (optsOut || mentionsFlag(own, flag))) {
    delete options[ADDED_AT];
    return void query.setQuery(own as Fields);
  }
  const filter = and(own, { [flag]: isOnlyDeleted || model.base.trusted(liveTest()) });
  options[ADDED_AT] = (filter.$and as unknown[]).length - 1;
  query.setQuery(filter);
}
