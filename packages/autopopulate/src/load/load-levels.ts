import { runEach, sessionOf } from '@mongoose-suite/core/database/sessions';
import type { ClientSession } from 'mongoose';
import { setImmediate } from 'node:timers/promises';
import { assignRefs } from './assign-refs';
import { findTargets } from './find-targets';
import { handOver } from './hand-over';
import { CycleGuard } from './cycle-guard';
import { collectRefs, type Collected } from './collect-refs';
import { requestsOf, type Batch, type Request } from './requests';
import { SharedReads } from './shared-reads';
import type { Stop, Task } from './task';

/** What the levels of one operation share. Nothing else holds it, so it goes when the operation does. */
interface Operation {
  readonly reads: SharedReads;
  readonly cycleGuard: CycleGuard;
}

function transactionOf(requests: readonly Request[]): ClientSession | undefined {
  return requests
    .map(({ sources: [source] }) => sessionOf(source!.model, source!.choice.options.options))
    .find((session) => session?.inTransaction());
}

/** Does what the stops wait for, and gives the way to let each go on. */
async function serve(operation: Operation, stops: Stop[], session?: ClientSession): Promise<(stop: Stop) => void> {
  const reads = stops.map(({ read }) => read).filter((read) => read !== undefined);
  try {
    if (reads.length > 0) {
      const answers = await operation.reads.answer(reads, session);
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
async function runInStep(
  operation: Operation,
  tasks: Task[],
  mayFanOut: boolean,
  session?: ClientSession,
): Promise<void> {
  await runEach(session, tasks, (task) => task.start());
  for (;;) {
    // One `populate()` call may start a query per model, and has halted as soon as the first of them has.
    if (mayFanOut) await setImmediate();
    const waiting: Stop[] = [];
    for (const task of tasks) waiting.push(...task.stops);
    const failure = tasks.find((task) => task.failure)?.failure;
    if (waiting.length === 0 && failure) throw failure.error;
    if (waiting.length === 0) return;

    const reading = waiting.filter(({ read }) => read);
    const due = new Set(reading.length > 0 ? reading : waiting);
    const release = failure ? (stop: Stop) => stop.reject(failure.error) : await serve(operation, [...due], session);
    await runEach(session, tasks, (task) => {
      const own = task.stops.filter((stop) => due.has(stop));
      task.stops = task.stops.filter((stop) => !due.has(stop));
      own.forEach(release);
      return task.halted();
    });
  }
}

async function loadLevel(operation: Operation, batches: readonly Batch[]): Promise<void> {
  const requests = operation.cycleGuard.stillToLoad(requestsOf(batches));
  const session = transactionOf(requests);
  const plain: Collected[] = [];
  const tasks: Task[] = [];
  const handed: Task[] = [];
  for (const request of requests) {
    if (request.isPlain) plain.push(collectRefs(request));
    else handed.push(...handOver(request, Boolean(session)));
  }
  for (const { targets } of plain) for (const target of targets) tasks.push(...findTargets(target));
  tasks.push(...handed);
  if (tasks.length > 0) await runInStep(operation, tasks, handed.length > 0 && !session, session);
  assignRefs(plain);
  const deferred = handed.flatMap((task) => task.deferred ?? []);
  if (deferred.length > 0) await loadLevel(operation, deferred);
}

/** Fills the batches' documents, and what those bring in, level by level. */
export function loadLevels(batches: readonly Batch[]): Promise<void> {
  return loadLevel({ reads: new SharedReads(), cycleGuard: new CycleGuard() }, batches);
}
