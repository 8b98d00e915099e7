import { isNestedObject } from '../adapter/output';
import { isObject } from '../values/kinds';
import { readPath } from '../values/read-path';
import { originOf } from './derived-arrays';
import { FilledField, filledOf, holdersOfNested } from './filled-field';
import { viewOf } from './views';

// A value that is assigned may have come from another filled field, or from an earlier filling of this one. It then
// stands for the ids that were stored there, the hidden ones included.

/** Whether a value is, or may hold, what a filled field showed. */
export function mayBeMoved(value: unknown): boolean {
  if (!isObject(value)) return false;
  return (
    isNestedObject(value) ||
    viewOf(value) !== undefined ||
    (Array.isArray(value) ? originOf(value) !== undefined : holdersOfNested.has(value))
  );
}

/**
 * The filled field that showed a whole array or Map. An array that was only made from a shown one counts for its own
 * path alone: `admins = members.filter(isAdmin)` must not take in the hidden members.
 */
export function sourceOfValue(value: unknown, holder: object, path: string): FilledField | undefined {
  const owner = viewOf(value)?.owner ?? (Array.isArray(value) ? originOf(value)?.owner : undefined);
  if (!(owner instanceof FilledField)) return undefined;
  if (owner.shown === value) return owner;
  return owner.holder === holder && owner.field.path === path && owner.field.containers.length === 1
    ? owner
    : undefined;
}

/** The filled field under a key of a document's own nested object. */
export function sourceIn(nested: object, key: string): FilledField | undefined {
  const holder = holdersOfNested.get(nested);
  const isThere = ({ field: { keys } }: FilledField): boolean =>
    keys.at(-1) === key && readPath(holder, keys.slice(0, -1)) === nested;
  return holder && filledOf(holder).find(isThere);
}
