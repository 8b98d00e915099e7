// A worker in a process of its own: node <this, bundled> <uri> <database> <leaseMs> [stores]
import mongoose from 'mongoose';
import { startWorker } from '../../src/worker';
import { library, workerBook } from './library';
import { stores } from './stores';

async function main(uri, dbName, leaseMs, models) {
  const connection = await mongoose.createConnection(uri, { dbName, appName: dbName }).asPromise();
  if (models === 'stores') stores(connection);
  else library(connection, workerBook);
  const worker = await startWorker(connection, { leaseMs: Number(leaseMs) });
  for (const name of ['active', 'standby', 'repair', 'repaired', 'lag']) worker.on(name, () => process.send(name));
  process.on('disconnect', () => process.exit());
}

main(...process.argv.slice(2));
