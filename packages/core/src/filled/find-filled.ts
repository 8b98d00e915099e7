import type { Document } from 'mongoose';
import { elementsOf, isDocument, isSubdocument, isTopDocument } from '../adapter/documents';
import { standsFor, type PopulatedMark } from '../adapter/populated-marks';
import { isMap } from '../values/kinds';
import { readPath } from '../values/read-path';
import { filledAt, filledOf, type FilledField } from './filled-field';
import { valueAt } from './positions';

/** Where a path with indexes and Map keys, as `set()` takes it, ends. It does not go on into a target. */
export interface End {
  /** The innermost document or subdocument on the way. */
  readonly holder: Document;
  /** The path from there, up to the filled field if there is one. */
  readonly path: string;
  readonly filled: FilledField | undefined;
  /** What the path has beyond the filled field. */
  readonly rest: readonly string[];
  readonly value: unknown;
}

export function endOf(doc: Document, whole: string): End {
  const keys = whole.split('.');
  let holder = doc;
  let path = '';
  let value: unknown = doc;
  for (const [index, key] of keys.entries()) {
    if (index > 0 && isSubdocument(value)) [holder, path] = [value, ''];
    path = path === '' ? key : `${path}.${key}`;
    value = index > 0 && value !== holder && isDocument(value) ? undefined : valueAt(value, [key]);
    const filled = filledAt(holder, path);
    if (filled) return { holder, path, filled, rest: keys.slice(index + 1), value };
  }
  return { holder, path, filled: undefined, rest: [], value };
}

/** The filled fields of a holder inside one of its plain nested objects. */
export function filledUnder(holder: object, path: string): FilledField[] {
  return filledOf(holder).filter(({ field }) => field.path.startsWith(`${path}.`));
}

/** The filled fields of a document and of all of its subdocuments. */
export function filledWithin(doc: Document): FilledField[] {
  return [doc, ...doc.$getAllSubdocs()].flatMap(filledOf);
}

/** The ids at a path that passes subdocuments, in the shape that `populated()` gives; `undefined` if any is unfilled and none filled. */
export function populatedIdsAt(doc: Document, path: string, isMarked: boolean): unknown {
  let [isFilled, hasBareId] = [false, false];
  function idsIn(value: unknown, keys: readonly string[]): unknown {
    if (Array.isArray(value)) return elementsOf(value).map((element) => idsIn(element, keys));
    const [key, ...rest] = keys;
    if (key === undefined) {
      if (isDocument(value)) isFilled ||= isMarked;
      else hasBareId ||= value != null;
      return isDocument(value) ? standsFor(value) : value;
    }
    if (key === '$*') return isMap(value) ? Array.from(value.values(), (each) => idsIn(each, rest)) : undefined;
    if (value !== doc && isTopDocument(value)) return undefined;
    const filled = isDocument(value) ? filledAt(value, keys.join('.')) : undefined;
    if (!filled) return idsIn(readPath(value, [key]), rest);
    const ids = filled.populatedIds();
    isFilled ||= ids !== undefined;
    return ids ?? idsIn(filled.stored, []);
  }
  const ids = idsIn(doc, path.replace(/(\.\$\*)+$/, '').split('.'));
  return isFilled || (isMarked && !hasBareId) ? ids : undefined;
}

/** A top document's mark for a path that passes subdocuments. They move and change, so it reads their ids when asked. */
export class MarkThrough implements PopulatedMark {
  constructor(
    private readonly root: Document,
    private readonly path: string,
    readonly options: object,
  ) {}

  get value(): unknown {
    return populatedIdsAt(this.root, this.path, true);
  }

  /** Mongoose assigns here when a document array changes. */
  set value(_ids: unknown) {}
}
