import { connect } from '../lib/connect';
import { Post } from '../lib/models';

export const dynamic = 'force-dynamic';

export default async function Posts() {
  await connect();
  const posts = await Post.find().sort('title');
  return (
    <ul>
      {posts.map((post) => (
        <li key={post.id}>{post.title}</li>
      ))}
    </ul>
  );
}
