import { Schema } from 'mongoose';
import { ref } from './plugins';

const OPTIONS = { versionKey: false, autoIndex: false, autoCreate: false, suppressReservedKeysWarning: true };

/** A schema with a numeric `_id` and the given plugin functions. */
export function schemaOf(plugins, fields) {
  const schema = new Schema({ _id: Number, ...fields }, OPTIONS);
  for (const plugin of Object.values(plugins)) schema.plugin(plugin);
  return schema;
}

export const userSchema = (plugins, added = {}) => schemaOf(plugins, { name: String, email: String, ...added });

/** A path for `userSchema` that counts the user's posts. */
export const postCount = () => ({ type: Number, rollup: { ref: 'Post', foreignField: 'authorId', count: true } });

/** A post that declares something for each of the five. `added` goes on the post, and `inEditor` on its subdocument. */
export function postSchema(plugins, added = {}, inEditor = {}) {
  const editor = { _id: ref('User', { dereference: { copy: ['name'] } }), name: String, ...inEditor };
  return schemaOf(plugins, {
    title: String,
    authorId: ref('User', {
      populateField: 'author',
      autopopulate: true,
      onSoftDelete: 'cascade',
      dereference: { copy: { authorName: 'name' } },
    }),
    authorName: String,
    editor: { type: new Schema(editor, OPTIONS), autopopulate: { select: 'email' } },
    likes: [ref('User', { autopopulate: true })],
    ...added,
  });
}

export const POST = { _id: 1, title: 'T', authorId: 1, editor: { _id: 2 }, likes: [1, 2] };

/** `POST` as it is stored, and as it is read. */
export const STORED_POST = { ...POST, authorName: 'Ann', editor: { _id: 2, name: 'Bob' } };
export const READ_POST = {
  ...STORED_POST,
  author: { name: 'Ann' },
  editor: { _id: 2, name: 'Bob', email: 'b@example.com' },
  likes: [{ name: 'Ann' }, { name: 'Bob' }],
};
