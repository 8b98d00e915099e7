import type { AnySchema, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { liveTest, mentionsFlag, narrow } from './filter/conditions';
import type { Settings } from './options';

type Index = [keys: Fields, options: Fields];

function liveOnly(index: Index, flag: string): Index {
  const [keys, options] = index;
  if (!options.unique || mentionsFlag(options.partialFilterExpression, flag)) return index;
  const partialFilterExpression = narrow(options.partialFilterExpression ?? {}, flag, liveTest());
  if (!options.sparse) return [keys, { ...options, partialFilterExpression }];
  // A partial index cannot be sparse. The key stays, or Mongoose would confine a discriminator's index to its own kind.
  const present = Object.keys(keys).map((path) => ({ [path]: { $exists: true } }));
  Object.assign(partialFilterExpression, present.length === 1 ? present[0] : { $or: present });
  return [keys, { ...options, sparse: false, partialFilterExpression }];
}

/** Applies `unique` and `expires`. An index from `schema.index()` would also reach every model that embeds the schema. */
export function adaptIndexes(schema: AnySchema, { fields: { flag, at }, unique, expires }: Settings): void {
  if (unique === 'all' && expires === undefined) return;
  wrapMember<(this: AnySchema) => Index[]>(schema, 'indexes', (inner) => {
    return function indexes() {
      const all = inner.call(this).map((index) => (unique === 'live' ? liveOnly(index, flag) : index));
      if (expires === undefined) return all;
      const options = { name: `${at}_expires`, expireAfterSeconds: expires, partialFilterExpression: { [flag]: true } };
      return [...all, [{ [at]: 1 }, options]];
    };
  });
}

/** Whether a lookup by `path` has an index only if it tests the flag as well. */
export function isIndexedForLiveOnly(schema: AnySchema, path: string, flag: string): boolean {
  if (path === '_id') return false;
  const filters = (schema.indexes() as Index[])
    .filter(([keys]) => Object.keys(keys)[0] === path)
    .map(([, options]) => options.partialFilterExpression);
  return !filters.includes(undefined) && filters.some((filter) => mentionsFlag(filter, flag));
}
