import type { mongo } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Family } from '../links/family';
import { findChanges, type Finding } from '../sync/changes';
import { holderOptions, readHolders } from '../sync/reconcile';
import { Sources } from '../sync/sources';
import { batchesOf, find, type Failure, type Sync } from '../sync/sync';
import { syncHolders } from '../sync/sync-sources';
import type { RepairReport, StaleCopy } from '../types';

const MAX_SAMPLES = 20;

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

  addStale({ doc, changes }: Finding, failure: Error | undefined): void {
    this.stale++;
    const isRefused = failure !== undefined && !changes.some(({ error }) => error);
    for (const { site, copy, expected, actual, error = isRefused ? failure : undefined } of changes) {
      const samples = error ? this.#failed : this.#others;
      if (samples.length >= MAX_SAMPLES) continue;
      const sample = {
        model: site.member.model.modelName,
        id: doc._id,
        path: site.prefix + copy.path,
        expected,
        actual,
      };
      samples.push(error ? { ...sample, error: error.message } : sample);
    }
  }
}

export interface Scan {
  readonly family: Family;
  readonly filter: Fields;
  readonly sync: Sync;
  readonly tally: Tally;
}

const isStale = ({ changes }: Finding): boolean => changes.length > 0;

export async function checkBatch(family: Family, holders: readonly Fields[], sync: Sync, tally: Tally): Promise<void> {
  const findings = await findChanges(family, holders, new Sources(sync), {});
  tally.orphaned += findings.filter(({ isOrphan }) => isOrphan).length;
  // A source may have been written after its holder was read, so a difference counts only if a second look finds it.
  const suspects = await readHolders(
    family,
    findings.filter(isStale).map(({ doc }) => doc._id),
    sync,
  );
  for (const finding of await findChanges(family, suspects, new Sources(sync), {})) {
    if (isStale(finding)) tally.addStale(finding, undefined);
  }
}

export async function repairBatch(family: Family, holders: readonly Fields[], sync: Sync, tally: Tally): Promise<void> {
  const failures = new Map<string, Error>();
  function onFailure(failure: Failure): void {
    failures.set(idKey(failure.id), failure.error);
    sync.onFailure(failure);
  }
  const { findings } = await syncHolders(family, holders, sync, {}, onFailure);
  for (const finding of findings) {
    if (finding.isOrphan) tally.orphaned++;
    if (!isStale(finding)) continue;
    const failure = failures.size > 0 ? failures.get(idKey(finding.doc._id)) : undefined;
    tally.addStale(finding, failure);
    if (!failure) tally.repaired++;
  }
}

/**
 * Streams a family's holders through `handle`, and calls `onBatch` after each batch, in order. Outside a session the
 * next batch is read and compared while the server still writes the last.
 */
export async function scan(
  { family, filter, sync, tally }: Scan,
  handle: typeof checkBatch,
  onBatch?: () => unknown,
): Promise<void> {
  const collation = family.model.schema.get('collation') as mongo.CollationOptions | undefined;
  const options = { ...holderOptions(family, sync), ...(collation && { collation }) };
  const running: Promise<number>[] = [];
  async function finishOldest(): Promise<void> {
    const count = await running.shift()!;
    tally.scanned += count;
    await onBatch?.();
  }
  try {
    for await (const holders of batchesOf(find(family.model, filter, options))) {
      sync.signal?.throwIfAborted();
      const handling = handle(family, holders, sync, tally).then(() => holders.length);
      handling.catch(() => {});
      running.push(handling);
      if (sync.session || running.length > 1) await finishOldest();
    }
    if (running.length > 0) await finishOldest();
  } finally {
    await Promise.allSettled(running);
  }
}
