import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readOptOut } from '../options';
import { and, choosesState, hideDeleted, narrow, type Hiding } from './conditions';

// Both are query options, which `clone()` and `toConstructor()` carry along and the driver ignores.
const ONLY_DELETED = 'softDelete:onlyDeleted';
const ADDED = 'softDelete:added';

/** The options by which a query chooses its scope. */
export const SCOPE_OPTIONS = ['ignoreSoftDelete', ONLY_DELETED, ADDED];

/** Which documents an operation sees. */
export type Scope = 'live' | 'deleted' | 'all';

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

export function scopeOf(model: AnyModel, options: Fields): Scope {
  const optsOut = readOptOut(model.modelName, options);
  if (options[ONLY_DELETED] === true) return 'deleted';
  return optsOut ? 'all' : 'live';
}

/** A filter without the condition that an earlier cursor of the query wrote into it. */
export function ownFilterOf(filter: unknown, options: Fields): unknown {
  const added = options[ADDED] as Added | undefined;
  if (!added || !isPlainObject(filter) || !Array.isArray(filter.$and)) return filter;
  if (JSON.stringify(filter.$and[added.at]) !== added.json) return filter;
  const { $and, ...rest } = filter;
  return $and.length === 1 ? rest : { ...rest, $and: $and.toSpliced(added.at, 1) };
}

/** A filter that matches nothing outside a scope. */
export function withinScope(filter: unknown, scope: Scope, hiding: Hiding): unknown {
  if (scope === 'deleted') return narrow(filter, hiding.form.statePath, hiding.form.deletedTest());
  return scope === 'all' ? filter : hideDeleted(filter, hiding);
}

/** A cursor reads the query's own filter, so the condition goes there, and its place is noted for a later run. */
export function scopeCursor(query: AnyQuery, hiding: Hiding): void {
  const { model } = query;
  const { form } = hiding;
  const options = query.getOptions() as Fields;
  const own = ownFilterOf(query.getFilter(), options);
  const scope = scopeOf(model, options);
  if (scope === 'all' || (scope === 'live' && choosesState(own, hiding))) {
    delete options[ADDED];
    return void query.setQuery(own as Fields);
  }
  const condition = { [form.statePath]: model.base.trusted(scope === 'live' ? form.liveTest() : form.deletedTest()) };
  const filter = and(own, condition);
  options[ADDED] = { at: (filter.$and as unknown[]).length - 1, json: JSON.stringify(condition) } satisfies Added;
  query.setQuery(filter);
}
