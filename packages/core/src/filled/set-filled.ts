import type { Document } from 'mongoose';
import { methodOf, schemaOf } from '../adapter/document-members';
import { dataOf, elementsOf, isDocument, isSubdocument, isTopDocument } from '../adapter/documents';
import { marksOf, standsFor } from '../adapter/populated-marks';
import type { Around } from '../populate/wrap-documents';
import { fieldsOf } from '../schema/fields';
import { hasRef } from '../schema/refs';
import { idKey } from '../values/id-key';
import { isObject, isPlainObject } from '../values/kinds';
import { readPath } from '../values/read-path';
import { carryOver, copyOf, fieldLike } from './carry-over';
import { filledAt, filledOf, withIds } from './filled-field';
import { endOf, filledUnder, filledWithin, type End } from './find-filled';
import { mayBeMoved } from './moved-values';
import { entriesOf, valueAt } from './positions';
import { isCopyOf, mayRepeat, SetInput } from './set-input';
import { viewOf } from './views';

/** The documents that are being given a copy of themselves, which Mongoose then sets path by path. */
const givenCopy: Document[] = [];

/** Mongoose copies a document by reading its data, so that has its ids meanwhile, and the copy is filled like it. */
function setFrom(source: Document, doc: Document, run: () => unknown): unknown {
  const fields = filledOf(source).filter((filled) => fieldLike(filled, doc));
  const result = withIds(fields, run);
  for (const filled of fields) carryOver(filled, doc, filled.field, copyOf(filled));
  return result;
}

/** `set()` of an object or a document, and `overwrite()`. */
export const setObject: Around = (doc, inner, args) => {
  if (isDocument(args[0]) && !args[1]) return setFrom(args[0], doc, () => inner.apply(doc, args));
  if (!marksOf(doc) || !isCopyOf(doc, args[0])) return inner.apply(doc, args);
  givenCopy.push(doc);
  try {
    return inner.apply(doc, args);
  } finally {
    givenCopy.pop();
  }
};

function subdocumentsIn(value: unknown): Document[] {
  if (isSubdocument(value)) return [value];
  return (Array.isArray(value) ? elementsOf(value) : entriesOf(value).map(([, each]) => each)).flatMap(subdocumentsIn);
}

const storedLookOf = (subdocuments: readonly Document[]): string =>
  idKey(
    subdocuments.map((each) => methodOf(each, 'toObject')({ depopulate: true, flattenMaps: true, transform: false })),
  );

/** Mongoose compares subdocuments by what they show, and two that show the same may store different ids. */
function markIfIdsDiffer({ holder, path, value: old }: End, wasModified: boolean): void {
  const now = valueAt(holder, path.split('.'));
  if (now === old || holder.isDirectModified(path)) return;
  const [before, after] = [subdocumentsIn(old), subdocumentsIn(now)];
  if (![...before, ...after].some((each) => filledWithin(each).length > 0)) return;
  if (!wasModified && storedLookOf(before) === storedLookOf(after)) return;
  holder.markModified(path);
  if (Array.isArray(now)) now.splice(0, 0);
}

/** `set('fans.1', id)` is an edit of the shown array or Map, whose index it names. */
function setInside(doc: Document, whole: string, { filled, rest }: End, value: unknown): boolean {
  const container = valueAt(filled!.shown, rest.slice(0, -1));
  const key = rest.at(-1)!;
  if (!viewOf(container) || (Array.isArray(container) && !/^\d+$/.test(key))) return false;
  try {
    (container as Map<string, unknown>).set(key, value);
    doc.$markValid(whole);
  } catch (error) {
    if ((error as Error).name !== 'CastError') throw error;
    doc.invalidate(whole, error as Error);
  }
  return true;
}

const isKeyless = (value: unknown): value is Document =>
  isTopDocument(value) && dataOf(value)._id === undefined && standsFor(value) !== undefined;

/** Mongoose cannot cast a target whose `_id` was deselected, so a ref that is not filled is given its id. */
function withIdsOfKeyless(doc: Document, whole: string, given: unknown): unknown {
  const values = Array.isArray(given) ? elementsOf(given) : undefined;
  if (!(values ? values.some(isKeyless) && !viewOf(given) : isKeyless(given))) return given;
  const { holder, path, filled } = endOf(doc, whole);
  const field = fieldsOf(schemaOf(holder)).find((each) => each.path === path);
  if (filled || !field || !hasRef(field)) return given;
  const idOf = (value: unknown): unknown => (isKeyless(value) ? standsFor(value) : value);
  return values ? Array.from(values, idOf) : idOf(given);
}

/** `set()` of a document that has, or may be given, filled fields. Mongoose gets ids, and judges them as it always does. */
export const setFilled: Around = (doc, inner, args) => {
  const [whole, assigned] = args;
  if (typeof whole !== 'string') return setObject(doc, inner, args);
  const given = withIdsOfKeyless(doc, whole, assigned);
  if (given === assigned && !whole.includes('.') && !filledAt(doc, whole)) {
    const current = dataOf(doc)[whole];
    if (!isObject(current) && !mayBeMoved(given)) return inner.apply(doc, args);
  }

  const end = endOf(doc, whole);
  const { holder, path, filled, rest, value: current } = end;
  if (filled && rest.length > 0) {
    if (rest.length > filled.field.containers.length) return inner.apply(doc, args);
    if (setInside(doc, whole, end, given)) return doc;
    filled.restore();
    return inner.apply(doc, args);
  }
  if (filled && given != null && given === filled.shown) return doc;

  const input = new SetInput();
  const ids = input.at(
    given,
    { whole, holder, path, current },
    givenCopy.includes(doc) || (!filled && mayRepeat(current, given)),
  );
  const replaced = filled ? [filled] : isPlainObject(current) ? filledUnder(holder, path) : [];
  const hasSubdocuments = !filled && typeof current === 'object' && subdocumentsIn(current).length > 0;
  const wasModified = hasSubdocuments && holder.isDirectModified(path);
  for (const each of replaced) each.restore();
  try {
    return inner.call(doc, whole, ids, ...args.slice(2));
  } finally {
    const taken = input.assigned.filter((each) => {
      const now = endOf(doc, each.path);
      const field =
        now.path === each.source.field.path ? each.source.field : fieldLike(each.source, now.holder, now.path);
      return field !== undefined && carryOver(each.source, now.holder, field, each);
    });
    // A value that Mongoose refused, or that a merge left out, is still stored.
    for (const each of replaced) {
      const isLeft = readPath(holder, each.field.keys) === each.stored && !filledAt(holder, each.field.path);
      if (isLeft && !taken.some(({ source }) => source === each)) each.resume();
    }
    if (hasSubdocuments) markIfIdsDiffer(end, wasModified);
  }
};
