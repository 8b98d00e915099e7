import type { Connection } from 'mongoose';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { isConnection } from '../audit/audit';
import { errors } from '../errors';
import { checkServer } from './check-server';
import { Runner } from './runner';
import { State } from './state';
import type { DereferenceWorker, WorkerOptions } from './types';
import { watchListOf } from './watch-list';

export type { DereferenceWorker, RepairReason, WorkerEvents, WorkerOptions } from './types';

const DEFAULT_LEASE_MS = 15_000;
const MIN_LEASE_MS = 100;
const MAX_LEASE_MS = 24 * 60 * 60 * 1000;

function leaseOf(options: unknown): number {
  if (!isPlainObject(options)) throw errors.badArgument('startWorker', 'its options', options, 'an object');
  const { leaseMs = DEFAULT_LEASE_MS, ...others } = options;
  for (const key of Object.keys(others)) throw errors.unknownOption('startWorker', key, ['leaseMs']);
  if (typeof leaseMs === 'number' && leaseMs >= MIN_LEASE_MS && leaseMs <= MAX_LEASE_MS) return Math.round(leaseMs);
  throw errors.badArgument('startWorker', 'leaseMs', leaseMs, `milliseconds from ${MIN_LEASE_MS} to ${MAX_LEASE_MS}`);
}

/**
 * Keeps copies and rollups true through writes that bypass Mongoose, and for `sync: 'worker'`, by following change streams.
 * Any number of processes may call it: one is active, and the others stand by. It resolves once it has found which
 * it is, before any repair, and listeners added straight away miss no event.
 *
 * @example
 * const worker = await startWorker(mongoose.connection);
 * worker.on('lag', ({ lagMs }) => console.log(lagMs));
 * await worker.caughtUp();
 * await worker.stop();
 */
export async function startWorker(connection: Connection, options: WorkerOptions = {}): Promise<DereferenceWorker> {
  if (!isConnection(connection)) {
    throw errors.badArgument('startWorker', 'its connection', connection, 'one such as mongoose.connection');
  }
  const leaseMs = leaseOf(options);
  // A declaration is refused at once. The list is made again once the connection knows its database's name.
  watchListOf(connection);
  const state = new State(connection, leaseMs);
  await state.open();
  await checkServer(connection, watchListOf(connection), state.hasPreImages);
  return new Runner(connection, state, await state.acquire());
}
