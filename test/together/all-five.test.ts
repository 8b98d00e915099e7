import fc from 'fast-check';
import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { ALL, json, ordersOf, PLUGINS, ref, schemaWith } from './plugins';

const db = useDatabase();
const USER_IDS = [1, 2, 3];
const POST_IDS = [1, 2];

function compile(connection, order) {
  const author = { populateField: 'author', autopopulate: true, onSoftDelete: 'cascade' };
  const dereference = { copy: { authorName: 'name' }, onDelete: 'clear' };
  const editor = new Schema({ _id: ref('User', { dereference: { copy: ['name'] } }), name: String });
  const fields = {
    title: String,
    authorId: ref('User', { ...author, dereference }),
    authorName: String,
    editor: { type: editor, autopopulate: { select: 'email' } },
    likes: [ref('User', { autopopulate: { select: 'name' } })],
  };
  const options = { autoIndex: false, autoCreate: false };
  return {
    User: connection.model('User', schemaWith(order, { name: String, email: String }, options)),
    Post: connection.model('Post', schemaWith(order, fields, options)),
  };
}

/** What the plugins promise, kept in plain objects. A deleted post records whether its author took it along. */
class Expected {
  users = new Map(USER_IDS.map((_id) => [_id, { _id, name: `n${_id}`, email: `e${_id}` }]));
  deletedUsers = new Set();
  posts = new Map(POST_IDS.map((_id) => [_id, { title: 't', authorId: _id, editor: 3, likes: [2, 3] }]));
  /** The editor's name outlives the editor, since that copy has `onDelete: 'keep'`. */
  lastNames = new Map(USER_IDS.map((_id) => [_id, `n${_id}`]));

  live = (_id) => (this.deletedUsers.has(_id) ? undefined : this.users.get(_id));

  stored(_id) {
    const { title, authorId, editor, likes } = this.posts.get(_id);
    const authorName = this.users.get(authorId)?.name;
    return json({ _id, title, authorId, authorName, editor: { _id: editor, name: this.lastNames.get(editor) }, likes });
  }

  read(_id) {
    const row = this.stored(_id);
    const likes = row.likes.filter(this.live).map((id) => ({ _id: id, name: this.live(id).name }));
    const editor = { ...row.editor, email: this.live(row.editor._id)?.email };
    return json({ ...row, author: this.live(row.authorId) ?? null, editor, likes });
  }

  livePosts = () => POST_IDS.filter((_id) => !this.posts.get(_id).deleted);
}

async function editPost({ Post }, expected, _id, edit) {
  const post = await Post.findById(_id);
  if (!post) return;
  await edit(post, expected.posts.get(_id));
  expect(json(await post.save())).toEqual(expected.read(_id));
}

