import type { Document } from 'mongoose';
import { isNew } from '../adapter/document-members';
import { elementsOf, isDocument } from '../adapter/documents';
import { routeNestedAssignments } from '../adapter/nested-objects';
import { adopt, marksOf, setMark, withTargetModel } from '../adapter/populated-marks';
import type { DocumentClass } from '../populate/wrap-documents';
import type { Field } from '../schema/fields';
import { routeOf, type SchemaPath } from '../schema/schema-paths';
import type { AnyModel } from '../types';
import { storedKey } from './assigned-ids';
import { wrapHolders } from './document-methods';
import { filledAt, fillField, withIds } from './filled-field';
import { MarkThrough } from './find-filled';
import { partsAt, positionsIfMoved } from './positions';
import type { Fill } from './shown-values';
import { isUnsaved } from './unsaved';

// What a loader calls to fill hydrated documents in place, and to read their ids again after a write.

/** Describes one load, for all the holders that it fills. */
export function describeFill(path: string, model: AnyModel, foreignField: string, refuse: Fill['refuse']): Fill {
  return withTargetModel({ path, foreignField, refuse }, model);
}

/** Prepares the classes on the way to a schema path to hold filled fields. */
export function wrapRoute(model: AnyModel, schemaPath: SchemaPath): void {
  let classes: readonly DocumentClass[] = [model];
  for (const { field } of routeOf(schemaPath)) {
    for (const of of classes) {
      wrapHolders(of);
      routeNestedAssignments(of.prototype, field.keys);
    }
    classes = field.variants;
  }
}

/** Has `populated()` of a top document cover a path in its subdocuments, even if there are none. */
export function markThrough(root: Document, { path, parent, field }: SchemaPath, fill: Fill): void {
  if (!parent || field.containers[0] === 'map' || marksOf(root)?.[path] instanceof MarkThrough) return;
  setMark(root, path, new MarkThrough(root, path, fill));
}

/**
 * Fills one field of one holder. `shown` is plain and has the shape of the stored value, with `standFor` on each array
 * that hides or reorders ids. The holder's class must have been through `wrapRoute`.
 */
export function showTargets(root: Document, holder: Document, field: Field, shown: unknown, fill: Fill): void {
  const filled = fillField(holder, field, fill);
  const { stored } = filled;
  const { length: levels } = field.containers;
  let hasNew = false;
  // A document that was loaded becomes a target of `root`. One that is new was assigned, and is left as it is.
  function take(value: unknown, id: unknown): unknown {
    if (!isDocument(value)) return id;
    if (!isNew(value)) return adopt(root, value, id);
    hasNew = true;
    return id;
  }
  if (levels === 0) filled.stored = take(shown, stored);
  else if (levels === 1 && Array.isArray(shown)) {
    const ids = elementsOf(stored as unknown[]);
    const positions = positionsIfMoved(shown);
    for (let index = 0; index < shown.length; index++) {
      const position = positions ? positions[index]! : index;
      ids[position] = take(shown[index], ids[position]);
    }
  } else for (const part of partsAt({ ids: stored, shown }, levels)) take(part.shown, part.ids);
  filled.show(shown);
  if (!hasNew) return;
  for (const { ids, shown: value } of partsAt(filled.snapshot(), levels)) {
    if (isDocument(value) && isNew(value)) filled.values.noteAssigned(value, ids);
  }
}

/** Runs `read` while a field has its stored value, whether it is filled or not. */
export function readStored<Result>(holder: object, field: Field, read: () => Result): Result {
  const filled = filledAt(holder, field.path);
  return filled ? withIds([filled], read) : read();
}

/** Whether all that a field shows was loaded for it, with its options. */
export function isLoaded(holder: object, field: Field): boolean {
  return filledAt(holder, field.path)?.isLoaded() ?? false;
}

/** An entry that was loaded for its field, or else a document that is not stored yet. */
export interface Kept {
  readonly value: unknown;
  readonly isLoaded: boolean;
}

/** The entries of a filled field that may outlast a reload, by the key of their id. */
export function entriesToKeep(holder: object, field: Field): Map<string, Kept> | undefined {
  const filled = filledAt(holder, field.path);
  if (!filled) return undefined;
  const entries = partsAt(filled.snapshot(), filled.field.containers.length).flatMap(({ ids, shown: value }) => {
    const isKept = filled.values.isLoaded(value) && !filled.values.hasOtherOptions;
    return isKept || isUnsaved(value) ? [[storedKey(ids), { value, isLoaded: isKept }] as const] : [];
  });
  return new Map(entries);
}
