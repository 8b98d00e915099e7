import { isDeepStrictEqual } from 'node:util';
import type { Document } from 'mongoose';
import { schemaOf } from '../adapter/document-members';
import { isDocument } from '../adapter/documents';
import { schemaCache } from '../per-schema';
import { fieldsOf, type Field } from '../schema/fields';
import { copyData } from '../values/copy-data';
import { entryOf } from '../values/groups';
import { readPath } from '../values/read-path';
import { storedKey } from './assigned-ids';
import { filledAt, fillField, type FilledField } from './filled-field';
import { mapLeaves, partsAt, type Shown } from './positions';

const fieldsBySchema = schemaCache<Field[]>();

/**
 * A holder's field at `path`, if it can take the ids of a filled field: it stores the same kind of ref. One at another
 * path must be filled in the same way too, so that it hides the same ids.
 */
export function fieldLike(
  { field, holder: source }: FilledField,
  holder: object,
  path = field.path,
): Field | undefined {
  if (!isDocument(holder)) return undefined;
  const schema = schemaOf(holder);
  if (schema === schemaOf(source) && path === field.path) return field;
  const own = entryOf(fieldsBySchema, schema, fieldsOf).find((each) => each.path === path && each.type);
  const names = path === field.path ? ['ref', 'refPath'] : ['ref', 'refPath', 'autopopulate', 'populateField'];
  const isLike =
    own?.leaf?.instance === field.leaf?.instance &&
    own?.containers.join() === field.containers.join() &&
    names.every((name) => isDeepStrictEqual(own.options[name], field.options[name]));
  return isLike ? own : undefined;
}

/** What a filled field stores and shows now, in arrays and Maps of its own. */
export function copyOf(filled: FilledField, copy = (value: unknown): unknown => value): Shown {
  const { ids, shown } = filled.snapshot();
  return { ids, shown: mapLeaves(shown, filled.field.containers, copy) };
}

/** A text that is equal for two values of a field if they have the same ids. */
export function keysOf(ids: unknown, { containers }: Field): string {
  const keys: string[] = [];
  mapLeaves(ids, containers, (id) => keys.push(storedKey(id ?? null)));
  return JSON.stringify(keys);
}

/**
 * Shows in a field of `holder` what was given for `source`, if Mongoose has stored the ids that it stands for.
 * An entry stays loaded only if `source` had loaded it for the same field, and so with the same options.
 */
export function carryOver(
  source: FilledField,
  holder: Document,
  field: Field,
  { ids, shown }: Shown,
  originalOf = (value: unknown): unknown => value,
): boolean {
  const { options, values } = source;
  const stored = filledAt(holder, field.path)?.stored ?? readPath(holder, field.keys);
  if (stored == null || keysOf(stored, field) !== keysOf(ids, field)) return false;
  const parts = partsAt({ ids, shown }, field.containers.length);
  const showsIds = parts.every((part) => part.shown === part.ids);
  // An id that shows as itself needs no record, unless it has hidden ones beside it.
  if (shown === undefined || (showsIds && parts.length > 0 && keysOf(shown, field) === keysOf(ids, field))) return true;

  const filled = fillField(holder, field, options);
  filled.show(shown);
  const isSameField = field === source.field && schemaOf(holder) === schemaOf(source.holder);
  const assigned = parts.filter(
    (part) => part.shown != null && !(isSameField && values.isLoaded(originalOf(part.shown))),
  );
  for (const part of assigned) filled.values.noteAssigned(part.shown, part.ids);
  if (values.hasOtherOptions) filled.values.hasOtherOptions = true;
  if (values.showsIds) filled.values.showsIds = true;
  return true;
}

/** Fills the clone of a holder like its source, with copies of the targets. */
export function carryToClone(source: FilledField, clone: Document): void {
  const originals = new Map<unknown, unknown>();
  const copy = copyOf(source, (value) => {
    const own = isDocument(value) ? value.$clone() : copyData(value);
    originals.set(own, value);
    return own;
  });
  carryOver(source, clone, source.field, copy, (value) => originals.get(value));
}
