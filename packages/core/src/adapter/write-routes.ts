import type { Document } from 'mongoose';
import type { AnyModel, AnyQuery } from '../types';
import { wrapMember } from '../wrap-member';

type Collection = AnyModel['collection'];

type QueryConstructor = (
  this: AnyQuery,
  filter: unknown,
  options: unknown,
  model?: AnyModel,
  collection?: Collection,
) => void;

/** Where a model's writes go in place of `Model.collection`, which stays as it is. */
export interface WriteRoutes {
  /** For `insertMany` and `bulkWrite`. It must give the same object until the model's collection changes. */
  ofModel(model: AnyModel): Collection;
  ofQuery(model: AnyModel, query: AnyQuery): Collection;
  ofSave(model: AnyModel, document: Document): Collection;
  /** The model has a new collection, or this is a subclass of it for another collection. */
  moved(model: AnyModel): void;
}

/** The key of the collection that `save()` writes to. */
function collectionSymbolOf(prototype: object): symbol {
  const isKey = ({ description }: symbol): boolean => description === 'mongoose#Model#collection';
  return Object.getOwnPropertySymbols(prototype).find(isKey) ?? collectionSymbolOf(Object.getPrototypeOf(prototype));
}

function routeSaves(model: AnyModel, routes: WriteRoutes): void {
  Object.defineProperty(model.prototype, collectionSymbolOf(model.prototype), {
    configurable: true,
    get(this: Document) {
      return routes.ofSave(this.constructor as AnyModel, this);
    },
    set() {},
  });
}

/** A query gets its collection as it is made, so a facade that a hook puts on it later lies above this one. */
function routeQueries(model: AnyModel, routes: WriteRoutes): void {
  wrapMember<QueryConstructor>(model, 'Query', (inner) => {
    const Query: QueryConstructor = function (filter, options, of, collection) {
      const isOwn = of && (collection === of.collection || collection === routes.ofModel(of));
      inner.call(this, filter, options, of, isOwn ? routes.ofQuery(of, this) : collection);
    };
    Query.prototype = inner.prototype as object;
    return Object.assign(Query, inner);
  });
}

/** Sends every write of a model through `routes`: after its pre hooks and casting, and before its post hooks. */
export function routeWrites(model: AnyModel, routes: WriteRoutes): void {
  Object.defineProperty(model, '$__collection', {
    configurable: true,
    get(this: AnyModel) {
      return routes.ofModel(this);
    },
    set(this: AnyModel) {
      routes.moved(this);
    },
  });
  routeSaves(model, routes);
  routeQueries(model, routes);
  wrapMember<(this: AnyModel, connection: unknown) => unknown>(
    model,
    'useConnection',
    (inner) =>
      function useConnection(connection) {
        const result = inner.call(this, connection);
        routeSaves(this, routes);
        return result;
      },
  );
}
