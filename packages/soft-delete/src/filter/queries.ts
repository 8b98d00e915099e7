import { addLastModelHook, addLastQueryHooks } from '@mongoose-suite/core/adapter/compiled-hooks';
import { interceptCollection } from '@mongoose-suite/core/adapter/queries';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { settingsOf } from '../settings';
import { deleteSoftly, isPurge } from './soft-deletes';
import { scopeCursor, scopedFilterOf } from './scope';

type Collection = Record<string, (...args: unknown[]) => unknown>;

const DELETES = ['deleteOne', 'deleteMany', 'findOneAndDelete'];
const OPERATIONS = [
  ...['find', 'findOne', 'countDocuments', 'distinct'],
  ...['updateOne', 'updateMany', 'findOneAndUpdate', 'replaceOne', 'findOneAndReplace'],
  ...DELETES,
];

/**
 * The filter is narrowed on its way to the collection. Written into the query, the condition would defeat
 * `requireFilter`, go with `clone()`, and be lost to a hook that replaces the filter.
 */
function hookFor(operation: string): (this: AnyQuery) => void {
  // With nothing to update, Mongoose sends a `findOne`.
  const methods = operation === 'findOneAndUpdate' ? [operation, 'findOne'] : [operation];
  const filterAt = operation === 'distinct' ? 1 : 0;
  const isDelete = DELETES.includes(operation);

  return function narrowQuery() {
    const { model } = this;
    const { fields, deletes } = settingsOf(model)!;
    const isSoft = isDelete && deletes === 'soft' && !isPurge(this);
    interceptCollection<Collection>(this, (collection) => {
      const overrides: Collection = {};
      for (const method of methods) {
        overrides[method] = (...args) => {
          const filter = args[filterAt];
          const options = args.at(-1) as Fields;
          args[filterAt] = scopedFilterOf(model, fields.flag, filter, options);
          if (!isSoft || options.explain) return collection[method]!(...args);
          return deleteSoftly(this, method, args[filterAt] as Fields, options);
        };
      }
      return overrides;
    });
  };
}

const hooks = OPERATIONS.map((operation) => ({ operation, fn: hookFor(operation) }));

function narrowCursor(this: AnyQuery): void {
  scopeCursor(this, settingsOf(this.model)!.fields.flag);
}

export function filterQueries(model: AnyModel): void {
  addLastQueryHooks(model, hooks);
  addLastModelHook(model, 'find', narrowCursor);
}
