import mongoose from 'mongoose';
import { useDatabase } from '../support/database';
import { POST, postCount, postSchema, READ_POST, schemaOf, STORED_POST, userSchema } from './blog';
import { evaluate } from './evaluate';
import { json, ref, stored, USERS } from './plugins';

const db = useDatabase();

describe.each([
  ['of one release', () => evaluate()],
  ['of different releases', (index) => evaluate(`99.${index}.0`)],
])('with an evaluation for each model, %s', (_name, make) => {
  const [first, second, third] = [1, 2, 3].map(make);

  describe.each(['User', 'Post'])('and %s registered first', (name) => {
    const models = db.share(() => {
      const pinned = ref('Post', { autopopulate: { maxDepth: 2 } });
      const schemas = {
        User: userSchema(first.plugins, { pinned, postCount: postCount() }),
        Post: postSchema(second.plugins),
      };
      const names = name === 'User' ? ['User', 'Post'] : ['Post', 'User'];
      return Object.fromEntries(names.map((each) => [each, db.model(each, schemas[each])]));
    });
    beforeEach(async () => {
      await models.User.insertMany(USERS);
      await models.Post.create(POST);
    });

    test('a join hides deleted documents, and a cascade and its restore reach them', async () => {
      const { User, Post } = models;
      const join = { from: 'posts', localField: '_id', foreignField: 'authorId', as: 'posts' };
      await Post.create({ ...POST, _id: 2 });
      await Post.softDelete({ _id: 2 });
      expect((await User.aggregate().match({ _id: 1 }).lookup(join))[0].posts).toMatchObject([{ _id: 1 }]);
      expect((await User.softDelete({ _id: 1 })).cascaded).toEqual({ Post: 1 });
      await User.restore({ _id: 1 });
      expect(await Post.distinct('_id')).toEqual([1]);
    });

    test('values are loaded through both models to the depth that was declared, and never stored', async () => {
      const { User, Post } = models;
      await User.updateOne({ _id: 1 }, { pinned: 1 });
      const { pinned } = json(await User.findById(1));
      expect(pinned).toMatchObject({ ...READ_POST, author: { name: 'Ann', pinned: 1 } });
      const post = await Post.findById(1);
      expect(third.plugins.denormalizedRef.targetOf(post.editor)).toBeInstanceOf(User);
      await post.set('title', 'New').save();
      expect(await stored(Post, 1)).toEqual({ ...STORED_POST, title: 'New' });
    });

    test('copies follow their source, and a third evaluation checks and repairs them', async () => {
      const { User, Post } = models;
      const { checkCopies, repairCopies } = third.plugins.dereference;
      await User.updateOne({ _id: 1 }, { name: 'Amy' });
      expect((await stored(Post, 1)).authorName).toBe('Amy');
      await User.collection.updateOne({ _id: 1 }, { $set: { name: 'Ava' } });
      expect(await checkCopies(Post)).toMatchObject({ scanned: 1, stale: 1 });
      await repairCopies(db.connection);
      expect((await stored(Post, 1)).authorName).toBe('Ava');
    });

    test("a rollup counts the other model's live documents", async () => {
      const { User, Post } = models;
      await Post.insertMany([2, 3].map((_id) => ({ ...POST, _id })));
      await Post.softDelete({ _id: 1 });
      expect((await stored(User, 1)).postCount).toBe(2);
    });

    test("an error is an instance of any evaluation's class", async () => {
      await expect(models.User.softDelete()).rejects.toBeInstanceOf(third.plugins.softDelete.SoftDeleteError);
    });
  });

  test('a holder that a later evaluation replaces gets the copies that it declares then', async () => {
    const holder = ({ plugins }, copy) =>
      schemaOf(plugins, { user: ref('User', { dereference: { copy } }), name: String, email: String });
    const User = db.model('User', userSchema(first.plugins));
    await User.insertMany(USERS);
    await db.model('Note', holder(first, { name: 'name' })).create({ _id: 1, user: 1 });
    await User.updateOne({ _id: 1 }, { name: 'Amy' });

    db.connection.deleteModel('Note');
    const Note = db.model('Note', holder(second, { email: 'email' }));
    await User.updateOne({ _id: 1 }, { name: 'Ava', email: 'new@example.com' });
    expect(await stored(Note, 1)).toEqual({ _id: 1, user: 1, name: 'Amy', email: 'new@example.com' });
  });

  test("a third evaluation's worker follows the models of the other two", async () => {
    const User = db.model('User', userSchema(first.plugins));
    const Post = db.model('Post', postSchema(second.plugins));
    await User.insertMany(USERS);
    await Post.create(POST);
    const worker = await third.worker().startWorker(db.connection);
    try {
      await User.collection.updateOne({ _id: 1 }, { $set: { name: 'Amy' } });
      await worker.caughtUp();
    } finally {
      await worker.stop();
    }
    expect((await stored(Post, 1)).authorName).toBe('Amy');
  });

  test('global plugins that are reloaded add no command to a read or a write', async () => {
    const instance = new mongoose.Mongoose();
    const connection = await db.open(instance);
    const sent = [];
    for (const { plugins } of [first, second, third]) {
      for (const plugin of Object.values(plugins)) instance.plugin(plugin);
      connection.deleteModel(/./);
      const [User, Post] = [connection.model('User', userSchema({})), connection.model('Post', postSchema({}))];
      for (const { collection } of [User, Post]) await collection.deleteMany({});
      await User.insertMany(USERS);
      const commands = await db.commands(async () => {
        await Post.create(POST);
        await User.updateOne({ _id: 1 }, { name: 'Amy' });
        await (await User.findById(2)).set('name', 'Rob').save();
        await Post.findById(1);
      });
      expect(await stored(Post, 1)).toMatchObject({ authorName: 'Amy', editor: { name: 'Rob' } });
      sent.push(commands.map(({ name, collection }) => `${name} ${collection}`).sort());
    }
    expect(sent).toEqual([sent[0], sent[0], sent[0]]);
  });
});
