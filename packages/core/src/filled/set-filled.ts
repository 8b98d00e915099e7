import type { Document } from 'mongoose';
import { methodOf } from '../adapter/document-members';
import { dataOf, elementsOf, isDocument } from '../adapter/documents';
import { marksOf } from '../adapter/populated-marks';
import { dataOfSpread, withSpreadData } from '../adapter/stored-values';
import type { Around } from '../populate/wrap-documents';
import type { Fields } from '../types';
import { groupBy } from '../values/groups';
import { idKey } from '../values/id-key';
import { isMap, isPlainObject } from '../values/kinds';
import { lookOf } from '../values/look';
import { readPath } from '../values/read-path';
import { carryOver, copyOf, hasSameRef } from './carry-over';
import { filledAt, filledOf, withIds, type FilledField } from './filled-field';
import { endOf, filledUnder, filledWithin, isSubdocument, type End } from './find-filled';
import { entriesOf, valueAt, type Shown } from './positions';
import { viewOf } from './views';

/** A filled field that an input to `set()` gives a value for. */
interface Assigned extends Shown {
  /** From the document that `set()` was called on. */
  readonly path: string;
  readonly source: FilledField;
}

/** A position in the input, and what the document has there. */
interface InputPosition {
  readonly whole: string;
  readonly holder: object;
  readonly path: string;
  readonly current: unknown;
}

/**
 * An object that has a holder's own `_id`, such as its JSON sent back by a client, describes the holder as it showed.
 * There the `null` of a missing target is no edit.
 */
function isCopyOf(holder: Document, given: unknown): boolean {
  const [id, own] = [isPlainObject(given) ? given._id : undefined, dataOf(holder)._id];
  return id != null && own != null && lookOf(id) === lookOf(own);
}

/** The documents that are being given a copy of themselves, which Mongoose then sets path by path. */
const givenCopy: Document[] = [];

/** `set()` of an object, and `overwrite()`. */
export const setObject: Around = (doc, inner, args) => {
  if (!marksOf(doc) || !isCopyOf(doc, args[0])) return inner.apply(doc, args);
  givenCopy.push(doc);
  try {
    return inner.apply(doc, args);
  } finally {
    givenCopy.pop();
  }
};

/** Rewrites an input so that it names ids wherever it gives a value for a filled field, however deep that lies. */
class Input {
  readonly assigned: Assigned[] = [];

  at(given: unknown, position: InputPosition, isCopy = false): unknown {
    const { whole, holder, path, current } = position;
    const source = filledAt(holder, path);
    if (source) {
      const before = source.snapshot();
      const isSame = given === source.shown && (given != null || isCopy);
      const after = isSame ? copyOf(source) : source.values.assign(given, before, 0, before);
      this.assigned.push({ ...after, path: whole, source });
      return after.ids;
    }
    if (typeof given !== 'object' || given === null || isDocument(given)) return given;
    if (Array.isArray(given)) return Array.isArray(current) ? this.array(given, position, isCopy) : given;
    if (isMap(given) && isMap(current) && given !== current) {
      const entries = Object.fromEntries(entriesOf(given));
      const rewritten = this.object(entries, position, isCopy);
      return rewritten === entries ? given : new Map(Object.entries(rewritten));
    }
    if (!isPlainObject(given)) return given;
    const spread = dataOfSpread(given);
    if (spread) {
      const data = this.object(
        spread,
        { whole, holder: filledOf(given)[0]?.holder ?? {}, path: '', current: spread },
        true,
      );
      return data === spread ? given : withSpreadData(given, data);
    }
    if (isSubdocument(current))
      return this.object(given, { whole, holder: current, path: '', current }, isCopy || isCopyOf(current, given));
    return isPlainObject(current) || isMap(current) ? this.object(given, position, isCopy || given === current) : given;
  }

