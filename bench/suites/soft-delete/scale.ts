// One cascade and its restore, in a process of its own: scale.ts <uri> <comments> <whether likes have children>
import { getHeapStatistics } from 'node:v8';
import mongoose from 'mongoose';
import { freshDatabaseName } from '../../../test/server';
import { seedBlog } from './blog';

export interface Scale {
  readonly descendants: number;
  readonly deleteMs: number;
  readonly restoreMs: number;
  readonly peakHeapMb: number;
}

async function main(uri: string, comments: number, likesHaveChildren: boolean): Promise<void> {
  const connection = await mongoose.createConnection(uri, { dbName: freshDatabaseName() }).asPromise();
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, getHeapStatistics().used_heap_size)), 5);
  try {
    const { Post, Like, post } = await seedBlog(connection, comments, likesHaveChildren);
    const likes = await Like.countDocuments();
    async function timed(call: 'softDelete' | 'restore', liveLikes: number): Promise<number> {
      const start = performance.now();
      await Post[call]({ _id: post });
      const ms = performance.now() - start;
      if ((await Like.countDocuments()) !== liveLikes) throw new Error(`${call} missed documents`);
      return ms;
    }
    const times = { deleteMs: await timed('softDelete', 0), restoreMs: await timed('restore', likes) };
    const scale: Scale = { descendants: comments + likes, ...times, peakHeapMb: peak / 2 ** 20 };
    console.log(JSON.stringify(scale));
  } finally {
    clearInterval(sampler);
    await connection.dropDatabase().finally(() => connection.close());
  }
}

void main(process.argv[2]!, Number(process.argv[3]), process.argv[4] === 'true');
