import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';
import { Schema, Types, type Connection, type SchemaDefinition } from 'mongoose';
import type { Form } from './forms';

const LIKES_PER_COMMENT = 20;

/**
 * One post, its comments, and 20 likes on each. With `likesHaveChildren` a like can be the parent of another,
 * so every like must be read as well as written.
 */
export async function seedBlog(connection: Connection, form: Form, comments: number, likesHaveChildren = false) {
  const refTo = (ref: string) => ({ type: Schema.Types.ObjectId, ref, onSoftDelete: 'cascade' as const, index: true });
  const modelOf = (name: string, definition: SchemaDefinition) =>
    connection.model<object, SoftDeleteModel<object>>(name, new Schema(definition).plugin(softDelete, form.options));
  const Post = modelOf('Post', {});
  const Comment = modelOf('Comment', { post: refTo('Post') });
  const Like = modelOf('Like', { comment: refTo('Comment'), ...(likesHaveChildren && { parent: refTo('Like') }) });
  await Promise.all([Post.init(), Comment.init(), Like.init()]);

  const { _id: post } = await Post.create({});
  for (let done = 0; done < comments; done += 500) {
    const ids = Array.from({ length: Math.min(500, comments - done) }, () => new Types.ObjectId());
    await Comment.collection.insertMany(ids.map((_id) => ({ _id, post, ...form.live })));
    await Like.collection.insertMany(
      ids.flatMap((comment) => Array.from({ length: LIKES_PER_COMMENT }, () => ({ comment, ...form.live }))),
    );
  }
  return { Post, Comment, Like, post };
}
