import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { errors } from '../errors';
import { liveTest } from '../filter/conditions';
import { change, chunksOf } from './by-ids';
import type { Job } from './job';
import type { Member } from './plan-restore';
import { clearing } from './stamp';

/** What a unique index has kept deleted during one restore. */
export interface Conflicts {
  /** The members that the same call must reach again: those refused, and the parents of unread ones. */
  readonly members: Member[];
  first?: { readonly model: string; readonly ids: unknown[]; readonly cause: unknown };
}

/** Notes a duplicate key and rethrows any other error. A duplicate key has ended a transaction, so it fails at once. */
export function noteConflict(job: Job, conflicts: Conflicts, model: AnyModel, ids: unknown[], error: unknown): void {
  // Mongoose wraps the driver's error where `unique` has a message.
  const cause = [error, (error as Error | null)?.cause].find((each) => (each as Fields | null)?.code === 11000);
  if (!cause) throw error;
  if (job.isInTransaction) throw errors.restoreConflict(model.modelName, ids, cause);
  if (!conflicts.first) conflicts.first = { model: model.modelName, ids, cause };
  else if (conflicts.first.model === model.modelName) conflicts.first.ids.push(...ids);
}

/** The condition that members are still in the deletions that they were read in. */
export function sameDeletions(members: readonly Member[]): Fields {
  const stamps = new Set(members.map(({ stamp }) => stamp));
  return { [members[0]!.store.fields!.deletion]: { $in: Array.from(stamps, (stamp) => stamp?.id ?? null) } };
}

/** Makes deleted members of one model live, and gives those that now are. Halving a refused list finds the conflicts. */
export async function revive(
  job: Job,
  conflicts: Conflicts,
  members: Member[],
  keepsStamp: boolean,
): Promise<Member[]> {
  const { model, store } = members[0]!;
  const fields = store.fields!;
  const update = keepsStamp ? { $set: { [fields.flag]: false } } : clearing(fields);

  async function attempt(chunk: Member[]): Promise<Member[]> {
    const before = { [fields.flag]: true, ...sameDeletions(chunk) };
    const after = { [fields.flag]: liveTest() };
    try {
      return await change(job, model, chunk, { before, update, after, timestamps: !keepsStamp });
    } catch (error) {
      noteConflict(job, conflicts, model, chunk.length === 1 ? [chunk[0]!.id] : [], error);
    }
    if (chunk.length === 1) {
      conflicts.members.push(chunk[0]!);
      return [];
    }
    const half = chunk.length >> 1;
    return [...(await attempt(chunk.slice(0, half))), ...(await attempt(chunk.slice(half)))];
  }

  const revived: Member[][] = [];
  for (const chunk of chunksOf(members)) revived.push(await attempt(chunk));
  return revived.flat();
}
