import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import type { Connection } from 'mongoose';
import { errors, type DereferenceError } from '../errors';
import { LeaseSession, type Tell } from './lease-session';
import { awaitMarker } from './markers';
import type { State, Stored } from './state';
import type { DereferenceWorker, WorkerEvents } from './types';

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 10_000;
const MAX_STANDBY_POLL_MS = 1000;

const pause = (ms: number, signal: AbortSignal): Promise<void> => delay(ms, undefined, { signal }).catch(() => {});

/** By its code, since the models may use another copy of this package, with another error class. */
const isFatal = (error: unknown): error is DereferenceError =>
  ['NEWER_STATE', 'UNWATCHABLE'].includes((error as Partial<DereferenceError> | null)?.code ?? '');

/** Takes the lease when it can, works while it has it, and outlasts every failure that a retry could mend. */
export class Runner extends EventEmitter<WorkerEvents> implements DereferenceWorker {
  readonly #connection: Connection;
  readonly #state: State;
  readonly #stopping = new AbortController();
  readonly #stopped: Promise<void>;
  /** Calls of `caughtUp`, and the pauses of those that wait. */
  readonly #calls = new Set<Promise<unknown>>();
  readonly #pauses = new Set<() => void>();
  /** The streams that are being closed. */
  readonly #closing = new Set<Promise<unknown>>();
  /** The rollups that `recheck` has named. */
  readonly #rechecked = new Set<string>();
  /** What made it stop, if its waiting callers should hear that. */
  #fatal: DereferenceError | undefined;
  #session: AbortController | undefined;
  #isActive: boolean;
  #attempt = 0;

  constructor(connection: Connection, state: State, leased: Stored | undefined) {
    super();
    this.#connection = connection;
    this.#state = state;
    this.#isActive = leased !== undefined;
    connection.on('close', this.#halt);
    this.#stopped = this.#run(leased);
  }

  get isActive(): boolean {
    return this.#isActive;
  }

  async caughtUp(): Promise<void> {
    const { signal } = this.#stopping;
    if (signal.aborted) throw this.#fatal ?? errors.workerStopped();
    const call = awaitMarker(this.#connection, async (ms) => {
      if (!signal.aborted) await this.#pauseCall(ms);
      if (signal.aborted) throw this.#fatal ?? errors.workerStopped();
    });
    this.#calls.add(call);
    await call.finally(() => this.#calls.delete(call));
  }

  async stop(): Promise<void> {
    this.#halt();
    await this.#stopped;
  }

  #pauseCall(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.#pauses.delete(end);
        resolve();
      };
      const timer = setTimeout(end, ms);
      this.#pauses.add(end);
    });
  }

  #wakeCalls(): void {
    for (const end of this.#pauses) end();
  }

  readonly #halt = (): void => {
    this.#connection.off('close', this.#halt);
    this.#stopping.abort();
    this.#session?.abort();
    this.#wakeCalls();
  };

  /** Apart from the loop, so that what a listener throws is not taken for a failure to retry. */
  readonly #tell: Tell = (name, ...args) => queueMicrotask(() => (this as EventEmitter).emit(name, ...args));

  async #run(first: Stored | undefined): Promise<void> {
    const { signal } = this.#stopping;
    await nextTurn();
    this.#tell(this.#isActive ? 'active' : 'standby');
    for (let isFirst = true; !signal.aborted; isFirst = false) {
      try {
        const leased = isFirst ? first : await this.#state.acquire();
        this.#become(leased !== undefined);
        if (leased) await this.#work(leased);
        else await pause(Math.min(this.#state.leaseMs / 3, MAX_STANDBY_POLL_MS), signal);
      } catch (error) {
        if (!signal.aborted) await this.#recover(error);
      }
    }
    this.#isActive = false;
    await Promise.allSettled(this.#calls);
    // Where the server cannot be reached, the lease runs out by itself.
    if (this.#connection.readyState === 1) await this.#state.release().catch(() => {});
    await Promise.all(this.#closing);
  }

  #become(isActive: boolean): void {
    if (!isActive) this.#attempt = 0;
    if (isActive !== this.#isActive) this.#tell(isActive ? 'active' : 'standby');
    this.#isActive = isActive;
  }

  async #recover(error: unknown): Promise<void> {
    if (isFatal(error)) {
      if (error.code === 'UNWATCHABLE') this.#fatal = error;
      this.#halt();
      // An `error` event with no listener ends the process, which is not called for when a caller gets the error.
      const isHeard = this.#fatal && this.#calls.size > 0 && this.listenerCount('error') === 0;
      return isHeard ? undefined : this.#tell('error', error);
    }
    const longest = Math.min(FIRST_RETRY_MS * 2 ** this.#attempt++, MAX_RETRY_MS);
    const delayMs = Math.round(longest * (0.5 + Math.random() / 2));
    this.#tell('retry', { error: error as Error, attempt: this.#attempt, delayMs });
    await pause(delayMs, this.#stopping.signal);
  }

  async #work(leased: Stored): Promise<void> {
    if (this.#stopping.signal.aborted) return;
    const session = (this.#session = new AbortController());
    const { signal } = session;
    const onProgress = (hasMarkers: boolean): void => {
      this.#attempt = 0;
      if (hasMarkers) this.#wakeCalls();
    };
    const onClosing = (closed: Promise<unknown>): void => {
      this.#closing.add(closed);
      void closed.then(() => this.#closing.delete(closed));
    };
    const shared = { connection: this.#connection, state: this.#state, tell: this.#tell, rechecked: this.#rechecked };
    const context = { ...shared, signal, onProgress, onClosing };
    const renewing = this.#renew(session);
    try {
      await new LeaseSession({ ...context, onLeaseLost: () => session.abort() }, leased).run();
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      session.abort();
      await renewing;
    }
  }

  /** A worker that goes on without the lease does no harm, so a renewal that fails is only tried again. */
  async #renew(session: AbortController): Promise<void> {
    for (;;) {
      await pause(this.#state.leaseMs / 3, session.signal);
      if (session.signal.aborted) return;
      if (!(await this.#state.renew().catch(() => true))) return session.abort();
    }
  }
}
