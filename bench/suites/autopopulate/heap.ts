// Prints the peak live heap of a cursor over one collection, and what is left of a large find, in MB.
import autopopulate from '@mongoose-suite/autopopulate';
import mongoose, { Schema } from 'mongoose';

function liveHeap(): number {
  globalThis.gc!();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

async function main(uri: string, dbName: string, limit: number): Promise<void> {
  await mongoose.connect(uri, { dbName });
  mongoose.model('Person', new Schema({ _id: Number, name: String }));
  const author = { type: Number, ref: 'Person', autopopulate: true };
  const Post = mongoose.model('Post', new Schema({ _id: Number, title: String, author }).plugin(autopopulate));

  let [peak, filled] = [0, 0];
  for await (const post of Post.find().limit(limit)) {
    if (post.populated('author') === undefined) throw new Error('A post was not filled');
    if (++filled % 5000 === 2500) peak = Math.max(peak, liveHeap());
  }
  const findMany = async (): Promise<number> => (await Post.find().limit(50_000)).length;
  await Post.find().limit(1000);
  const before = liveHeap();
  await findMany();
  // The connections keep their last reply until the next one.
  await Post.find().limit(1000);
  console.log(JSON.stringify({ peak, filled, retained: liveHeap() - before }));
  await mongoose.disconnect();
}

void main(process.argv[2]!, process.argv[3]!, Number(process.argv[4]));
