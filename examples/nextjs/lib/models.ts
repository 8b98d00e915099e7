// Every model is registered here, and every page and route imports this module. A cascade, a join and a copy know only
// the models that their process has registered, and Next.js loads a route's modules at its first request.
import autopopulate from '@mongoose-suite/autopopulate';
import dereference from '@mongoose-suite/dereference';
import softDelete, { type SoftDeleteModel } from '@mongoose-suite/soft-delete';
import mongoose, { Schema, type Types } from 'mongoose';

interface PostFields {
  title: string;
}

interface CommentFields {
  text: string;
  post: Types.ObjectId;
  postTitle?: string;
}

const postSchema = new Schema<PostFields>({ title: { type: String, required: true } });

const commentSchema = new Schema<CommentFields>({
  text: { type: String, required: true },
  post: {
    type: Schema.Types.ObjectId,
    ref: 'Post',
    autopopulate: true,
    onSoftDelete: 'cascade',
    dereference: { copy: { postTitle: 'title' } },
  },
  postTitle: String,
});

/** Next.js evaluates this module once for pages and once for routes, beside one Mongoose that keeps the models. */
function register<Fields>(name: string, schema: Schema<Fields>): SoftDeleteModel<Fields> {
  schema.plugin(autopopulate).plugin(softDelete).plugin(dereference);
  return (mongoose.models[name] ?? mongoose.model(name, schema)) as SoftDeleteModel<Fields>;
}

export const Post = register('Post', postSchema);
export const Comment = register('Comment', commentSchema);
