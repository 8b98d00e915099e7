import type { Document } from 'mongoose';
import type { AnyModel, AnyQuery } from '../types';
import { entryOf } from '../values/groups';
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

type UseConnection = (this: AnyModel, connection: unknown) => unknown;

/** The key of the collection that `save()` writes to. Each copy of Mongoose has its own. */
const collectionKeys = new WeakMap<object, symbol>();

function findCollectionKey(prototype: object): symbol {
  const isKey = ({ description }: symbol): boolean => description === 'mongoose#Model#collection';
  return Object.getOwnPropertySymbols(prototype).find(isKey) ?? findCollectionKey(Object.getPrototypeOf(prototype));
}

/** Returns what sends every write of a model through `routes`: after its pre hooks and casting, before its post hooks. */
export function defineRouting(routes: WriteRoutes): (model: AnyModel) => void {
  const ofModel: PropertyDescriptor = {
    configurable: true,
    get(this: AnyModel) {
      return routes.ofModel(this);
    },
    set(this: AnyModel) {
      routes.moved(this);
    },
  };
  const ofSave: PropertyDescriptor = {
    configurable: true,
    get(this: Document) {
      return routes.ofSave(this.constructor as AnyModel, this);
    },
    set() {},
  };

  function routeSaves(model: AnyModel): void {
    const key = entryOf(collectionKeys, model.base, () => findCollectionKey(model.prototype as object));
    Object.defineProperty(model.prototype, key, ofSave);
  }

  /** A query gets its collection as it is made, so a facade that a hook puts on it later lies above this one. */
  function routeQueries(inner: QueryConstructor): QueryConstructor {
    const Query: QueryConstructor = function (filter, options, of, collection) {
      const isOwn = of && (collection === of.collection || collection === routes.ofModel(of));
      inner.call(this, filter, options, of, isOwn ? routes.ofQuery(of, this) : collection);
    };
    Query.prototype = inner.prototype as object;
    return Object.assign(Query, inner);
  }

  function routeAgain(inner: UseConnection): UseConnection {
    return function useConnection(connection) {
      const result = inner.call(this, connection);
      routeSaves(this);
      return result;
    };
  }

  return function routeWrites(model) {
    Object.defineProperty(model, '$__collection', ofModel);
    routeSaves(model);
    wrapMember(model, 'Query', routeQueries);
    wrapMember(model, 'useConnection', routeAgain);
  };
}
