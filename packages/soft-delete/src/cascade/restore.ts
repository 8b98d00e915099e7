import type { Fields } from '@mongoose-suite/core/types';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import { and } from '../filter/conditions';
import { formOf } from '../settings';
import type { RestoreResult } from '../types';
import { byIds, chunksOf } from './by-ids';
import { graphFrom } from './graph';
import { projectionOf, type Call, type Job } from './job';
import { planRestore, type PlanMember, type RestorePlan } from './plan-restore';
import { filtersFor, identify } from './references';
import { clear, noteConflict, revive, sameDeletions, type Conflicts } from './revive';
import { runJob, type Work } from './run-job';
import { joining, stampReader } from './stamp';
import { orUnfinished } from './unfinished';
import { layersOf } from './layers';

/** Whether the same call again would need a member's stamp to reach others. Else one write revives and clears it. */
const leadsOn = ({ unread }: RestorePlan, { children, store, stamp }: PlanMember): boolean =>
  stamp !== undefined && (children !== undefined || (unread.get(store)?.length ?? 0) > 0);

/** Makes members live, parents first, so that one which a unique index refuses keeps its children deleted. */
async function reviveAll(job: Job, plan: RestorePlan, conflicts: Conflicts): Promise<Set<PlanMember>> {
  const all = plan.levels.flat();
  const stuck = new Set<PlanMember>();
  for (const layer of layersOf(all.filter(({ joins }) => !joins))) {
    const deleted = layer.filter((member) => member.isDeleted);
    const free = deleted.filter(({ parents }) => !parents?.some((parent) => stuck.has(parent)));
    for (const member of deleted) stuck.add(member);
    for (const [keepsStamp, alike] of groupBy(free, (member) => leadsOn(plan, member))) {
      for (const members of groupBy(alike, ({ model }) => model).values()) {
        for (const member of await revive(job, conflicts, members, keepsStamp)) stuck.delete(member);
      }
    }
  }
  for (const member of all) if (member.joins && stuck.has(member.foundBy!)) stuck.add(member);
  return stuck;
}

/** Gives the children that were not read what their parents got: life, or another deletion. */
async function settleUnread(
  job: Job,
  { unread }: RestorePlan,
  members: PlanMember[],
  conflicts: Conflicts,
): Promise<void> {
  for (const [store, all] of groupBy(members, (member) => member.store)) {
    for (const relation of unread.get(store) ?? []) {
      const { holder, child } = relation;
      const form = child.form!;
      for (const [joins, parents] of groupBy(all, (member) => member.joins)) {
        const state = { ...form.deletedFilter(), [form.deletion]: parents[0]!.stamp!.id };
        for (const filter of filtersFor(relation, store, parents)) {
          try {
            const update = joins ? joining(holder, joins) : form.clearing();
            const changed = await job.write(holder, { ...filter, ...state }, update);
            if (!joins) job.count(holder, changed);
          } catch (error) {
            noteConflict(job, conflicts, holder, [], error);
            for (const parent of parents) conflicts.members.push(parent);
          }
        }
      }
    }
  }
}

/** The members with a conflict and all above them. They keep their stamps, which lead the same call there again. */
function pathsTo({ members }: Conflicts): Set<PlanMember> {
  const above = new Set(members);
  const below = new Set(members);
  for (const member of below) for (const child of member.children ?? []) if (!child.joins) below.add(child);
  for (const member of below) if (member.isDeleted) above.add(member);
  for (const member of above) for (const parent of member.parents ?? []) if (!parent.joins) above.add(parent);
  return above;
}

/** Clears or replaces the stamps of one level. Until then, a stamp is how the same call again finds a member. */
async function finishLevel(job: Job, level: readonly PlanMember[]): Promise<void> {
  for (const [model, all] of groupBy(level, (member) => member.model)) {
    const form = all[0]!.store.form!;
    for (const [joins, members] of groupBy(all, (member) => member.joins)) {
      for (const chunk of chunksOf(members)) {
        const filter = { ...byIds(chunk), ...sameDeletions(chunk) };
        if (joins) await job.write(model, { ...filter, ...form.deletedFilter() }, joining(model, joins));
        else await clear(job, chunk, { ...filter, ...form.liveFilter() });
      }
    }
  }
}

/** Restores roots and what went with them, and gives the number of roots that it made live. */
async function restoreRoots(job: Job, roots: readonly PlanMember[], conflicts: Conflicts): Promise<number> {
  const plan = await planRestore(job, roots);
  const stuck = await reviveAll(job, plan, conflicts);
  const settled = plan.levels.flat().filter((member) => !stuck.has(member));
  const isLeaving = ({ stamp, joins }: PlanMember): boolean => stamp !== undefined && joins?.key !== stamp.key;
  await settleUnread(job, plan, settled.filter(isLeaving), conflicts);
  const kept = pathsTo(conflicts);
  const hasOldStamp = (member: PlanMember): boolean => !!member.joins || !member.isDeleted || leadsOn(plan, member);
  const isOpen = (member: PlanMember): boolean =>
    isLeaving(member) && hasOldStamp(member) && !stuck.has(member) && !kept.has(member);
  for (const level of plan.levels.toReversed()) await finishLevel(job, level.filter(isOpen));
  const revived = settled.filter((member) => member.isDeleted && !member.joins);
  for (const { model, foundBy } of revived) if (foundBy) job.count(model, 1);
  return revived.filter(({ foundBy }) => !foundBy).length;
}

/** Runs `work` as a job whose own query leaves no trace of a deletion. */
export function runRestore<Result>(call: Call, work: Work<Result>): Promise<Result | undefined> {
  return runJob(call, graphFrom(call), formOf(call.model).clearing(), work);
}

/** Restores the deleted matches of a cast filter, and finishes those that an interrupted restore left with a stamp. */
export async function restoreMatches(job: Job, filter: Fields): Promise<RestoreResult> {
  const { model, form, graph } = job;
  const store = graph.root;
  const stamped = { [form.deletion]: { $ne: null } };
  const unfinished = { ...form.liveFilter(), ...stamped };
  const matches = and(orUnfinished(filter, form.statePath, unfinished), { $or: [form.deletedFilter(), stamped] });
  const conflicts: Conflicts = { members: [] };
  let stampOf = stampReader();
  let restoredCount = 0;
  let roots: PlanMember[] = [];
  for await (const rows of job.readMatches(matches, projectionOf([form.statePath, form.deletion]))) {
    for (const row of rows) {
      const state = { stamp: stampOf(row, form), isDeleted: form.isDeleted(row) };
      roots.push({ ...identify(row), store, model, ...state, foundBy: undefined });
    }
    // Whether a child returns depends on all the roots. Where there are no children, each batch stands alone.
    if (graph.relationsTo(store, 'cascade').length > 0) continue;
    restoredCount += await restoreRoots(job, roots, conflicts);
    roots = [];
    stampOf = stampReader();
  }
  if (roots.length > 0) restoredCount += await restoreRoots(job, roots, conflicts);
  if (conflicts.first) throw errors.restoreConflict(conflicts.first.model, conflicts.first.ids, conflicts.first.cause);
  return { restoredCount, cascaded: job.cascaded };
}
