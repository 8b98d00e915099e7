import type { AnyModel, AnyQuery, Fields } from '../types';

interface QueryInternals {
  op?: string;
  mongooseCollection: object;
}

/** What the queries of this model alone inherit from: the place of query helpers and of wrappers. */
export function queryPrototypeOf(model: AnyModel): Fields {
  return (model as unknown as { Query: { prototype: Fields } }).Query.prototype;
}

/** The operation that a query will run, such as `findOne`. */
export function operationOf(query: AnyQuery): string | undefined {
  return (query as unknown as QueryInternals).op;
}

/**
 * Puts a facade between one query and its collection, below every hook.
 * `overrides` gets the collection that was there and returns the methods to replace.
 */
export function interceptCollection<Collection extends object>(
  query: AnyQuery,
  overrides: (collection: Collection) => object,
): void {
  const internals = query as unknown as QueryInternals;
  const collection = internals.mongooseCollection as Collection;
  internals.mongooseCollection = Object.assign(Object.create(collection) as object, overrides(collection));
}
