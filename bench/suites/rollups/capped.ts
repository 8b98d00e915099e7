// One long job in a process of its own, under the heap limit that it is started with.
import { getHeapStatistics } from 'node:v8';
import mongoose from 'mongoose';
import { repairCopies } from '@mongoose-suite/dereference';
import type { Capped } from '../dereference/capped';
import { openShop } from './shop';

async function main([job, uri = '', dbName]: string[]): Promise<void> {
  const connection = await mongoose.createConnection(uri, { dbName }).asPromise();
  const { Store, Review } = await openShop(connection, 'plugin');
  let peak = 0;
  const sampling = setInterval(() => (peak = Math.max(peak, getHeapStatistics().used_heap_size)), 5);
  const start = performance.now();
  await (job === 'repair' ? repairCopies(Store) : Review.deleteMany({}));
  const result: Capped = { peakMb: peak / 2 ** 20, seconds: (performance.now() - start) / 1000 };
  clearInterval(sampling);
  await connection.close();
  console.log(JSON.stringify(result));
}

void main(process.argv.slice(2));
