import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Copy } from '../declarations/rule';
import { DereferenceError, errors } from '../errors';
import { expectedAt, heldAt } from '../sync/expected';
import type { Site } from '../sync/sites';
import type { Sources } from '../sync/sources';
import { putCopy } from '../values/put-copy';

/** The hydrated document that a replacement was made from, which knows which values are only defaults. */
export const replacementDocuments = new WeakMap<object, object>();

export const holderIn = (root: object, { prefix }: Site): unknown => readPath(root, prefix.split('.').slice(0, -1));

/** Whether a value is there only as its path's default. */
export function isDefault(site: Site, copy: Copy): boolean {
  const document = replacementDocuments.get(site.root);
  const holder = document ? holderIn(document, site) : site.holder;
  return isDocument(holder) && holder.$isDefault(copy.path);
}

/** Whether the caller gave a snapshot its value, in an object that is written whole. */
export const isGiven = (site: Site, copy: Copy): boolean => heldAt(site, copy) !== undefined && !isDefault(site, copy);

/** What a source gives for a copy that is about to be written with its ref. */
export function takeAt(site: Site, copy: Copy, sources: Sources): unknown {
  try {
    return expectedAt(site, copy, sources, false);
  } catch (error) {
    throw error instanceof DereferenceError ? errors.notStored(error) : error;
  }
}

export function fillCopies(site: Site, sources: Sources): void {
  for (const copy of site.rule.copies) putCopy(site.holder, copy.keys, takeAt(site, copy, sources));
}

/** Where the source gives nothing, a default stays. */
export function fillSnapshots(site: Site, sources: Sources): void {
  for (const copy of site.rule.snapshots) {
    const value = isGiven(site, copy) ? undefined : takeAt(site, copy, sources);
    if (value !== undefined) putCopy(site.holder, copy.keys, value);
  }
}
