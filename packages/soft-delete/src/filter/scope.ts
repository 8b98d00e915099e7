import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readOptOut } from '../options';
import { and, hideDeleted, liveTest, mentionsFlag, narrow } from './conditions';

// Both are query options, which `clone()` and `toConstructor()` carry along and the driver ignores.
const ONLY_DELETED = 'softDelete:onlyDeleted';
const ADDED = 'softDelete:added';

/** The condition that a cursor put in a filter's `$and`. */
interface Added {
  readonly at: number;
  readonly json: string;
}

export function withDeleted(this: AnyQuery): AnyQuery {
  Object.assign(this.getOptions(), { ignoreSoftDelete: true, [ONLY_DELETED]: false });
  return this;
}

export function onlyDeleted(this: AnyQuery): AnyQuery {
  Object.assign(this.getOptions(), { [ONLY_DELETED]: true });
  return this;
}

/** A filter without the condition that an earlier cursor of the query wrote into it. */
function ownFilterOf(filter: unknown, options: Fields): unknown {
  const added = options[ADDED] as Added | undefined;
  if (!added || !isPlainObject(filter) || !Array.isArray(filter.$and)) return filter;
  if (JSON.stringify(filter.$and[added.at]) !== added.json) return filter;
  const { $and, ...rest } = filter;
  return $and.length === 1 ? rest : { ...rest, $and: $and.toSpliced(added.at, 1) };
}

/** The filter that a query with these options sends. */
export function scopedFilterOf(model: AnyModel, flag: string, filter: unknown, options: Fields): unknown {
  const own = ownFilterOf(filter, options);
  const optsOut = readOptOut(model.modelName, options.ignoreSoftDelete);
  if (options[ONLY_DELETED] === true) return narrow(own, flag, true);
  return optsOut ? own : hideDeleted(own, flag);
}

/** A cursor reads the query's own filter, so the condition goes there, and its place is noted for a later run. */
export function scopeCursor(query: AnyQuery, flag: string): void {
  const { model } = query;
  const options = query.getOptions() as Fields;
  const own = ownFilterOf(query.getFilter(), options);
  const optsOut = readOptOut(model.modelName, options.ignoreSoftDelete);
  const isOnlyDeleted = options[ONLY_DELETED] === true;
  if (!isOnlyDeleted && (optsOut || mentionsFlag(own, flag))) {
    delete options[ADDED];
    return void query.setQuery(own as Fields);
  }
  const condition = { [flag]: isOnlyDeleted || model.base.trusted(liveTest()) };
  const filter = and(own, condition);
  options[ADDED] = { at: (filter.$and as unknown[]).length - 1, json: JSON.stringify(condition) } satisfies Added;
  query.setQuery(filter);
}
