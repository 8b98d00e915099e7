import { Schema, Types } from 'mongoose';
import populateField from '../src';

export const { ObjectId } = Schema.Types;
export const json = (value) => JSON.parse(JSON.stringify(value));
export const names = (docs) => docs.map((doc) => doc && doc.name);
export const userRef = (name = 'user', more = {}) => ({ type: ObjectId, ref: 'User', populateField: name, ...more });

/** Three users, whose JSON hides `token`, and an id that none has. */
export async function seedUsers(db) {
  const hideToken = (_doc, output) => void delete output.token;
  const User = db.model(
    'User',
    new Schema(
      { name: String, username: String, age: Number, token: String, password: { type: String, select: false } },
      { toJSON: { transform: hideToken }, versionKey: false },
    ),
  );
  const [ann, bob, cy] = await User.insertMany(
    ['Ann', 'Bob', 'Cy'].map((name, index) => ({
      name,
      username: name.toLowerCase(),
      age: 30 - index,
      token: 'secret',
      password: 'secret',
    })),
  );
  return { User, ann, bob, cy, gone: new Types.ObjectId() };
}

/** A model with a declared field in each kind of place, and one post that fills them all. */
export async function seedBlog(db, options = {}) {
  const users = await seedUsers(db);
  const { ann, bob, cy, gone } = users;
  const part = () => new Schema({ note: String, userId: userRef() }, { ...options, _id: false });
  const schema = new Schema(
    {
      title: String,
      userId: userRef(),
      readerIds: [userRef('readers')],
      ownerIds: { type: Map, of: userRef('owners') },
      editorName: { type: String, ref: 'User', populateField: { name: 'editor', foreignField: 'username' } },
      meta: { note: String, review: { userId: userRef() } },
      cover: part(),
      lines: [part()],
      desks: { type: Map, of: part() },
    },
    options,
  );
  const Post = db.model('Post', schema.plugin(populateField));
  const { _id } = await Post.create({
    title: 'First',
    userId: ann._id,
    readerIds: [cy._id, gone, ann._id, cy._id],
    ownerIds: { a: bob._id, b: gone },
    editorName: 'bob',
    meta: { review: { userId: cy._id } },
    cover: { userId: bob._id },
    lines: [{ userId: ann._id }, { note: 'none' }, { userId: bob._id }],
    desks: { x: { userId: cy._id } },
  });
  return { ...users, Post, stored: () => Post.collection.findOne({ _id }) };
}

export const ALL = 'user readers owners editor meta.review.user cover.user lines.user desks.$*.user';
