import type { Document, SchemaType } from 'mongoose';
import { dataOf } from '@mongoose-suite/core/adapter/documents';
import type { Fields } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { updatedAtOf, type Job } from './cascade/job';

/** As if it had been loaded: no setter runs, and the path is not modified. */
function load(doc: Document, path: string, stored: unknown): void {
  if (doc.populated(path) !== undefined) doc.depopulate(path);
  const keys = path.split('.');
  const last = keys.pop()!;
  const holder = keys.reduce((outer, key) => (outer[key] ??= {}) as Fields, dataOf(doc));
  const type = doc.schema.path(path) as SchemaType | undefined;
  if (stored === undefined) delete holder[last];
  else holder[last] = type ? type.cast(stored, doc as never, true, undefined, {}) : stored;
  if (doc.isDirectModified(path) || doc.$isDefault(path)) doc.unmarkModified(path);
}

/** The filter for a document's own stored form. */
export const filterFor = (doc: Document): Fields => ({ _id: { $eq: dataOf(doc)._id } });

/** Gives a document the stored values of what a delete or a restore writes. It is `false` if none is stored. */
export async function refreshDocument(job: Job, doc: Document): Promise<boolean> {
  const paths = [...Object.values(job.fields), ...updatedAtOf(job.model)];
  const row = await job.readOne(job.model, filterFor(doc), Object.fromEntries(paths.map((path) => [path, 1])));
  if (!row) return false;
  for (const path of paths) {
    const stored = readPath(row, path.split('.'));
    if (stored !== undefined || path !== job.fields.flag) load(doc, path, stored);
  }
  return true;
}
