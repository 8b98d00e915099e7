import type { Document } from 'mongoose';
import { isNew, schemaOf } from '@mongoose-suite/core/adapter/document-members';
import { dataOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { routeNestedAssignments } from '@mongoose-suite/core/adapter/nested-objects';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { loadValue } from '../refresh-document';
import { valueAt, type StoredForm } from '../stored-form';
import { holdsStored, isStored, keysUnder } from './stored-keys';

type Method = Member<Document, unknown>;

/** Gives a document that is about to be inserted a live state. It may have been loaded as deleted, to be copied. */
export function resetStoredFields(doc: Document, form: StoredForm): void {
  const live = form.liveFlag();
  for (const path of form.paths) {
    const value = valueAt(dataOf(doc), path);
    if (value != null && value !== live[path]) loadValue(doc, path, live[path]);
  }
}

/** A copy with no stored field but the flag, which says live. */
function asLive(form: StoredForm, object: Fields, prefix: string): Fields {
  const entries = Object.entries(object).filter(([key]) => prefix + key === form.flag || !isStored(form, prefix + key));
  function inside(path: string, value: unknown): unknown {
    if (path === form.flag) return form.liveFlag()[path];
    return isPlainObject(value) && holdsStored(form, path) ? asLive(form, value, `${path}.`) : value;
  }
  return Object.fromEntries(entries.map(([key, value]) => [key, inside(prefix + key, value)]));
}

/** Under `lean`, Mongoose inserts the caller's objects as they are. */
function forInsert(form: StoredForm, item: unknown, isLean: boolean): unknown {
  if (isDocument(item)) resetStoredFields(item, form);
  if (!isLean || !isPlainObject(item)) return item;
  return form.paths.some((path) => valueAt(item, path) !== undefined) ? asLive(form, item, '') : item;
}

/** Setting an object that holds stored fields clears them and applies their defaults, so they are put back. */
function keepingValues(doc: Document, paths: readonly string[], set: () => unknown): unknown {
  const before = paths.map((path) => valueAt(dataOf(doc), path));
  const result = set();
  paths.forEach((path, index) => {
    if (valueAt(dataOf(doc), path) !== before[index] || doc.$isDefault(path)) loadValue(doc, path, before[index]);
  });
  return result;
}

/**
 * Keeps a model's documents from writing the stored fields. Constructors, assignments, `overwrite()`, hooks and the
 * casting of inserts and replacements all go through `$set`, and a save sends only what `markModified` was told.
 */
export function guardDocuments(model: AnyModel, form: StoredForm): void {
  const prototype = model.prototype as object;
  const dotted = form.paths.filter((path) => path.includes('.'));
  for (const path of dotted) routeNestedAssignments(prototype, path.split('.'));
  for (const name of ['$set', 'set']) {
    wrapMember<Method>(prototype, name, (inner) => {
      return function $set(...args) {
        const path = args[0];
        // `populate()` assigns the actor to a loaded document.
        const isDropped =
          typeof path === 'string' && isStored(form, path) && (isNew(this) || !`${path}.`.startsWith(`${form.by}.`));
        if (isDropped) return this;
        const mayClear = dotted.length > 0 && !isNew(this) && (typeof path !== 'string' || holdsStored(form, path));
        return mayClear ? keepingValues(this, dotted, () => inner.apply(this, args)) : inner.apply(this, args);
      };
    });
  }

  wrapMember<Method>(prototype, 'markModified', (inner) => {
    return function markModified(path, scope): unknown {
      if (typeof path !== 'string' || isNew(this)) return inner.call(this, path, scope);
      if (isStored(form, path)) return undefined;
      if (!holdsStored(form, path)) return inner.call(this, path, scope);
      for (const key of keysUnder(schemaOf(this), path)) markModified.call(this, `${path}.${key}`, scope);
      return undefined;
    };
  });

  wrapMember<Member<AnyModel>>(model, 'insertMany', (inner) => {
    return function insertMany(given, ...rest) {
      const clean = (item: unknown): unknown => forInsert(form, item, Boolean((rest[0] as Fields | null)?.lean));
      return inner.call(this, Array.isArray(given) ? given.map(clean) : clean(given), ...rest);
    };
  });
}
