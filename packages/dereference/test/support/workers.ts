import { startWorker } from '../../src/worker';

const EVENTS = ['active', 'standby', 'repair', 'repaired', 'lag', 'failure', 'recheck', 'retry'];

/** Starts workers that record their events and are stopped after the test. Call it in a `describe`, after the database. */
export function useWorkers() {
  let started = [];
  afterEach(async () => {
    await Promise.all(started.map((worker) => worker.stop()));
    started = [];
  });
  return async function start(connection, options = {}) {
    const worker = await startWorker(connection, options);
    started.push(worker);
    const seen = Object.fromEntries(EVENTS.map((name) => [name, []]));
    for (const name of EVENTS) worker.on(name, (details) => seen[name].push(details));
    return Object.assign(worker, { seen, reasons: () => seen.repair.map(({ reason }) => reason) });
  };
}
