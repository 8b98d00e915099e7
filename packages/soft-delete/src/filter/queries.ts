import { addLastModelHook, addLastQueryHooks, type QueryHook } from '@mongoose-suite/core/adapter/compiled-hooks';
import { interceptCollection } from '@mongoose-suite/core/adapter/queries';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { retryUpsert } from '../retries/upserts';
import { settingsOf, type Settings } from '../settings';
import { replaceKeepingStored } from '../strict/replacements';
import { withoutStoredFields } from '../strict/updates';
import { isOwn } from './own-queries';
import { ownFilterOf, scopeCursor, scopeOf, withinScope } from './scope';
import { softDeleterFor } from './soft-deletes';
import { writeFilterOf } from './writes';

type Collection = Record<string, (...args: unknown[]) => unknown>;

/**
 * Gives the methods that stand between a query and its collection. A filter is narrowed there, on its way out. Written
 * into the query, the condition would defeat `requireFilter`, go with `clone()`, and be lost to a hook that replaces it.
 */
type Overrides = (method: string, collection: Collection, query: AnyQuery, settings: Settings) => Collection;

const forRead: Overrides = (method, collection, { model }, settings) => ({
  [method](...args) {
    const at = method === 'distinct' ? 1 : 0;
    const options = args.at(-1) as Fields;
    args[at] = withinScope(ownFilterOf(args[at], options), scopeOf(model, options), settings);
    return collection[method]!(...args);
  },
});

const forUpdate: Overrides = (method, collection, query, settings) => ({
  // With nothing to update, `findOneAndUpdate` sends a `findOne`.
  ...(method === 'findOneAndUpdate' && forRead('findOne', collection, query, settings)),
  [method](given, change, rest) {
    const { model } = query;
    const options = rest as Fields;
    const scope = scopeOf(model, options);
    const isUpsert = options.upsert === true;
    const filter = writeFilterOf(model, settings, ownFilterOf(given, options), scope, isUpsert);
    let sent = { method, change };
    if (settings.strict) {
      const seesDeleted = scope !== 'live';
      if (!/replace/i.test(method)) sent.change = withoutStoredFields(model, change, { isUpsert, seesDeleted });
      else if (seesDeleted) sent = replaceKeepingStored(method, change as Fields, settings.form);
    }
    const send = (): unknown => collection[sent.method]!(filter, sent.change, options);
    return isUpsert && scope !== 'all' && method !== 'updateMany' ? retryUpsert(send, options) : send();
  },
});

const forDelete: Overrides = (method, collection, query, settings) => {
  const deleteSoftly = settings.deletes === 'soft' ? softDeleterFor(query, method) : undefined;
  return {
    [method](given, rest) {
      const options = rest as Fields;
      if (deleteSoftly && !options.explain) return deleteSoftly(options);
      const scope = scopeOf(query.model, options);
      return collection[method]!(
        writeFilterOf(query.model, settings, ownFilterOf(given, options), scope, false),
        options,
      );
    },
  };
};

const forEstimate: Overrides = (method, collection, { model }, settings) => ({
  [method](options) {
    const scope = scopeOf(model, options as Fields);
    if (scope === 'all') return collection[method]!(options);
    const discriminant = discriminantOf(model.schema);
    const kind = discriminant ? { [discriminant.key]: { $eq: discriminant.value } } : {};
    return collection.countDocuments!(withinScope(kind, scope, settings), options);
  },
});

function hooksFor(overrides: Overrides, operations: readonly string[]): QueryHook[] {
  return operations.map((operation) => ({
    operation,
    fn: function narrowQuery(this: AnyQuery): void {
      if (isOwn(this)) return;
      const settings = settingsOf(this.model)!;
      interceptCollection<Collection>(this, (collection) => overrides(operation, collection, this, settings));
    },
  }));
}

const HOOKS = [
  ...hooksFor(forRead, ['find', 'findOne', 'countDocuments', 'distinct']),
  ...hooksFor(forUpdate, ['updateOne', 'updateMany', 'findOneAndUpdate', 'replaceOne', 'findOneAndReplace']),
  ...hooksFor(forDelete, ['deleteOne', 'deleteMany', 'findOneAndDelete']),
];
const STRICT_HOOKS = [...HOOKS, ...hooksFor(forEstimate, ['estimatedDocumentCount'])];

function narrowCursor(this: AnyQuery): void {
  scopeCursor(this, settingsOf(this.model)!);
}

export function filterQueries(model: AnyModel, { strict }: Settings): void {
  addLastQueryHooks(model, strict ? STRICT_HOOKS : HOOKS);
  addLastModelHook(model, 'find', narrowCursor);
}
