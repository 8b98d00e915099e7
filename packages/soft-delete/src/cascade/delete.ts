import type { Fields } from '@mongoose-suite/core/types';
import { and, dependsOn, narrow } from '../filter/conditions';
import type { SoftDeleteResult } from '../types';
import { byIds, change, chunksOf } from './by-ids';
import { deleteDescendants, refuseIfRestricted, type Doomed } from './follow-cascades';
import { graphFrom, type Graph } from './graph';
import { projectionOf, updatedAtOf, type Call, type Job } from './job';
import { identify, type Identified } from './references';
import { runJob, type Work } from './run-job';
import { newStamp, stamping, stampReader, type Stamp } from './stamp';
import { orUnfinished } from './unfinished';

export interface DeleteJob extends Job {
  readonly stamp: Stamp;
  /** Whether the roots get their `updatedAt` in a last write of its own. */
  readonly touchesLast: boolean;
}

/** The matches of a filter, by their state. */
interface Roots {
  readonly live: Doomed[];
  /** Deleted under a `deletionId`. */
  readonly earlier: Doomed[];
  /** Flagged by hand or by another package. */
  readonly unstamped: Doomed[];
}

const cascades = (graph: Graph): boolean => graph.relationsTo(graph.root, 'cascade').length > 0;
const isFollowed = (graph: Graph): boolean => cascades(graph) || graph.relationsTo(graph.root, 'restrict').length > 0;

/** Runs `work` as a job whose own query stamps documents as deleted. */
export function runDelete<Result>(call: Call, by: unknown, work: Work<Result, DeleteJob>): Promise<Result | undefined> {
  const { model, filter, options } = call;
  const graph = graphFrom(call);
  const stamp = newStamp(model, graph, by);
  // A new `updatedAt` would hide the roots from the same call again, so it waits until the cascade is complete.
  const touchesLast =
    options.timestamps !== false && cascades(graph) && updatedAtOf(model).some((path) => dependsOn(filter, path));
  const filterOptions = { ...call.filterOptions, ...(touchesLast && { timestamps: false }) };
  return runJob({ ...call, filterOptions }, graph, stamping(model, stamp), (job, sent) =>
    work({ ...job, stamp, touchesLast }, sent),
  );
}

/** The matches in batches; in one batch where other documents follow them, since all roots go before any child. */
async function* readRoots(job: DeleteJob, filter: Fields, limit?: number): AsyncGenerator<Roots> {
  const { form, stamp } = job;
  // What an earlier deletion takes in today has today's time, or it would expire early.
  const stampOf = stampReader(stamp.at);
  const none = (): Roots => ({ live: [], earlier: [], unstamped: [] });
  let roots = none();
  for await (const rows of job.readMatches(filter, projectionOf(form.paths), limit)) {
    for (const row of rows) {
      const wasLive = !form.isDeleted(row);
      const earlier = wasLive ? undefined : stampOf(row, form);
      const root = { ...identify(row), stamp: earlier ?? stamp, wasLive };
      (wasLive ? roots.live : earlier ? roots.earlier : roots.unstamped).push(root);
    }
    if (isFollowed(job.graph)) continue;
    yield roots;
    roots = none();
  }
  yield roots;
}

/** Takes flagged documents into a deletion, so that a restore finds their children. Their time and actor stay. */
async function adopt(job: DeleteJob, roots: readonly Doomed[]): Promise<Doomed[]> {
  const { model, form, stamp } = job;
  const writer = (update: Fields) => (filter: Fields) => job.write(model, filter, update, { timestamps: false });
  for (const chunk of form.flag === false ? [] : chunksOf(roots)) {
    await writer({ $set: { [form.at]: stamp.at } })({ ...byIds(chunk), ...form.deletedFilter(), [form.at]: null });
  }
  const after = { [form.deletion]: stamp.id };
  const before = { ...form.deletedFilter(), [form.deletion]: null };
  return change(job, model, roots, { before, after, write: writer({ $set: { ...form.deletedFlag(), ...after } }) });
}

/** The roots go first and their children after, so the same call again finds where a cut one stopped. */
async function deleteRoots(job: DeleteJob, { live, earlier, unstamped }: Roots, filter: Fields) {
  const { model, form, stamp } = job;
  await refuseIfRestricted(job, [...live, ...earlier, ...unstamped]);
  const deleted = await change(job, model, live, {
    before: form.liveFilter(),
    after: { ...form.deletedFilter(), [form.deletion]: stamp.id },
    // A document may have stopped matching since it was read.
    write: (roots) => job.writeRoots(and(filter, roots)),
  });
  const all = [...deleted, ...(await adopt(job, unstamped)), ...earlier];
  if (cascades(job.graph)) await deleteDescendants(job, all);
  for (const chunk of job.touchesLast ? chunksOf(all) : []) {
    await job.write(model, { ...byIds(chunk), ...form.deletedFilter() }, { $set: {} });
  }
  return { deleted, deletionId: all[0]?.stamp.id };
}

const withUnfinished = ({ form }: Job, filter: Fields): Fields =>
  orUnfinished(filter, form.statePath, { ...form.deletedFilter(), [form.deletion]: { $ne: null } });

/**
 * Deletes the live matches of a cast filter, and resumes the cascades of those deleted before.
 * With `reportsEarlier`, a call that finds nothing live gives the `deletionId` of a deleted match.
 */
export async function deleteMatches(
  job: DeleteJob,
  filter: Fields,
  reportsEarlier: boolean,
): Promise<SoftDeleteResult> {
  const { form } = job;
  const result: SoftDeleteResult = { deletedCount: 0, deletionId: null, cascaded: job.cascaded };
  async function deleteAll(matches: Fields): Promise<void> {
    for await (const roots of readRoots(job, matches)) {
      const { deleted, deletionId } = await deleteRoots(job, roots, filter);
      result.deletedCount += deleted.length;
      result.deletionId ??= deletionId ?? null;
    }
  }

  if (cascades(job.graph)) await deleteAll(withUnfinished(job, filter));
  else {
    // With no cascade to resume, the live matches suffice, and a partial index can find them.
    await deleteAll(narrow(filter, form.statePath, form.liveTest()));
    if (result.deletedCount === 0 && reportsEarlier)
      await deleteAll(narrow(filter, form.statePath, form.deletedTest()));
  }
  return result;
}

/** Deletes the first live match, as `deleteOne` picks it. With none, it resumes the cascade of a deleted match. */
export async function deleteFirst(job: DeleteJob, filter: Fields): Promise<Identified | undefined> {
  const { form } = job;
  async function deleteOne(matches: Fields): Promise<{ tried?: Doomed; deleted?: Doomed }> {
    for await (const roots of readRoots(job, matches, 1)) {
      return { tried: roots.live[0], deleted: (await deleteRoots(job, roots, filter)).deleted[0] };
    }
    return {};
  }

  // Another writer may take the match first. The same one twice means that a hook has made the update do nothing.
  for (let lastKey: string | undefined; ;) {
    const { tried, deleted } = await deleteOne(narrow(filter, form.statePath, form.liveTest()));
    if (deleted) return deleted;
    if (!tried) break;
    if (tried.key === lastKey) return undefined;
    lastKey = tried.key;
  }
  if (cascades(job.graph)) await deleteOne(narrow(withUnfinished(job, filter), form.statePath, form.deletedTest()));
  return undefined;
}
