import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { MongoMemoryReplSet, MongoMemoryServer } from 'mongodb-memory-server';
import { findBinary } from './find-binary';

export interface Server {
  readonly uri: string;
  /** Stops the server and removes its files, if this process started it. */
  stop(): Promise<void>;
}

export interface OwnServerOptions {
  /** Members of the replica set; `0` gives a standalone server. Default: 1. */
  readonly members?: number;
  /** More arguments for `mongod`. */
  readonly args?: readonly string[];
  /** Keeps the server's files in memory where the machine has room, so that no write waits for a disk. */
  readonly inMemory?: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const MEMORY = '/dev/shm';

/** A new folder in memory. A container often has only 64 MB there, which is too little for `mongod`. */
function folderInMemory(): string | undefined {
  try {
    const { bavail, bsize } = statfsSync(MEMORY);
    return bavail * bsize > 4 * 2 ** 30 ? mkdtempSync(join(MEMORY, 'mongoose-suite-')) : undefined;
  } catch {
    return undefined;
  }
}

/** A database name that nothing else uses, so dropping it is safe on any server. */
export function freshDatabaseName(): string {
  return `mongoose_suite_${randomBytes(8).toString('hex')}`;
}

/** The server for tests, examples and benchmarks: `MONGODB_URI` if set, else a one-member replica set started now. */
export async function startServer(options?: OwnServerOptions): Promise<Server> {
  const uri = process.env.MONGODB_URI;
  return uri ? { uri, stop: async () => {} } : startOwnServer(options);
}

/** A server of this process's own, whatever `MONGODB_URI` says: for work that disturbs a server or needs its shape. */
export async function startOwnServer({ members = 1, args = [], inMemory }: OwnServerOptions = {}): Promise<Server> {
  const systemBinary = await findBinary();
  const version = /v(\d+\.\d+\.\d+)/.exec(execFileSync(systemBinary, ['--version'], { encoding: 'utf8' }))?.[1];
  const binary = { systemBinary, version };
  const instance = { storageEngine: 'wiredTiger' as const, args: ['--setParameter', 'enableTestCommands=1', ...args] };
  const perMember = () => ({ launchTimeout: 60_000, dbPath: inMemory ? folderInMemory() : undefined });
  // In a process group of its own, mongod does not get a terminal's Ctrl+C, and `stop` can shut it down in order.
  const spawn = { detached: process.platform !== 'win32' };
  const server =
    members === 0
      ? new MongoMemoryServer({ binary, spawn, instance: { ...instance, ...perMember() } })
      : new MongoMemoryReplSet({
          binary,
          replSet: { ...instance, spawn, count: members },
          instanceOpts: Array.from({ length: members }, perMember),
        });

  const started = server.start();
  let stopped: Promise<void> | undefined;
  function stop(): Promise<void> {
    stopped ??= started
      .catch(() => {})
      .then(() => server.stop({ doCleanup: true, force: true }))
      .then(() => SIGNALS.forEach((signal) => process.off(signal, stopAndEnd)));
    return stopped;
  }
  function stopAndEnd(signal: NodeJS.Signals): void {
    void stop().then(
      () => process.kill(process.pid, signal),
      () => process.exit(1),
    );
  }
  for (const signal of SIGNALS) process.on(signal, stopAndEnd);

  try {
    await started;
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
  return { uri: server.getUri(), stop };
}
