import type { AnyModel, Fields } from '../types';

interface QueryInternals {
  _applyTranslateAliases(): void;
  _castConditions(): void;
}

/**
 * A filter as a query on `model` would send it: cast, sanitised, with aliases and the discriminator key.
 * No hook runs, and the given filter stays as it is. It throws what the query would.
 */
export function sentFilterOf(model: AnyModel, filter: Fields): Fields {
  const query = model.where().find(filter).clone();
  const internals = query as unknown as QueryInternals;
  internals._applyTranslateAliases();
  internals._castConditions();
  const error = query.error();
  if (error) throw error;
  return query.getFilter() as Fields;
}
