import type { mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { DerivedModel } from '../derived/catalog';
import type { Verdict } from '../derived/derived';
import { batchesOf, storedValueOptions, type Sync } from '../store/sync';
import type { RepairReport, StaleCopy } from '../types';

const MAX_SAMPLES = 20;

const DOCUMENTS_PER_BATCH = 10_000;

export type Task = 'check' | 'repair';

/** The counts of a check or repair, as they grow. */
export class Tally {
  scanned = 0;
  stale = 0;
  orphaned = 0;
  repaired = 0;
  readonly #failed: StaleCopy[] = [];
  readonly #others: StaleCopy[] = [];

  get report(): RepairReport {
    const { scanned, stale, orphaned, repaired } = this;
    return { scanned, stale, orphaned, repaired, samples: [...this.#failed, ...this.#others].slice(0, MAX_SAMPLES) };
  }

  /** Counts one document by the verdicts of each kind of value that it has. */
  add(verdicts: readonly Verdict[], task: Task): void {
    const stale = verdicts.length === 1 ? verdicts[0]!.stale : verdicts.flatMap((verdict) => verdict.stale);
    if (verdicts.some(({ isOrphan }) => isOrphan)) this.orphaned++;
    if (stale.length === 0) return;
    this.stale++;
    if (task === 'repair' && stale.every(({ error }) => error === undefined)) this.repaired++;
    for (const sample of stale) {
      const samples = sample.error === undefined ? this.#others : this.#failed;
      if (samples.length < MAX_SAMPLES) samples.push(sample);
    }
  }
}

export interface Scan extends DerivedModel {
  readonly filter: Fields;
  readonly sync: Sync;
  readonly tally: Tally;
}

async function judge({ derived, sync, tally }: Scan, task: Task, docs: readonly Fields[]): Promise<void> {
  const lists: Verdict[][] = [];
  for (const each of derived) lists.push(await each[task](docs, sync));
  const byDocument =
    lists.length === 1 ? lists[0]!.map((verdict) => [verdict]) : groupBy(lists.flat(), ({ id }) => idKey(id)).values();
  for (const verdicts of byDocument) tally.add(verdicts, task);
}

/**
 * Checks or repairs a model's documents as a stream, and calls `onBatch` after each batch, in order. Outside a session the
 * next batch is read and compared while the server still writes the last.
 */
export async function scan(job: Scan, task: Task, onBatch?: () => unknown): Promise<void> {
  const { model, derived, filter, sync, tally } = job;
  const collation = model.schema.get('collation') as mongo.CollationOptions | undefined;
  const projections = derived.map(({ projection }) => projection);
  const options = {
    ...storedValueOptions(sync, model),
    ...(collation && { collation }),
    projection: projections.includes(undefined) ? undefined : (Object.assign({}, ...projections) as Fields),
    batchSize: DOCUMENTS_PER_BATCH,
  };
  const running: Promise<number>[] = [];
  async function finishOldest(): Promise<void> {
    const count = await running.shift()!;
    tally.scanned += count;
    await onBatch?.();
  }
  try {
    for await (const docs of batchesOf(model, filter, options)) {
      sync.signal?.throwIfAborted();
      const handling = judge(job, task, docs).then(() => docs.length);
      handling.catch(() => {});
      running.push(handling);
      if (sync.session || running.length > 1) await finishOldest();
    }
    if (running.length > 0) await finishOldest();
  } finally {
    await Promise.allSettled(running);
  }
}
