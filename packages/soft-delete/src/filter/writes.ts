import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { isTimeSeries, type Settings } from '../settings';
import { touchesStored } from '../strict/stored-keys';
import { and, choosesState, dependsOn } from './conditions';
import { withinScope, type Scope } from './scope';

/**
 * An upsert copies its filter's equalities into the document that it inserts, but none from an `$or` of two branches.
 * The second branch here matches no value that an app stores.
 */
const uncopied = (path: string, test: unknown): Fields => ({
  $or: [{ [path]: test }, { [path]: { $type: 'minKey' } }],
});

/** A filter that matches the same documents, and gives an upsert no value for a stored field. */
function withoutStoredEqualities(filter: unknown, settings: Settings): unknown {
  if (!isPlainObject(filter)) return filter;
  const entries = Object.entries(filter);
  const isStored = ([key, test]: [string, unknown]): boolean => touchesStored(settings.form, key, test);
  const inside = (parts: unknown[]): unknown[] => parts.map((part) => withoutStoredEqualities(part, settings));
  const rest = entries
    .filter((entry) => !isStored(entry))
    .map(([key, test]) => [key, (key === '$and' || key === '$or') && Array.isArray(test) ? inside(test) : test]);
  return entries
    .filter(isStored)
    .reduce((all, [key, test]) => and(all, uncopied(key, test)), Object.fromEntries(rest) as Fields);
}

/** The server refuses a write to a time series that has a condition outside its meta field. */
function cannotTestState(model: AnyModel, { form }: Settings): boolean {
  return isTimeSeries(model) && !form.statePath.startsWith(`${model.schema.options.timeseries!.metaField}.`);
}

/** The filter that an update, a replace or a delete sends. */
export function writeFilterOf(
  model: AnyModel,
  settings: Settings,
  given: unknown,
  scope: Scope,
  isUpsert: boolean,
): unknown {
  if (scope === 'live' && cannotTestState(model, settings)) return given;
  if (!isUpsert) return withinScope(given, scope, settings);
  const { form, strict } = settings;
  const filter = strict ? withoutStoredEqualities(given, settings) : given;
  // Where no flag is stored, the test for live is an equality, and the server refuses an upsert with two on one path.
  const wouldRepeat = form.flag === false && scope === 'live' && dependsOn(filter, form.at);
  if (wouldRepeat && !choosesState(filter, settings)) return and(filter, uncopied(form.at, null));
  return withinScope(filter, scope, settings);
}
