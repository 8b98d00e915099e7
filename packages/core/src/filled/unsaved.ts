import { isNew, methodOf } from '../adapter/document-members';
import { isDocument } from '../adapter/documents';

/** A document that the app made and has not saved yet, unlike the bare one that is made of an id. */
export function isUnsaved(value: unknown): boolean {
  return isDocument(value) && isNew(value) && methodOf(value, 'modifiedPaths')().some((path) => path !== '_id');
}
