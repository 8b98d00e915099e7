import type { Document, SchemaType } from 'mongoose';
import { methodOf, schemaOf } from '@mongoose-suite/core/adapter/document-members';
import { dataOf } from '@mongoose-suite/core/adapter/documents';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { projectionOf, updatedAtOf, type Job } from './cascade/job';
import { formOf } from './settings';
import { valueAt } from './stored-form';

/** Sets a value as if it had been loaded: no setter runs, and the path is not modified. */
export function loadValue(doc: Document, path: string, stored: unknown): void {
  if (methodOf(doc, 'populated')(path) !== undefined) methodOf(doc, 'depopulate')(path);
  const keys = path.split('.');
  const last = keys.pop()!;
  const holder = keys.reduce((outer, key) => (outer[key] ??= {}) as Fields, dataOf(doc));
  const type = schemaOf(doc).path(path) as SchemaType | undefined;
  if (stored === undefined) delete holder[last];
  else holder[last] = type ? type.cast(stored, doc as never, true, undefined, {}) : stored;
  if (methodOf(doc, 'isDirectModified')(path) || doc.$isDefault(path)) methodOf(doc, 'unmarkModified')(path);
}

/** The filter for a document's own stored form. */
export const filterFor = (doc: Document): Fields => ({ _id: { $eq: dataOf(doc)._id } });

/** The paths that a delete or a restore writes. */
const writtenPathsOf = (model: AnyModel): string[] => [...formOf(model).paths, ...updatedAtOf(model)];

/** Reads those paths of a document, if it is stored and `filter` matches it. */
export function stateOf(job: Job, doc: Document, filter = filterFor(doc)): Promise<Fields | undefined> {
  return job.readOne(job.model, filter, projectionOf(writtenPathsOf(job.model)));
}

/** Gives a document what `stateOf` read. */
export function refreshDocument(doc: Document, row: Fields | undefined): void {
  if (!row) return;
  const model = doc.constructor as AnyModel;
  for (const path of writtenPathsOf(model)) {
    const stored = valueAt(row, path);
    if (stored !== undefined || path !== formOf(model).flag) loadValue(doc, path, stored);
  }
}
