import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { POST, postCount, postSchema, READ_POST, schemaOf, STORED_POST, userSchema } from './blog';
import { json, PLUGINS, ref, stored, USERS } from './plugins';

const db = useDatabase();

// Mongoose warns of these, and allows them. It allows the names of other members in silence.
const NAMES = [...Object.keys(Schema.reserved), 'schema', 'set', 'parent', 'model', 'directModifiedPaths'];

// With these names, the same steps fail on plain Mongoose.
const BREAKS_SUBDOCUMENTS = ['validate', 'toObject'];
const BREAKS_CREATE = ['toObject'];
const BREAKS_HYDRATING = ['init'];
const BREAKS_HYDRATING_ARRAYS = [...BREAKS_HYDRATING, 'schema'];
const BREAKS_POPULATE = [...BREAKS_HYDRATING_ARRAYS, 'populated', 'prototype'];

describe.each([...NAMES.map((name) => [name, true]), ['isNew', false]])('a path named %s that is %s', (name, value) => {
  // Mongoose never stores a value under `prototype`.
  const own = name === 'prototype' ? {} : { [name]: value };
  const inSubdocument = !BREAKS_SUBDOCUMENTS.includes(name);
  const editor = { ...POST.editor, ...(inSubdocument && own) };
  const post = { ...POST, ...own, editor };
  const storedPost = { ...STORED_POST, ...own, editor: { ...STORED_POST.editor, ...editor } };
  const unfilled = { autopopulate: false };

  const models = db.share(() => {
    const path = { [name]: Boolean };
    const inner = inSubdocument ? path : {};
    const user = ref('User', { populateField: 'user', autopopulate: true });
    const line = schemaOf({}, { userId: user, checker: ref('User', { autopopulate: true }), ...inner });
    return {
      User: db.model('User', userSchema(PLUGINS, { ...path, postCount: postCount() })),
      Post: db.model('Post', postSchema(PLUGINS, { ...path, lines: { type: [line], default: undefined } }, inner)),
    };
  });
  beforeEach(() => models.User.collection.insertMany(USERS.map((user) => ({ ...user, ...own }))));

  test('does not disturb writes by query, cascades and lean reads', async () => {
    const { User, Post } = models;
    await Post.updateOne({ _id: 1 }, post, { upsert: true });
    expect(await stored(Post, 1)).toEqual(storedPost);
    expect(await Post.findById(1).lean({ autopopulate: true })).toMatchObject({ ...READ_POST, ...own });
    await User.updateOne({ _id: 1 }, { name: 'Amy' });
    expect((await User.softDelete({ _id: 1 })).cascaded).toEqual({ Post: 1 });
    await User.restore({ _id: 1 });
    expect(await Post.findById(1).lean()).toMatchObject({ authorName: 'Amy', ...own });
  });

  if (!BREAKS_CREATE.includes(name)) {
    test('does not disturb new documents', async () => {
      const { User, Post } = models;
      const options = BREAKS_POPULATE.includes(name) ? unfilled : {};
      await Post.create([post], options);
      await Post.insertMany([{ ...post, _id: 2 }], options);
      expect([await stored(Post, 1), await stored(Post, 2)]).toEqual([storedPost, { ...storedPost, _id: 2 }]);
      expect((await stored(User, 1)).postCount).toBe(2);
    });
  }

  if (!BREAKS_HYDRATING.includes(name)) {
    test('does not disturb deleting and restoring a document, and a stale save does not revive it', async () => {
      const { User } = models;
      const [ann, stale] = [await User.findById(1), await User.findById(1)];
      await ann.softDelete();
      stale.email = 'late@example.com';
      await stale.$save();
      expect([ann.isDeleted, await User.exists({ _id: 1 })]).toEqual([true, null]);
      await ann.restore();
      expect(await User.findById(1).lean()).toMatchObject({ isDeleted: false, ...own });
    });
  }

  if (!BREAKS_HYDRATING_ARRAYS.includes(name)) {
    test('does not disturb copies when a holder or a source is saved', async () => {
      const { User, Post } = models;
      await Post.collection.insertOne(storedPost);
      const options = BREAKS_POPULATE.includes(name) ? unfilled : {};
      await Object.assign(await Post.findById(1, null, options), { authorId: 2 }).$save(options);
      await Object.assign(await User.findById(2), { name: 'Rob' }).$save();
      expect(await stored(Post, 1)).toMatchObject({ authorName: 'Rob', editor: { name: 'Rob' }, ...own });
    });
  }

  if (!BREAKS_POPULATE.includes(name)) {
    test('does not disturb loaded values, which are shown and never stored', async () => {
      const { User, Post } = models;
      const lines = [{ _id: 1, userId: 2, checker: 1 }];
      await Post.collection.insertOne({ ...storedPost, lines, likes: [1, 9, 2] });
      const doc = await Post.findById(1);
      const readLines = [{ user: { name: 'Bob' }, checker: { name: 'Ann' } }];
      expect(json(doc)).toMatchObject({ ...READ_POST, ...own, author: { name: 'Ann', ...own }, lines: readLines });

      doc.author = await User.findById(2);
      doc.lines[0].user = await User.findById(1);
      doc.likes.push(1);
      await doc.$save();
      expect(json(doc)).toMatchObject({ author: { name: 'Bob' }, lines: [{ user: { name: 'Ann' } }] });
      const changed = { authorId: 2, authorName: 'Bob', likes: [1, 9, 2, 1], lines: [{ ...lines[0], userId: 1 }] };
      expect(await stored(Post, 1)).toEqual({ ...storedPost, ...changed });
    });
  }
});
