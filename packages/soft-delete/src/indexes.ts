import type { AnySchema, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { conditionsOn, narrow } from './filter/conditions';
import type { Options } from './options';
import type { StoredForm } from './stored-form';

type Index = [keys: Fields, options: Fields];

/** Where no flag is stored, `null` is the test for live itself. */
const testsState = (filter: unknown, { statePath, flag }: StoredForm): boolean =>
  conditionsOn(filter, statePath).some((condition) => condition != null || flag === false);

function liveOnly(index: Index, form: StoredForm): Index {
  const [keys, options] = index;
  if (!options.unique || testsState(options.partialFilterExpression, form)) return index;
  const partialFilterExpression = narrow(options.partialFilterExpression ?? {}, form.statePath, form.liveTest());
  if (!options.sparse) return [keys, { ...options, partialFilterExpression }];
  // A partial index cannot be sparse. The key stays, or Mongoose would confine a discriminator's index to its own kind.
  const present = Object.keys(keys).map((path) => ({ [path]: { $exists: true } }));
  Object.assign(partialFilterExpression, present.length === 1 ? present[0] : { $or: present });
  return [keys, { ...options, sparse: false, partialFilterExpression }];
}

/** Applies `unique` and `expires`. An index from `schema.index()` would also reach every model that embeds the schema. */
export function adaptIndexes(schema: AnySchema, form: StoredForm, { unique, expires }: Options): void {
  if (unique === 'all' && expires === undefined) return;
  wrapMember<(this: AnySchema) => Index[]>(schema, 'indexes', (inner) => {
    return function indexes() {
      const all = inner.call(this).map((index) => (unique === 'live' ? liveOnly(index, form) : index));
      if (expires === undefined) return all;
      const partialFilterExpression = { [form.statePath]: form.removableTest() };
      const options = { name: `${form.at}_expires`, expireAfterSeconds: expires, partialFilterExpression };
      return [...all, [{ [form.at]: 1 }, options]];
    };
  });
}

/** Whether a lookup by `path` has an index only if it tests for live documents as well. */
export function isIndexedForLiveOnly(schema: AnySchema, path: string, form: StoredForm): boolean {
  if (path === '_id') return false;
  const filters = (schema.indexes() as Index[])
    .filter(([keys]) => Object.keys(keys)[0] === path)
    .map(([, options]) => options.partialFilterExpression);
  return !filters.includes(undefined) && filters.some((filter) => testsState(filter, form));
}
