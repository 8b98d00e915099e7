import type { Fields } from '@mongoose-suite/core/types';
import { groupBy } from '@mongoose-suite/core/values/groups';
import type { StoredForm } from '../stored-form';

/** An expression for `value` with the fields at `paths` taken from the document that is being replaced. */
function merged(value: unknown, paths: readonly string[][], depth: number): Fields {
  const kept = [...groupBy(paths, (keys) => keys[depth]!)].map(([key, below]) => {
    const isLast = below[0]!.length === depth + 1;
    return [key, isLast ? `$${below[0]!.join('.')}` : merged((value as Fields | null)?.[key], below, depth + 1)];
  });
  return { $mergeObjects: [{ $literal: value ?? {} }, Object.fromEntries(kept)] };
}

/**
 * A cast replacement has the stored fields of a live document, and would revive a deleted one.
 * This is the update that replaces all else, and the collection's method for it.
 */
export function replaceKeepingStored(
  method: string,
  replacement: Fields,
  { paths }: StoredForm,
): { method: string; change: unknown } {
  const keys = paths.map((path) => path.split('.'));
  const change: unknown = [{ $replaceWith: { $mergeObjects: [{ _id: '$_id' }, merged(replacement, keys, 0)] } }];
  return { method: method === 'replaceOne' ? 'updateOne' : 'findOneAndUpdate', change };
}
