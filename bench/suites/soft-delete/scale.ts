// One cascade, its restore, and its purge, in a process of its own: scale.ts <uri> <comments> <whether likes have children>
import { getHeapStatistics } from 'node:v8';
import mongoose from 'mongoose';
import { freshDatabaseName } from '../../../test/server';
import { seedBlog } from './blog';
import { DEFAULT_FORM } from './forms';

export interface Scale {
  readonly descendants: number;
  readonly deleteMs: number;
  readonly restoreMs: number;
  readonly peakHeapMb: number;
  readonly purgeMs: number;
  readonly purgePeakHeapMb: number;
}

async function main(uri: string, comments: number, likesHaveChildren: boolean): Promise<void> {
  const connection = await mongoose.createConnection(uri, { dbName: freshDatabaseName() }).asPromise();
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, getHeapStatistics().used_heap_size)), 5);
  try {
    const { Post, Comment, Like, post } = await seedBlog(connection, DEFAULT_FORM, comments, likesHaveChildren);
    const likes = await Like.countDocuments();
    async function timed(call: 'softDelete' | 'restore', liveLikes: number): Promise<number> {
      const start = performance.now();
      await Post[call]({ _id: post });
      const ms = performance.now() - start;
      if ((await Like.countDocuments()) !== liveLikes) throw new Error(`${call} missed documents`);
      return ms;
    }
    const times = { deleteMs: await timed('softDelete', 0), restoreMs: await timed('restore', likes) };
    const peakHeapMb = peak / 2 ** 20;

    for (const { collection } of [Post, Comment, Like]) await collection.updateMany({}, { $set: DEFAULT_FORM.deleted });
    globalThis.gc!();
    peak = 0;
    const start = performance.now();
    await Post.purge({ _id: post }, { cascade: true });
    const purge = { purgeMs: performance.now() - start, purgePeakHeapMb: peak / 2 ** 20 };
    for (const { collection } of [Post, Comment, Like]) {
      if (await collection.findOne()) throw new Error('purge missed documents');
    }
    const scale: Scale = { descendants: comments + likes, ...times, peakHeapMb, ...purge };
    console.log(JSON.stringify(scale));
  } finally {
    clearInterval(sampler);
    await connection.dropDatabase().finally(() => connection.close());
  }
}

void main(process.argv[2]!, Number(process.argv[3]), process.argv[4] === 'true');
