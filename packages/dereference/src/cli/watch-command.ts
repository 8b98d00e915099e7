import { messageOf } from '../errors';
import { startWorker, type DereferenceWorker, type WorkerEvents } from '../worker/index';
import type { AuditFlags } from './audit-command';
import { connect, requireUri } from './connect';
import { loadModels } from './load-models';
import { exit, print, redact } from './output';
import { jsonOf, summaryOf } from './report';

export interface WatchFlags extends AuditFlags {
  readonly leaseMs?: number;
}

type Reported = Exclude<keyof WorkerEvents, 'error' | 'lag'>;

const LAG_EVERY_MS = 10_000;

const LINES: { [Name in Reported]: (...args: WorkerEvents[Name]) => string } = {
  active: () => 'active: this worker has the lease',
  standby: () => 'standby: another worker has the lease',
  repair: ({ reason }) => `repair: ${reason}`,
  repaired: ({ report }) => `repaired: ${summaryOf(report)}`,
  failure: ({ error }) => `failure: ${error.message}`,
  recheck: ({ model, path, collection }) =>
    `recheck: ${collection} has no pre-images, so its deletes and moves recheck every ${model}.${path}`,
  retry: ({ error, attempt, delayMs }) => `retry ${attempt} in ${delayMs} ms: ${messageOf(error)}`,
};

function logEvents(worker: DereferenceWorker, isJson: boolean): void {
  function log(event: string, details: object | undefined, line: string): void {
    const time = new Date().toISOString();
    print(isJson ? jsonOf({ time, event, ...details }) : `${time} ${redact(line)}`);
  }
  for (const name of Object.keys(LINES) as Reported[]) {
    worker.on(name, (details?: object) => log(name, details, (LINES[name] as (details?: object) => string)(details)));
  }
  // One line sums up the batches of ten seconds, with the longest lag among them.
  let sum = { lagMs: 0, events: 0 };
  worker.on('lag', ({ lagMs, events }) => (sum = { lagMs: Math.max(sum.lagMs, lagMs), events: sum.events + events }));
  setInterval(() => {
    if (sum.events > 0) log('lag', sum, `lag: ${sum.events} events, at most ${sum.lagMs} ms behind`);
    sum = { lagMs: 0, events: 0 };
  }, LAG_EVERY_MS);
}

/** Runs the worker until a signal, and gives the exit code. */
export async function runWatch(flags: WatchFlags): Promise<number> {
  if (flags.model !== undefined)
    throw new Error('watch follows every model, since one lease covers the database. Leave out --model.');
  const uri = requireUri(flags.uri);
  // Until the worker runs there is nothing to finish, and a second signal does not wait for it.
  let onSignal = (): void => exit(0);
  for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, () => onSignal());
  const connection = await loadModels(flags.models);
  await connect(connection, uri);
  const worker = await startWorker(connection, flags.leaseMs === undefined ? {} : { leaseMs: flags.leaseMs });
  logEvents(worker, !!flags.json);
  await new Promise<void>((resolve, reject) => {
    onSignal = resolve;
    worker.on('error', reject);
  });
  onSignal = () => exit(0);
  await worker.stop();
  await connection.close();
  return 0;
}