  private object(given: Fields, { whole, holder, path, current }: InputPosition, isCopy: boolean): Fields {
    const entries = Object.entries(given).map(([key, value]) => {
      const inner = {
        whole: `${whole}.${key}`,
        holder,
        path: path ? `${path}.${key}` : key,
        current: readPath(current, [key]),
      };
      return [key, this.at(value, inner, isCopy)] as const;
    });
    return entries.some(([key, value]) => value !== given[key]) ? Object.fromEntries(entries) : given;
  }

  /** A plain object stands for the subdocument that has its `_id`, or with none for one that shows the same targets. */
  private array(given: readonly unknown[], position: InputPosition, isCopy: boolean): unknown {
    const olds = elementsOf(position.current as unknown[]);
    if (!olds.some((old) => isSubdocument(old) || Array.isArray(old))) return given;
    const paths = [
      ...new Set(olds.filter(isSubdocument).flatMap((old) => filledOf(old).map(({ field }) => field.path))),
    ];
    const keyOf = (row: unknown): string => {
      const id = readPath(row, ['_id']);
      return id != null ? String(id) : lookOf(paths.map((path) => readPath(row, path.split('.'))));
    };
    const elements = elementsOf(given);
    const reused = new Set(elements);
    let free: Map<string, unknown[]> | undefined;
    const rewritten = Array.from(elements, (each, index) => {
      let current = olds[index];
      if (isPlainObject(each) && !dataOfSpread(each)) {
        free ??= groupBy(olds.filter((old) => !reused.has(old)).reverse(), keyOf);
        current = free.get(keyOf(each))?.pop();
      }
      return this.at(
        each,
        { ...position, whole: `${position.whole}.${index}`, path: `${position.path}.${index}`, current },
        isCopy,
      );
    });
    return rewritten.some((each, index) => each !== elements[index]) ? rewritten : given;
  }
}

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

/** Mongoose copies a document by reading its data, so that has its ids meanwhile, and the copy is filled like it. */
function setFrom(source: Document, doc: Document, run: () => unknown): unknown {
  const fields = filledOf(source).filter((filled) => hasSameRef(filled, doc));
  const result = withIds(fields, run);
  for (const filled of fields) carryOver(filled, doc, copyOf(filled));
  return result;
}

/** `set()` of a document that has, or may be given, filled fields. Mongoose gets ids, and judges them as it always does. */
export const setFilled: Around = (doc, inner, args) => {
  const [whole, given, ...others] = args;
  if (isDocument(whole) && !given) return setFrom(whole, doc, () => inner.apply(doc, args));
  if (typeof whole !== 'string') return setObject(doc, inner, args);
  if (!whole.includes('.') && !filledAt(doc, whole)) {
    const current = dataOf(doc)[whole];
    if ((typeof current !== 'object' || current === null) && !viewOf(given)) return inner.apply(doc, args);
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

  const input = new Input();
  const foreign = viewOf(given)?.owner as FilledField | undefined;
  const isForeign =
    foreign !== undefined && foreign.shown === given && foreign.field.path === path && hasSameRef(foreign, holder);
  const ids = input.at(
    given,
    { whole, holder: isForeign ? foreign.holder : holder, path, current },
    givenCopy.includes(doc),
  );
  const replaced = filled ? [filled] : isPlainObject(current) ? filledUnder(holder, path) : [];
  const hasSubdocuments = !filled && typeof current === 'object' && subdocumentsIn(current).length > 0;
  const wasModified = hasSubdocuments && holder.isDirectModified(path);
  for (const each of replaced) each.restore();
  try {
    return inner.call(doc, whole, ids, ...others);
  } finally {
    const taken = input.assigned.filter((each) => {
      const now = endOf(doc, each.path);
      return now.path === each.source.field.path && carryOver(each.source, now.holder, each);
    });
    // A value that Mongoose refused, or that a merge left out, is still stored.
    for (const each of replaced) {
      const isLeft = readPath(holder, each.field.keys) === each.stored && !filledAt(holder, each.field.path);
      if (isLeft && !taken.some(({ source }) => source === each)) each.resume();
    }
    if (hasSubdocuments) markIfIdsDiffer(end, wasModified);
  }
};
