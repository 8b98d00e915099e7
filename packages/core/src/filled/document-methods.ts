import type { Document } from 'mongoose';
import { isDocument, isSubdocument } from '../adapter/documents';
import { describesPulled, forgetNestedObjects, OUTPUT_METHOD, readOutputCall, wantsIds } from '../adapter/output';
import { marksOf, setMark } from '../adapter/populated-marks';
import { DELTA_METHOD, forgetOwner, hasPartialArrays, STORED_VALUE_METHOD } from '../adapter/stored-values';
import { followPath } from '../populate/follow-path';
import { defineWrappers, type Around } from '../populate/wrap-documents';
import type { Fields } from '../types';
import { isPlainObject } from '../values/kinds';
import { carryToClone } from './carry-over';
import { filledAt, FilledField, filledOf, withIds } from './filled-field';
import { endOf, filledUnder, filledWithin, MarkThrough, populatedIdsAt } from './find-filled';
import { valueAt } from './positions';
import { setFilled, setObject } from './set-filled';

function withValue(object: Fields, [key, ...rest]: readonly string[], value: unknown): Fields {
  return { ...object, [key!]: rest.length > 0 ? withValue(object[key!] as Fields, rest, value) : value };
}

/** Gives Mongoose the ids wherever it validates a path, compares it or writes it. */
const storedValue: Around = (doc, inner, args) => {
  const [whole] = args;
  if (typeof whole !== 'string' || (!marksOf(doc) && !whole.includes('.'))) return inner.apply(doc, args);
  const { holder, path, filled, rest, value } = endOf(doc, whole);
  if (filled && rest.length <= filled.field.containers.length) return valueAt(filled.stored, rest);
  const inside = !filled && isPlainObject(value) ? filledUnder(holder, path) : [];
  if (inside.length === 0) return inner.apply(doc, args);
  const depth = path.split('.').length;
  return inside.reduce((copy, { field, stored }) => withValue(copy, field.keys.slice(depth), stored), value as Fields);
};

/** Mongoose refuses to overwrite an array that `$slice` has cut, but checks that only on a path that is not populated. */
const delta: Around = (doc, inner, args) =>
  hasPartialArrays(doc) ? withIds(filledOf(doc), () => inner.apply(doc, args)) : inner.apply(doc, args);

const output: Around = (doc, inner, args) => {
  if (!marksOf(doc) || typeof args[0] !== 'object') return inner.apply(doc, args);
  const call = readOutputCall(doc, args);
  if (!wantsIds(call) && !describesPulled(doc, call)) return inner.apply(doc, args);
  return withIds(filledOf(doc), () => inner.apply(doc, args));
};

/** `pull()` and `addToSet()` compare subdocuments that have no `_id` by their values. */
const equals: Around = (doc, inner, args) => {
  const both = [...new Set([doc, args[0]])].filter(isSubdocument);
  return withIds(both.flatMap(filledWithin), () => inner.apply(doc, args));
};

const populated: Around = (doc, inner, args) => {
  const [path] = args;
  const ids = inner.apply(doc, args);
  return ids === undefined && args.length === 1 && typeof path === 'string' ? populatedIdsAt(doc, path, false) : ids;
};

/** Puts back the stored values at a path, in whichever subdocuments it passes. */
function restoreAt(doc: Document, given: string): void {
  const path = given.replace(/(\.\$\*)+$/, '');
  const { stops } = followPath(doc, path.split('.'));
  const fields = stops.flatMap((stop) => filledAt(stop.doc, stop.keys.join('.')) ?? []);
  for (const filled of fields) filled.restore();
  if (fields.length === 0 && !(marksOf(doc)?.[path] instanceof MarkThrough)) return;
  delete marksOf(doc)?.[path];
  // A subdocument beside them may have been assigned a document, which Mongoose has marked itself.
  for (const { doc: holder, keys } of stops) {
    if (isSubdocument(holder) && marksOf(holder)?.[keys.join('.')]) holder.depopulate(keys.join('.'));
  }
}

const depopulate: Around = (doc, inner, args) => {
  const [given] = args;
  const paths = args.length === 0 ? Object.keys(marksOf(doc) ?? {}) : [given].flat();
  for (const path of paths) if (typeof path === 'string') for (const each of path.split(' ')) restoreAt(doc, each);
  if (args.length === 0) for (const filled of filledWithin(doc)) filled.restore();
  // What is left of ours is out of date, and Mongoose would write its ids over the holder's value.
  const marks = marksOf(doc) ?? {};
  for (const [path, mark] of Object.entries(marks))
    if (mark instanceof FilledField && !mark.isCurrent()) delete marks[path];
  return inner.apply(doc, args);
};

const $clone: Around = (doc, inner, args) => {
  const fields = filledOf(doc);
  const clone = withIds(fields, () => inner.apply(doc, args));
  if (!isDocument(clone)) return clone;
  forgetNestedObjects(clone);
  forgetOwner(clone);
  for (const [path, mark] of Object.entries(marksOf(clone) ?? {})) {
    if (mark instanceof FilledField) delete marksOf(clone)![path];
    if (mark instanceof MarkThrough) setMark(clone, path, new MarkThrough(clone, path, mark.options));
  }
  for (const filled of fields) carryToClone(filled, clone);
  return clone;
};

/** Makes the documents of a class store ids, whatever their filled fields show. */
export const wrapHolders = defineWrappers(() => ({
  [STORED_VALUE_METHOD]: storedValue,
  [DELTA_METHOD]: delta,
  [OUTPUT_METHOD]: output,
  set: setFilled,
  $set: setFilled,
  overwrite: setObject,
  equals,
  populated,
  depopulate,
  $clone,
}));
