import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import mongoose, { type Connection } from 'mongoose';
import { freshDatabaseName } from '../../test/server';
import { countCommands } from './count-commands';

/** One measured figure beside its target. */
export interface Row {
  readonly workload: string;
  /** What `value` is, such as `time over mongoose-delete` or `peak heap, MB`. */
  readonly measure: string;
  readonly value: number;
  readonly atMost?: number;
  readonly atLeast?: number;
  /** The figures behind the value, such as `12.1 ms against 13.0 ms; 2 commands`. */
  readonly detail: string;
}

/** What a file `bench/suites/<name>/index.ts` exports as default. */
export type Suite = (bench: Bench) => Promise<void>;

export interface Bench {
  readonly uri: string;
  /** A connection to an empty database, dropped when the suite ends. */
  connect(instance?: mongoose.Mongoose): Promise<Connection>;
  /** Counts the reads and writes that an action sends, less `getMore`. */
  count(action: () => Promise<unknown>): Promise<number>;
  /** Whether the command line's filter lets a workload run. */
  wants(workload: string): boolean;
  report(row: Row): void;
}

/** Runs a script in a process of its own with `gc()` exposed, for memory figures, and gives the JSON it prints. */
export async function runAlone<Result>(script: string, args: readonly string[], heapMb?: number): Promise<Result> {
  const flags = ['--import', 'tsx', '--expose-gc', ...(heapMb ? [`--max-old-space-size=${heapMb}`] : [])];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, script, ...args]);
  return JSON.parse(stdout) as Result;
}

/** Runs one suite, and drops the databases that it made. */
export async function runSuite(suite: Suite, uri: string, filter: string, report: Bench['report']): Promise<void> {
  const connections: Connection[] = [];
  try {
    await suite({
      uri,
      report,
      wants: (workload) => workload.toLowerCase().includes(filter.toLowerCase()),
      async connect(instance = mongoose) {
        const connection = await instance.createConnection(uri, { dbName: freshDatabaseName() }).asPromise();
        connections.push(connection);
        return connection;
      },
      count: countCommands,
    });
  } finally {
    for (const connection of connections) await connection.dropDatabase().finally(() => connection.close());
  }
}
