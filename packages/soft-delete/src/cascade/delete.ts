import type { Fields } from '@mongoose-suite/core/types';
import { liveTest, narrow } from '../filter/conditions';
import type { SoftDeleteResult } from '../types';
import { byIds, change, chunksOf } from './by-ids';
import { updatedAtOf, type Job } from './job';
import { identify, type Identified } from './references';
import { refuseIfRestricted, spread, stampLive, type Doomed } from './spread';
import { isDeleted, newStamp, projectionOf, stampReader, type Stamp } from './stamp';
import { dependsOn, orUnfinished } from './unfinished';

/** The matches of a filter, by their state. */
interface Roots {
  readonly live: Doomed[];
  /** Deleted under a `deletionId`. */
  readonly earlier: Doomed[];
  /** Flagged by hand or by another package. */
  readonly unstamped: Doomed[];
}

export interface DeleteRequest {
  readonly by?: unknown;
  /** Whether to look for an earlier deletion to report, when nothing is live. */
  readonly isLookingForEarlier: boolean;
}

const cascades = ({ graph }: Job): boolean => graph.linksTo(graph.root, 'cascade').length > 0;
const isFollowed = (job: Job): boolean => cascades(job) || job.graph.linksTo(job.graph.root, 'restrict').length > 0;

/** The matches in batches; in one batch where other documents follow them, since all roots go before any child. */
async function* readRoots(job: Job, filter: Fields, stamp: Stamp, limit?: number): AsyncGenerator<Roots> {
  const { fields } = job;
  const stampOf = stampReader();
  const none = (): Roots => ({ live: [], earlier: [], unstamped: [] });
  let roots = none();
  for await (const rows of job.readMatches(filter, projectionOf(Object.values(fields)), limit)) {
    for (const row of rows) {
      const wasLive = !isDeleted(row, fields);
      const earlier = wasLive ? undefined : stampOf(row, fields);
      const root = { ...identify(row), stamp: earlier ?? stamp, wasLive };
      (wasLive ? roots.live : earlier ? roots.earlier : roots.unstamped).push(root);
    }
    if (isFollowed(job)) continue;
    yield roots;
    roots = none();
  }
  yield roots;
}

/** Takes flagged documents into a deletion, so that a restore finds their children. Their time and actor stay. */
async function adopt(job: Job, roots: readonly Doomed[], stamp: Stamp): Promise<Doomed[]> {
  const { flag, at, deletion } = job.fields;
  for (const chunk of chunksOf(roots)) {
    const filter = { ...byIds(chunk), [flag]: true, [at]: null };
    await job.write(job.model, filter, { $set: { [at]: stamp.at } }, { timestamps: false });
  }
  const after = { [deletion]: stamp.id };
  const before = { [flag]: true, [deletion]: null };
  return change(job, job.model, roots, { before, update: { $set: after }, after, timestamps: false });
}

/** The roots go first and their children after, so the same call again finds where a cut one stopped. */
async function deleteRoots(job: Job, { live, earlier, unstamped }: Roots, filter: Fields, stamp: Stamp) {
  await refuseIfRestricted(job, [...live, ...earlier, ...unstamped]);
  // A new `updatedAt` would hide the roots from that call, so it waits until the cascade is complete.
  const touchesLast = cascades(job) && updatedAtOf(job.model).some((path) => dependsOn(filter, path));
  const deleted = await stampLive(job, job.model, live, stamp, { still: filter, timestamps: !touchesLast });
  const all = [...deleted, ...(await adopt(job, unstamped, stamp)), ...earlier];
  if (cascades(job)) await spread(job, all);
  const flagged = { [job.fields.flag]: true };
  for (const chunk of touchesLast ? chunksOf(all) : []) {
    await job.write(job.model, { ...byIds(chunk), ...flagged }, { $set: flagged });
  }
  return { deleted, deletionId: all[0]?.stamp.id };
}

const withUnfinished = ({ fields: { flag, deletion } }: Job, filter: Fields): Fields =>
  orUnfinished(filter, flag, { [flag]: true, [deletion]: { $ne: null } });

/** Deletes the live matches of a cast filter, and resumes the cascades of those deleted before. */
export async function deleteMatches(job: Job, filter: Fields, request: DeleteRequest): Promise<SoftDeleteResult> {
  const stamp = newStamp(job, request.by);
  const result: SoftDeleteResult = { deletedCount: 0, deletionId: null, cascaded: job.cascaded };
  async function deleteAll(matches: Fields): Promise<void> {
    for await (const roots of readRoots(job, matches, stamp)) {
      const { deleted, deletionId } = await deleteRoots(job, roots, filter, stamp);
      result.deletedCount += deleted.length;
      result.deletionId ??= deletionId ?? null;
    }
  }

  if (cascades(job)) await deleteAll(withUnfinished(job, filter));
  else {
    // With no cascade to resume, the live matches suffice, and a partial index can find them.
    await deleteAll(narrow(filter, job.fields.flag, liveTest()));
    if (result.deletedCount === 0 && request.isLookingForEarlier)
      await deleteAll(narrow(filter, job.fields.flag, true));
  }
  return result;
}

/** Deletes the first live match, as `deleteOne` picks it. With none, it resumes the cascade of a deleted match. */
export async function deleteFirst(job: Job, filter: Fields): Promise<Identified | undefined> {
  const stamp = newStamp(job, undefined);
  async function deleteOne(matches: Fields): Promise<{ tried?: Doomed; deleted?: Doomed }> {
    for await (const roots of readRoots(job, matches, stamp, 1)) {
      return { tried: roots.live[0], deleted: (await deleteRoots(job, roots, filter, stamp)).deleted[0] };
    }
    return {};
  }

  // Another writer may take the match first. The same one twice means that a hook holds it back.
  for (let lastKey: string | undefined; ;) {
    const { tried, deleted } = await deleteOne(narrow(filter, job.fields.flag, liveTest()));
    if (deleted) return deleted;
    if (!tried) break;
    if (tried.key === lastKey) return undefined;
    lastKey = tried.key;
  }
  if (cascades(job)) await deleteOne(narrow(withUnfinished(job, filter), job.fields.flag, true));
  return undefined;
}