const STEPS = {
  async rename({ User }, expected, { user: _id, text: name, way }) {
    if (way === 0) await User.updateOne({ _id }, { name });
    else if (way === 1) await User.bulkWrite([{ updateOne: { filter: { _id }, update: { name } } }]);
    else await (await User.findById(_id))?.set('name', name).save();
    if (expected.live(_id)) expected.lastNames.set(_id, (expected.live(_id).name = name));
  },
  async deleteUser({ User }, expected, { user }) {
    if (!expected.live(user)) return;
    await User.softDelete({ _id: user });
    expected.deletedUsers.add(user);
    for (const post of expected.posts.values()) if (post.authorId === user) post.deleted ??= 'with its author';
  },
  async restoreUser({ User }, expected, { user }) {
    await User.restore({ _id: user });
    if (!expected.users.has(user) || !expected.deletedUsers.delete(user)) return;
    for (const post of expected.posts.values()) {
      if (post.authorId === user && post.deleted === 'with its author') post.deleted = undefined;
    }
  },
  async purgeUser({ User }, expected, { user }) {
    await User.purge({ _id: user });
    if (expected.deletedUsers.has(user)) expected.users.delete(user);
  },
  async deletePost({ Post }, expected, { post }) {
    await (await Post.findById(post))?.softDelete();
    expected.posts.get(post).deleted ??= 'alone';
  },
  async restorePost({ Post }, expected, { post }) {
    if (!expected.live(expected.posts.get(post).authorId)) return;
    await Post.restore({ _id: post });
    expected.posts.get(post).deleted = undefined;
  },
  retitle: (models, expected, { post, text }) =>
    editPost(models, expected, post, (doc, own) => (doc.title = own.title = text)),
  async setAuthor(models, expected, { post, user, way }) {
    if (!expected.live(user) || !expected.livePosts().includes(post)) return;
    expected.posts.get(post).authorId = user;
    if (way === 0) return models.Post.updateOne({ _id: post }, { authorId: user });
    await editPost(models, expected, post, async (doc) => {
      if (way === 1) doc.authorId = user;
      else doc.author = await models.User.findById(user);
    });
  },
  setEditor: (models, expected, { post, user }) =>
    expected.users.has(user) &&
    editPost(models, expected, post, (doc, own) => (doc.editor = { _id: (own.editor = user) })),
  like: (models, expected, { post, user }) =>
    editPost(models, expected, post, (doc, own) => [doc.likes.push(user), own.likes.push(user)]),
  unlike: (models, expected, { post, user }) =>
    expected.live(user) &&
    editPost(models, expected, post, (doc, own) => {
      doc.likes.pull(user);
      own.likes = own.likes.filter((id) => id !== user);
    }),
};

async function play(models, steps) {
  const { User, Post } = models;
  const expected = new Expected();
  await User.insertMany([...expected.users.values()]);
  await Post.create(POST_IDS.map((_id) => ({ _id, title: 't', authorId: _id, editor: { _id: 3 }, likes: [2, 3] })));
  for (const step of steps) {
    await STEPS[step.kind](models, expected, step);
    const rows = await Post.collection
      .find({}, { projection: { deletedAt: 0, deletionId: 0 }, sort: { _id: 1 } })
      .toArray();
    expect(json(rows)).toEqual(POST_IDS.map((_id) => expected.stored(_id)));
    const read = await Post.find()
      .sort('_id')
      .lean(step.way === 1 && { autopopulate: true });
    expect(json(read)).toEqual(expected.livePosts().map((_id) => expected.read(_id)));
  }
}

const TOUR = [
  { kind: 'setAuthor', post: 1, user: 3, way: 2 },
  { kind: 'deleteUser', user: 2, way: 1 },
  { kind: 'rename', user: 3, text: 'New', way: 0 },
  { kind: 'restoreUser', user: 2, way: 0 },
];

test('one tour of all five gives the same in each of the 120 orders', async () => {
  const { name } = db.connection;
  for (const order of ordersOf(ALL)) {
    const models = compile(db.connection.useDb(name), order);
    await play(models, TOUR);
    for (const model of Object.values(models)) await model.collection.deleteMany({});
  }
});

test('and when they are applied to every schema', async () => {
  const instance = new mongoose.Mongoose();
  for (const plugin of Object.values(PLUGINS)) instance.plugin(plugin);
  await play(compile(await db.open(instance), []), TOUR);
});

test('any sequence of writes leaves what a plain model of the promises says, stored and read', async () => {
  const step = fc.record({
    kind: fc.constantFrom(...Object.keys(STEPS)),
    user: fc.constantFrom(...USER_IDS),
    post: fc.constantFrom(...POST_IDS),
    text: fc.constantFrom('A', '$name', ''),
    way: fc.nat(2),
  });
  const orders = fc.shuffledSubarray(ALL, { minLength: ALL.length });
  const property = fc.asyncProperty(orders, fc.array(step, { minLength: 8, maxLength: 16 }), (order, steps) =>
    play(compile(db.another(), order), steps),
  );
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.PROPERTY_RUNS ?? 30) });
});
