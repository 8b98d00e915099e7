// Prints the MB of heap that one populated, hydrated result keeps alive.
import { createRequire } from 'node:module';
import mongoose from 'mongoose';
import type { Workload } from './people';

async function main(file: string, uri: string, dbName: string, side: 'ours' | 'peer'): Promise<void> {
  const connection = await mongoose.createConnection(uri, { dbName }).asPromise();
  const read = (createRequire(__filename)(file) as Workload).readersOn(connection)[side].hydrated;
  const kept: unknown[] = [];
  const heap = async (): Promise<number> => {
    await new Promise((resolve) => setTimeout(resolve, 50));
    gc!();
    return process.memoryUsage().heapUsed;
  };
  const readAndKeep = async (): Promise<unknown> => kept.push(await read());
  await readAndKeep();
  await readAndKeep();
  const before = await heap();
  for (let round = 0; round < 4; round++) await readAndKeep();
  console.log(((await heap()) - before) / (kept.length - 2) / 2 ** 20);
  await connection.close();
}

void main(...(process.argv.slice(2) as Parameters<typeof main>));
