// One long job in a process of its own, under the heap limit that it is started with.
import { getHeapStatistics } from 'node:v8';
import mongoose from 'mongoose';
import { repairCopies } from '@mongoose-suite/dereference';
import { startWorker } from '@mongoose-suite/dereference/worker';
import { openLibrary, type Library } from './library';

export interface Capped {
  readonly peakMb: number;
  readonly seconds: number;
}

const jobs: Record<string, (library: Library) => Promise<unknown>> = {
  repair: ({ Book }) => repairCopies(Book),
  updateMany: ({ Author }) =>
    Author.updateMany({}, [{ $set: { name: { $concat: ['$name', '!'] } } }], { updatePipeline: true }),
  async backlog({ Book }) {
    const worker = await startWorker(Book.db);
    worker.on('repair', ({ reason }) => {
      throw new Error(`The worker repaired (${reason}), and did not read the backlog`);
    });
    await worker.caughtUp();
    await worker.stop();
  },
};

async function main([job = '', uri = '', dbName]: string[]): Promise<void> {
  const connection = await mongoose.createConnection(uri, { dbName }).asPromise();
  const library = await openLibrary(connection, true);
  let peak = 0;
  const sampling = setInterval(() => (peak = Math.max(peak, getHeapStatistics().used_heap_size)), 5);
  const start = performance.now();
  await jobs[job]!(library);
  const result: Capped = { peakMb: peak / 2 ** 20, seconds: (performance.now() - start) / 1000 };
  clearInterval(sampling);
  await connection.close();
  console.log(JSON.stringify(result));
}

void main(process.argv.slice(2));
