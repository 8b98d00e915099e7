import type { Document } from 'mongoose';
import { isDocument } from '../adapter/documents';
import { marksOf } from '../adapter/populated-marks';
import { storedValueOf } from '../adapter/stored-values';
import type { Field } from '../schema/fields';
import { readPath } from './read-path';
import { visitLeaves, type Positions } from './visit';

const isMarked = (holder: object, { path }: Field): holder is Document =>
  isDocument(holder) && marksOf(holder)?.[path] !== undefined;

/** A ref's value as a save would store it, where another plugin may show targets in its place. */
export function storedIdsAt(holder: object, field: Field): unknown {
  return isMarked(holder, field) ? storedValueOf(holder, field.path) : readPath(holder, field.keys);
}

/** `visitLeaves` over `storedIdsAt`. */
export function visitStoredIds(holder: object, field: Field, visit: (id: unknown, positions: Positions) => void): void {
  if (isMarked(holder, field)) visitLeaves({ ids: storedIdsAt(holder, field) }, { ...field, keys: ['ids'] }, visit);
  else visitLeaves(holder, field, visit);
}
