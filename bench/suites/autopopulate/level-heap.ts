// Prints the live heap in MB after 20,000 concurrent requests, and after 200,000.
import autopopulate from '@mongoose-suite/autopopulate';
import mongoose, { Schema } from 'mongoose';
import { callAtOnce } from './world';

async function main(uri: string, dbName: string): Promise<void> {
  await mongoose.connect(uri, { dbName });
  mongoose.model('Person', new Schema({ title: String }));
  const author = { type: Schema.Types.ObjectId, ref: 'Person', autopopulate: true };
  const Post = mongoose.model('Post', new Schema({ title: String, author }).plugin(autopopulate));
  const ids = await Post.distinct('_id');

  async function heapAfter(requests: number): Promise<number> {
    await callAtOnce(64, requests, async (index) => {
      const post = await Post.findById(ids[index % ids.length]);
      if (post?.populated('author') === undefined) throw new Error('A post was not filled');
    });
    globalThis.gc!();
    return process.memoryUsage().heapUsed / 2 ** 20;
  }
  console.log(JSON.stringify({ early: await heapAfter(20_000), late: await heapAfter(180_000) }));
  await mongoose.disconnect();
}

void main(process.argv[2]!, process.argv[3]!);
