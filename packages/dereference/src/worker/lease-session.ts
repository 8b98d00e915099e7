import type { Connection } from 'mongoose';
import { scan, Tally } from '../audit/scan';
import { newSync } from '../derived/new-sync';
import { stampOf } from '../models/registry';
import type { Sync } from '../store/sync';
import type { Backlog } from './backlog';
import { refuseViews } from './check-server';
import { workerErrors } from './errors';
import { passMarkers, resendMarkers, sweepMarkers } from './markers';
import { backlogsOf } from './read-backlogs';
import { Rechecks } from './rechecks';
import { MAJORITY, type State, type Stored } from './state';
import { isHistoryLost, isRefused, openStream, type Position } from './stream';
import type { RepairReason, WorkerEvents } from './types';
import { watchListOf, type WatchList } from './watch-list';

export type Tell = <Name extends keyof WorkerEvents>(name: Name, ...args: WorkerEvents[Name]) => void;

export interface LeaseContext {
  readonly connection: Connection;
  readonly state: State;
  /** Aborted when the worker stops or loses the lease. */
  readonly signal: AbortSignal;
  readonly tell: Tell;
  /** The rollups that `recheck` has named in this worker's life. */
  readonly rechecked: Set<string>;
  readonly onClosing: (closed: Promise<unknown>) => void;
  readonly onLeaseLost: () => void;
  /** Called whenever a backlog has been applied. */
  readonly onProgress: (hasMarkers: boolean) => void;
}

/** How often the token is stored, and an idle worker reports its lag. What a successor repeats does no harm. */
const SAVE_MS = 1000;

/** The time for which a worker holds the lease: repair if need be, then follow the stream until the signal is aborted. */
export class LeaseSession {
  readonly #context: LeaseContext;
  readonly #sync: Sync;
  #token: unknown;
  #declarations: string | undefined;
  #savedAt = -Infinity;

  constructor(context: LeaseContext, { token, declarations }: Stored) {
    this.#context = context;
    this.#token = token;
    this.#declarations = declarations;
    this.#sync = newSync({
      ...MAJORITY,
      connection: context.connection,
      signal: context.signal,
      durable: true,
      followsAll: true,
      isUntimed: true,
      onFailure: (failure) => context.tell('failure', failure),
    });
  }

  async run(): Promise<void> {
    const { connection, signal } = this.#context;
    await sweepMarkers(connection);
    let reason: RepairReason | undefined;
    if (this.#token == null) reason = this.#declarations === undefined ? 'first-start' : 'history-lost';
    try {
      while (!signal.aborted) {
        const [stamp, list] = [stampOf(connection), watchListOf(connection)];
        await refuseViews(connection, list);
        if (list.fingerprint !== this.#declarations) reason ??= 'declarations-changed';
        const position = reason ? await this.#repair(list, reason) : { resumeAfter: this.#token };
        if (!position) return this.#context.onLeaseLost();
        reason = await this.#follow(list, position, stamp);
      }
    } finally {
      if (signal.aborted) await this.#save().catch(() => {});
    }
  }

  /** The stream is to start from before the repair, so that nothing written during it is missed. */
  async #repair({ models, fingerprint }: WatchList, reason: RepairReason): Promise<Position | undefined> {
    const { state, tell } = this.#context;
    this.#token = undefined;
    const startAtOperationTime = await state.reset();
    if (!startAtOperationTime) return undefined;
    tell('repair', { reason });
    const tally = new Tally();
    for (const model of models) await scan({ ...model, filter: {}, sync: this.#sync, tally }, 'repair');
    this.#declarations = fingerprint;
    this.#savedAt = -Infinity;
    tell('repaired', { reason, report: tally.report });
    await resendMarkers(this.#context.connection);
    return { startAtOperationTime };
  }

  /** Returns when the signal is aborted, the models change or a repair is called for, and then with its reason. */
  async #follow(list: WatchList, position: Position, stamp: string): Promise<RepairReason | undefined> {
    const { connection, state, signal, tell, onProgress, onClosing } = this.#context;
    const stream = openStream(connection, list, position, state.hasPreImages);
    const rechecks = new Rechecks();
    let isReading = true;
    try {
      for await (const backlog of backlogsOf(stream, list, signal, onClosing)) {
        isReading = false;
        await backlog.jobs.sync(this.#sync);
        if (backlog.isReplaced) return 'collection-replaced';
        const isLast = stampOf(connection) !== stamp;
        this.#tellOfRechecks(backlog);
        await rechecks.take(backlog, this.#sync, isLast);
        // A successor has to meet the events whose recheck is still waiting.
        if (rechecks.isEmpty) this.#token = backlog.token;
        if (isLast && watchListOf(connection).fingerprint !== list.fingerprint) return 'declarations-changed';
        const { events, since = Date.now(), markers } = backlog;
        const isDue = performance.now() - this.#savedAt >= SAVE_MS;
        if (events > 0 || isDue) tell('lag', { lagMs: events > 0 ? Math.max(0, Date.now() - since) : 0, events });
        if (isDue || markers.size > 0) await this.#save();
        if (markers.size > 0) {
          // Creating a view is no event, so this is the last chance not to report stale values as true.
          await refuseViews(connection, list);
          await passMarkers(connection, [...markers]);
        }
        onProgress(markers.size > 0);
        if (isLast) break;
        isReading = true;
      }
    } catch (error) {
      if (isReading && isRefused(error, 'resumeAfter' in position)) throw workerErrors.streamRefused(error);
      if (isReading && isHistoryLost(error)) return 'history-lost';
      throw error;
    }
    return undefined;
  }

  #tellOfRechecks(backlog: Backlog): void {
    const { rechecked, tell } = this.#context;
    for (const { at, model } of backlog.uninformed.keys()) {
      const event = { model: at.model!, path: at.path!, collection: model.collection.name };
      const key = JSON.stringify(event);
      if (!rechecked.has(key)) tell('recheck', event);
      rechecked.add(key);
    }
  }

  async #save(): Promise<void> {
    const token = this.#token;
    if (token == null) return;
    if (!(await this.#context.state.save(token, this.#declarations!))) this.#context.onLeaseLost();
    this.#savedAt = performance.now();
  }
}
