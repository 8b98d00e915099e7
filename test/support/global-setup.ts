import { startServer } from '../server';

// A server keeps a dropped collection's files open for as long as its history window, which is 5 minutes by default.
const args = ['minSnapshotHistoryWindowInSeconds=30', 'diagnosticDataCollectionEnabled=false'].flatMap((parameter) => [
  '--setParameter',
  parameter,
]);

/** Starts a server for each jest worker, so that no test waits for another's fail point. */
export default async function globalSetup({ maxWorkers }) {
  const servers = (globalThis.suiteServers = []);
  while (servers.length < maxWorkers) servers.push(await startServer({ args, inMemory: true }));
  process.env.WORKER_MONGODB_URIS = JSON.stringify(servers.map(({ uri }) => uri));
}
