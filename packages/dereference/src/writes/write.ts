import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { jobsAfterCommit } from '../derived/after-commit';
import type { Involvement } from '../derived/catalog';
import type { Change, Matched, Outcome, Step, Verifier, Watcher } from '../derived/derived';
import { fieldsBeforeOf, Jobs } from '../derived/jobs';
import { pathsUpdatedBy } from '../derived/read-update';
import { retrying } from '../store/retry';
import { inTransaction, type Changed, type Sync } from '../store/sync';
import type { Filled } from './fill-steps';

/** A filled step, with what has to be learnt as it is sent. */
export interface Plan {
  readonly index: number;
  readonly step: Step;
  /** What it does to each document that it matches. */
  readonly change: Change;
  readonly watchers: readonly Watcher[];
  /** Whether the ids of those documents have to be known. */
  readonly needsIds: boolean;
  /** Whether they have to be known before it is sent. */
  readonly needsIdsFirst: boolean;
  readonly fieldsBefore: readonly string[];
}

const INSERT: Change = { kind: 'insert' };

function changeOf({ kind, body }: Step): Change {
  if (kind === 'insert' || kind === 'delete') return { kind };
  return { kind: 'update', paths: kind === 'update' ? pathsUpdatedBy(body!) : undefined, body };
}

/** One write at the collection. The senders tell it what was stored, and `follow` then syncs what that bears on. */
export class Write {
  readonly model: AnyModel;
  readonly sync: Sync;
  readonly plans: readonly Plan[];
  readonly verifiers: readonly Verifier[];
  readonly outcome: Outcome;
  readonly #jobs = new Jobs();
  readonly #isAtomic: boolean;
  readonly #watchers: readonly Watcher[];
  /** Watchers whose place a verifier takes. They hear of the write only for the check after a commit. */
  readonly #verified: readonly Watcher[];

  constructor(
    model: AnyModel,
    sync: Sync,
    { stored, readers }: Involvement,
    filled: Filled,
    returnsDocuments: boolean,
  ) {
    this.model = model;
    this.sync = sync;
    this.verifiers = [...filled.verifiers.values()];
    this.outcome = { matched: [], upserted: [], inserted: [], isPartial: false, returnsDocuments };
    this.#isAtomic = inTransaction(sync, model);
    this.#verified = Array.from(filled.verifiers.keys(), ({ own }) => own);
    this.#watchers = [...stored.map(({ own }) => own), ...readers].filter(
      (watcher) => watcher.mode === 'inline' && (this.#isAtomic || !this.#verified.includes(watcher)),
    );
    this.plans = filled.steps.map((step, index) => this.#plan(step, index));
  }

  #plan(step: Step, index: number): Plan {
    if (step.kind === 'insert') {
      return { index, step, change: INSERT, watchers: [], needsIds: false, needsIdsFirst: false, fieldsBefore: [] };
    }
    const change = changeOf(step);
    const watchers = this.#watchers.filter((watcher) => watcher.watches(change));
    const fieldsBefore = fieldsBeforeOf(watchers, change);
    const needsIdsFirst = fieldsBefore.length > 0 || this.verifiers.some((verifier) => verifier.needsIds(index));
    return {
      index,
      step,
      change,
      watchers,
      needsIds: needsIdsFirst || watchers.length > 0,
      needsIdsFirst,
      fieldsBefore,
    };
  }

  /** Tells the verifiers which documents the steps are about to be sent for. */
  async beforeWrite(groups: readonly Matched[]): Promise<void> {
    for (const verifier of this.verifiers) await verifier.beforeWrite?.(groups, this.sync);
  }

  /** What to send for a step, after `beforeWrite`. */
  bodyOf({ index, step }: Plan): Fields | undefined {
    return step.body && this.verifiers.reduce((body, verifier) => verifier.amend?.(index, body) ?? body, step.body);
  }

  /** Tells watchers of documents that a change may have reached. */
  tell(watchers: readonly Watcher[], change: Change, docs: readonly Changed[]): void {
    for (const watcher of watchers) {
      if (!this.#verified.includes(watcher)) this.#jobs.add(watcher, change, docs);
      if (this.#isAtomic) jobsAfterCommit(this.sync, this.model).add(watcher, change, docs);
    }
  }

  /** Notes for the verifiers which documents steps may have written. */
  noteMatched(group: Matched): void {
    const isVerified =
      this.verifiers.length > 0 && group.steps.some((index) => this.plans[index]!.step.kind !== 'delete');
    if (isVerified) this.outcome.matched.push(group);
  }

  /** Syncs all that the write bears on: first the values of its own documents, then those that read them. */
  async follow(): Promise<void> {
    const { sync, outcome } = this;
    const watchers = this.#watchers.filter((watcher) => watcher.watches(INSERT));
    if (watchers.length > 0 && outcome.inserted.length + outcome.upserted.length > 0) {
      const inserted = outcome.inserted
        .filter(({ _id }) => _id !== undefined)
        .map((after) => ({ id: after._id, after }));
      this.tell(watchers, INSERT, [...inserted, ...outcome.upserted.map(({ id }) => ({ id }))]);
    }
    for (const verifier of this.verifiers) await retrying(sync, () => verifier.verify(outcome, sync));
    await this.#jobs.sync(sync);
  }
}
