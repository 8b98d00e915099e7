import type { Document } from 'mongoose';
import { isNew } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import type { AnyModel } from '@mongoose-suite/core/types';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Copy } from '../declarations/declaration';
import { DereferenceError, errors } from '../../errors';
import { expectedAt, heldAt } from '../occurrences/expected';
import type { Occurrence } from '../occurrences/occurrence';
import type { Sources } from '../occurrences/sources';
import { putCopy } from '../../values/put-copy';

/** The hydrated document that a replacement was made from, which knows which values are only defaults. */
const replacementDocuments = new WeakMap<object, object>();

const traced = sharedSlot<AnyModel, true>('dereference-replacements', 1);

function wrapToBson(inner: Member<Document, object>): Member<Document, object> {
  return function toBSON(...args) {
    const stored = inner.apply(this, args);
    if (isNew(this)) replacementDocuments.set(stored, this);
    return stored;
  };
}

/** Has a holder, and its base, through which it is written too, note what each replacement was made from. */
export function traceReplacements(model: AnyModel): void {
  if (traced.has(model)) return;
  traced.set(model, true);
  wrapMember(model.prototype as object, 'toBSON', wrapToBson);
  traceReplacements(baseOf(model));
}

export const holderIn = (root: object, { prefix }: Occurrence): unknown =>
  readPath(root, prefix.split('.').slice(0, -1));

/** Whether a value is there only as its path's default. */
export function isDefault(occurrence: Occurrence, copy: Copy): boolean {
  const document = replacementDocuments.get(occurrence.root);
  const holder = document ? holderIn(document, occurrence) : occurrence.holder;
  return isDocument(holder) && holder.$isDefault(copy.path);
}

/** Whether the caller gave a snapshot its value, in an object that is written whole. */
export const isGiven = (occurrence: Occurrence, copy: Copy): boolean =>
  heldAt(occurrence, copy) !== undefined && !isDefault(occurrence, copy);

/** What a source gives for a copy that is about to be written with its ref. */
export function takeAt(occurrence: Occurrence, copy: Copy, sources: Sources): unknown {
  try {
    return expectedAt(occurrence, copy, sources, false);
  } catch (error) {
    throw error instanceof DereferenceError ? errors.notStored(error) : error;
  }
}

export function fillCopies(occurrence: Occurrence, sources: Sources): void {
  for (const copy of occurrence.declaration.copies)
    putCopy(occurrence.holder, copy.keys, takeAt(occurrence, copy, sources));
}

/** Where the source gives nothing, a default stays. */
export function fillSnapshots(occurrence: Occurrence, sources: Sources): void {
  for (const copy of occurrence.declaration.snapshots) {
    const value = isGiven(occurrence, copy) ? undefined : takeAt(occurrence, copy, sources);
    if (value !== undefined) putCopy(occurrence.holder, copy.keys, value);
  }
}
