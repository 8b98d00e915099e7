import type { Document } from 'mongoose';
import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { deleteFirst, deleteMatches } from '../cascade/delete';
import { startJob } from '../cascade/job';
import { refreshDocument } from '../refresh-document';

const purges = new WeakSet<AnyQuery>();
const owners = new WeakMap<AnyQuery, Document>();

/** Lets a delete remove documents under `deletes: 'soft'`. */
export function markAsPurge(query: AnyQuery): AnyQuery {
  purges.add(query);
  return query;
}

export const isPurge = (query: AnyQuery): boolean => purges.has(query);

/** Notes the document whose `deleteOne()` made a query, to keep it up to date. */
export function markAsOwnedBy(query: AnyQuery, doc: Document): void {
  owners.set(query, doc);
}

/** Stands in for the driver's `deleteOne`, `deleteMany` or `findOneAndDelete`, and answers in its form. */
export async function deleteSoftly(query: AnyQuery, method: string, filter: Fields, options: Fields): Promise<unknown> {
  const job = startJob(query.model, options);
  if (method === 'deleteMany') {
    const { deletedCount } = await deleteMatches(job, filter, { isLookingForEarlier: false });
    return { acknowledged: true, deletedCount };
  }
  const deleted = await deleteFirst(job, filter);
  const owner = owners.get(query);
  if (owner) await refreshDocument(job, owner);
  if (method === 'deleteOne') return { acknowledged: true, deletedCount: deleted ? 1 : 0 };

  const projection = options.projection as Fields | undefined;
  // A positional projection needs the condition that picks the element.
  const { [job.fields.flag]: _flag, ...rest } = filter;
  const picks = Object.keys(projection ?? {}).some((path) => path.endsWith('.$')) ? rest : {};
  const value = deleted && (await job.readOne(query.model, { ...picks, _id: { $eq: deleted.id } }, projection));
  if (!options.includeResultMetadata) return value ?? null;
  return { lastErrorObject: { n: value ? 1 : 0 }, value: value ?? null, ok: 1 };
}
