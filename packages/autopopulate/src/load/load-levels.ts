import { nextTurn } from '@mongoose-suite/core/database/next-turn';
import { runAll } from '@mongoose-suite/core/database/run-all';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import { optionsFor } from '../settings';
import { assignRefs } from './assign-refs';
import { collectRefs, type Collected } from './collect-refs';
import { CycleGuard, isLimited } from './cycle-guard';
import { handOver } from './hand-over';
import { OperationReads } from './operation-reads';
import { requestsOf, type Batch, type Request } from './requests';
import { tasksOf, type Target } from './targets';
import type { Stop, Task } from './task';

// `loadLevel` is the whole way of one level: collect the ids, run a task for each path and model, assign the targets.
// A task is an ordinary `find` on the target, and halts twice. It halts with its read, until the level has merged and
// answered all reads. It halts with its results, until the next `loadLevel` has filled those of all tasks together.

/** What the levels of one operation share, made when first needed. Nothing else holds it, so it ends with them. */
interface Operation {
  reads: OperationReads | undefined;
  cycleGuard: CycleGuard | undefined;
}

const isInTransaction = ({ sources: [source] }: Request): boolean =>
  sessionOf(source!.model, source!.choice.options.options)?.inTransaction() === true;

const isLeaf = ({ plan }: Target): boolean => !optionsFor(plan.model, 'find');

/** Does what the stops wait for, and gives the way to let each go on. */
async function serve(operation: Operation, stops: readonly Stop[], inSeries: boolean): Promise<(stop: Stop) => void> {
  try {
    if (stops[0]!.read) {
      const reads = stops.map(({ read }) => read!);
      const answers = await (operation.reads ??= new OperationReads()).answer(reads, inSeries);
      return (stop) => stop.resolve(answers.get(stop.read!));
    }
    const batches = stops.map(({ batch }) => batch!);
    await loadLevel(operation, batches);
    return (stop) => stop.resolve();
  } catch (error) {
    return (stop) => stop.reject(error);
  }
}

/**
 * Moves a level's tasks forward in step: all read together, then all are filled together, then all run their post
 * hooks. In a transaction only one moves at a time, so that even the queries of their hooks run in series.
 */
async function runInStep(operation: Operation, tasks: Task[], mayFanOut: boolean, inSeries: boolean): Promise<void> {
  const starts = tasks.map((task) => () => task.start());
  await runAll(inSeries, starts);
  for (;;) {
    // One `populate()` call may start a query per model, and has halted as soon as the first of them has.
    if (mayFanOut) await nextTurn();
    const waiting = tasks.flatMap((task) => task.stops);
    const failure = tasks.find((task) => task.failure)?.failure;
    if (waiting.length === 0 && failure) throw failure.error;
    if (waiting.length === 0) return;

    const reading = waiting.filter(({ read }) => read);
    const due = reading.length > 0 ? reading : waiting;
    const release = failure ? (stop: Stop) => stop.reject(failure.error) : await serve(operation, due, inSeries);
    const served = new Set(due);
    const resumptions = tasks.map((task) => () => task.resume(served, release));
    await runAll(inSeries, resumptions);
  }
}

async function loadLevel(operation: Operation, batches: readonly Batch[]): Promise<void> {
  const all = requestsOf(batches);
  const requests = all.every(isLimited) ? all : (operation.cycleGuard ??= new CycleGuard()).stillToLoad(all);
  const inSeries = requests.some(isInTransaction);
  const deferred: Batch[] = [];
  const plain: Collected[] = [];
  const handed: Task[] = [];
  for (const request of requests) {
    if (request.isPlain) plain.push(collectRefs(request, inSeries));
    else for (const task of handOver(request, inSeries, deferred)) handed.push(task);
  }
  const targets: Target[] = [];
  const tasks: Task[] = [];
  for (const collected of plain) targets.push(...collected.targets);
  for (const target of targets) for (const task of tasksOf(target)) tasks.push(task);
  const isOnlyQuery = !operation.reads && tasks.length === 1 && handed.length === 0 && targets.every(isLeaf);
  if (isOnlyQuery) await tasks[0]!.runAlone();
  else if (tasks.length + handed.length > 0) {
    await runInStep(operation, tasks.concat(handed), handed.length > 0 && !inSeries, inSeries);
  }
  assignRefs(plain);
  if (deferred.length > 0) await loadLevel(operation, deferred.splice(0));
}

/** Fills the batches' documents, and what those bring in, level by level. */
export function loadLevels(batches: readonly Batch[]): Promise<void> {
  return loadLevel({ reads: undefined, cycleGuard: undefined }, batches);
}
