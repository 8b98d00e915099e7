import type { EventEmitter } from 'node:events';
import type { DereferenceError } from '../errors';
import type { RepairReport } from '../types';

export interface WorkerOptions {
  /** How long after the active worker's last sign of life a standby takes over. Default: 15,000. */
  readonly leaseMs?: number;
}

/** Why the worker cannot rely on the change stream alone. `collection-replaced` is a drop or a rename. */
export type RepairReason = 'first-start' | 'declarations-changed' | 'history-lost' | 'collection-replaced';

export interface WorkerEvents {
  /** It has the lease. */
  active: [];
  /** Another worker has the lease. */
  standby: [];
  /** It starts to repair every holder and parent. */
  repair: [event: { readonly reason: RepairReason }];
  repaired: [event: { readonly reason: RepairReason; readonly report: RepairReport }];
  /** It applied `events` changes, the oldest of them `lagMs` after it was made. While idle, both are 0. */
  lag: [event: { readonly lagMs: number; readonly events: number }];
  /** One document's copy or rollup could not be worked out or written. The worker carries on without it. */
  failure: [event: { readonly id: unknown; readonly error: DereferenceError }];
  /**
   * A child in `collection` was deleted or moved, and without pre-images the event does not name its former parent, so
   * all parents of the rollup `model.path` are rechecked. It is said once for each foreign field.
   */
  recheck: [event: { readonly model: string; readonly path: string; readonly collection: string }];
  /** Something failed, and will be tried again in `delayMs`. Nothing is lost. */
  retry: [event: { readonly error: Error; readonly attempt: number; readonly delayMs: number }];
  /** It has stopped, since no retry could help. As with any emitter, this throws if nothing listens. */
  error: [error: DereferenceError];
}

export interface DereferenceWorker extends EventEmitter<WorkerEvents> {
  /** Whether this worker has the lease, as far as it knows. */
  readonly isActive: boolean;
  /**
   * Resolves once every write made before the call is applied, by whichever worker is active.
   * It rejects with `WORKER_STOPPED` if this worker stops first, or with `UNWATCHABLE` if that is why it stopped.
   */
  caughtUp(): Promise<void>;
  /** Stores its place and gives up the lease, so that a standby takes over at once. It leaves the connection open. */
  stop(): Promise<void>;
}
