import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { errors } from '../errors';
import { DUPLICATE_KEY } from '../retries/upserts';
import { change, chunksOf } from './by-ids';
import type { Job } from './job';
import type { PlanMember } from './plan-restore';

/** What a unique index has kept deleted during one restore. */
export interface Conflicts {
  /** The members that the same call must reach again: those refused, and the parents of unread ones. */
  readonly members: PlanMember[];
  first?: { readonly model: string; readonly ids: unknown[]; readonly cause: unknown };
}

/** Notes a duplicate key and rethrows any other error. A duplicate key has ended a transaction, so it fails at once. */
export function noteConflict(job: Job, conflicts: Conflicts, model: AnyModel, ids: unknown[], error: unknown): void {
  // Mongoose wraps the driver's error where `unique` has a message.
  const cause = [error, (error as Error | null)?.cause].find((each) => (each as Fields | null)?.code === DUPLICATE_KEY);
  if (!cause) throw error;
  if (job.isInTransaction) throw errors.restoreConflict(model.modelName, ids, cause);
  if (!conflicts.first) conflicts.first = { model: model.modelName, ids, cause };
  else if (conflicts.first.model === model.modelName) conflicts.first.ids.push(...ids);
}

/** The condition that members are still in the deletions that they were read in. */
export function sameDeletions(members: readonly PlanMember[]): Fields {
  const stamps = new Set(members.map(({ stamp }) => stamp));
  return { [members[0]!.store.form!.deletion]: { $in: Array.from(stamps, (stamp) => stamp?.id ?? null) } };
}

/** Leaves no trace of a deletion on what a filter matches among members of one model, and gives the number of matches. */
export function clear(job: Job, members: readonly PlanMember[], filter: Fields): Promise<number> {
  const { model, store } = members[0]!;
  const areRoots = members.every(({ foundBy }) => !foundBy);
  return areRoots ? job.writeRoots(filter) : job.write(model, filter, store.form!.clearing());
}

/** Makes deleted members of one model live, and gives those that now are. Halving a refused list finds the conflicts. */
export async function revive(
  job: Job,
  conflicts: Conflicts,
  members: PlanMember[],
  keepsStamp: boolean,
): Promise<PlanMember[]> {
  const { model, store } = members[0]!;
  const form = store.form!;
  const write = (filter: Fields): Promise<number> =>
    keepsStamp ? job.write(model, filter, form.reviving(), { timestamps: false }) : clear(job, members, filter);

  async function attempt(chunk: PlanMember[]): Promise<PlanMember[]> {
    const before = { ...form.deletedFilter(), ...sameDeletions(chunk) };
    try {
      return await change(job, model, chunk, { before, after: form.liveFilter(), write });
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

  const revived: PlanMember[][] = [];
  for (const chunk of chunksOf(members)) revived.push(await attempt(chunk));
  return revived.flat();
}
