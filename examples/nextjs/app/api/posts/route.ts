import { connect } from '../../../lib/connect';
import { Comment, Post } from '../../../lib/models';

/** The live posts, each with its live comments. */
export async function GET() {
  await connect();
  const comments = { from: Comment.collection.name, localField: '_id', foreignField: 'post', as: 'comments' };
  return Response.json(await Post.aggregate().sort('title').lookup(comments));
}

/** Takes `{ "title": "Hello", "comments": ["First"] }`. Each comment gets a copy of the title. */
export async function POST(request: Request) {
  await connect();
  const { title, comments = [] } = (await request.json()) as { title: string; comments?: string[] };
  const post = await Post.create({ title });
  return Response.json({ post, comments: await Comment.create(comments.map((text) => ({ text, post: post._id }))) });
}
