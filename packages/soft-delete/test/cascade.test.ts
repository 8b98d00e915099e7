import mongoose, { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import softDelete from '../src';
import { cascadeTo, deletedIds, idsOf, restrictTo, softSchema, stored, storedOne, withCode, writesIn } from './support';

const db = useDatabase();
const admin = new Types.ObjectId();

async function blog({ connection = db.connection, comment = {}, like = {} } = {}) {
  const models = {
    User: connection.model('User', softSchema()),
    Post: connection.model('Post', softSchema()),
    Comment: connection.model(
      'Comment',
      softSchema({ post: cascadeTo('Post'), author: cascadeTo('User'), ...comment }, { unique: 'live' }),
    ),
    Like: connection.model('Like', softSchema({ comment: cascadeTo('Comment'), ...like }, { unique: 'live' })),
  };
  await Promise.all(Object.values(models).map((model) => model.init()));
  await models.User.insertMany([{ _id: 'ann' }, { _id: 'bob' }]);
  await models.Post.insertMany([{ _id: 'p1' }, { _id: 'p2' }]);
  await models.Comment.insertMany([
    { _id: 'c1', post: 'p1', author: 'ann', slug: 'c1' },
    { _id: 'c2', post: 'p1', author: 'bob', slug: 'c2' },
    { _id: 'c3', post: 'p2', author: 'bob', slug: 'c3' },
  ]);
  await models.Like.insertMany([1, 2, 3].map((n) => ({ _id: `l${n}`, comment: `c${n}`, slug: `l${n}` })));
  const everything = async () => (await Promise.all(Object.values(models).map(stored))).flat();
  const deleted = async () => idsOf((await everything()).filter(({ isDeleted }) => isDeleted));
  return { ...models, everything, deleted };
}

describe('a cascade', () => {
  it('runs through every level under one stamp, leaves refs intact, and comes back whole', async () => {
    const { Post, everything } = await blog();
    const before = await everything();
    const { deletionId, ...result } = await Post.softDelete({ _id: 'p1' }, { by: admin });
    expect(result).toEqual({ deletedCount: 1, cascaded: { Comment: 2, Like: 2 } });
    const stamp = { isDeleted: true, deletedAt: (await storedOne(Post, 'p1')).deletedAt, deletedBy: admin, deletionId };
    const gone = ['p1', 'c1', 'c2', 'l1', 'l2'];
    expect(await everything()).toEqual(before.map((doc) => (gone.includes(doc._id) ? { ...doc, ...stamp } : doc)));
    expect(await Post.restore({ _id: 'p1' })).toEqual({ restoredCount: 1, cascaded: { Comment: 2, Like: 2 } });
    expect(await everything()).toEqual(before);
  });

  it('leaves deleted what was deleted earlier', async () => {
    const { Post, Comment, Like, everything } = await blog();
    await Comment.softDelete({ _id: 'c1' });
    await Like.softDelete({ _id: 'l2' });
    const before = await everything();
    expect((await Post.softDelete({ _id: 'p1' })).cascaded).toEqual({ Comment: 1 });
    expect((await Post.restore({ _id: 'p1' })).cascaded).toEqual({ Comment: 1 });
    expect(await everything()).toEqual(before);
  });

  it('restores one of several roots with its own children only', async () => {
    const { Post, deleted } = await blog();
    await Post.softDelete({});
    await Post.restore({ _id: 'p2' });
    expect(await deleted()).toEqual(['c1', 'c2', 'l1', 'l2', 'p1']);
  });

  it('moves a child with another deleted parent into that deletion, with its own children', async () => {
    const { User, Post, Comment, Like, deleted } = await blog();
    await Post.softDelete({ _id: 'p1' });
    await User.softDelete({ _id: 'ann' }, { by: admin });
    expect((await Post.restore({ _id: 'p1' })).cascaded).toEqual({ Comment: 1, Like: 1 });
    expect(await deleted()).toEqual(['ann', 'c1', 'l1']);
    const { _id, ...stamp } = await storedOne(User, 'ann');
    expect([await storedOne(Comment, 'c1'), await storedOne(Like, 'l1')]).toMatchObject([stamp, stamp]);
    expect((await User.restore({ _id })).cascaded).toEqual({ Comment: 1, Like: 1 });
    expect(await deleted()).toEqual([]);
  });

  it('is not held back by a parent that was flagged by hand', async () => {
    const { User, Post, deleted } = await blog();
    await User.updateOne({ _id: 'ann' }, { isDeleted: true });
    await Post.softDelete({ _id: 'p1' });
    await Post.restore({ _id: 'p1' });
    expect(await deleted()).toEqual(['ann']);
  });

  it('lets a child be restored by itself under a deleted parent', async () => {
    const { Post, Comment, deleted } = await blog();
    await Post.softDelete({ _id: 'p1' });
    expect(await Comment.restore({ _id: 'c1' })).toEqual({ restoredCount: 1, cascaded: { Like: 1 } });
    expect(await deleted()).toEqual(['c2', 'l2', 'p1']);
  });

  it("resumes under each root's first deletion and actor when they are deleted again, at the time of that call", async () => {
    const { Post, Comment, Like } = await blog();
    await Post.softDelete({ _id: 'p1' }, { by: admin });
    await Post.softDelete({ _id: 'p2' });
    await Post.collection.updateMany({}, { $set: { deletedAt: new Date(0) } });
    const posts = await stored(Post);
    const start = new Date();
    await Comment.create({ _id: 'c4', post: 'p1' });
    await Like.insertMany([
      { _id: 'l4', comment: 'c1' },
      { _id: 'l5', comment: 'c3' },
    ]);
    expect(await Post.softDelete({}, { by: new Types.ObjectId() })).toEqual({
      deletedCount: 0,
      deletionId: posts[0].deletionId,
      cascaded: { Comment: 1, Like: 2 },
    });
    expect(await stored(Post)).toEqual(posts);
    const { deletedAt } = await storedOne(Comment, 'c4');
    expect(+deletedAt).toBeGreaterThanOrEqual(+start);
    expect((await stored(Like)).slice(3)).toEqual([
      { ...posts[0], _id: 'l4', comment: 'c1', deletedAt },
      { ...posts[1], _id: 'l5', comment: 'c3', deletedAt },
    ]);
  });

  it('ends on cycles, and counts each document once', async () => {
    const Node = db.model('Node', softSchema({ next: [cascadeTo('Node')] }));
    await Node.insertMany(
      Object.entries({ a: ['c'], b: ['a', 'b'], c: ['b', 'd'], d: ['c'], e: [] }).map(([_id, next]) => ({ _id, next })),
    );
    const roots = { _id: { $in: ['a', 'b'] } };
    expect(await Node.softDelete(roots)).toMatchObject({ deletedCount: 2, cascaded: { Node: 2 } });
    expect(await Node.restore(roots)).toEqual({ restoredCount: 2, cascaded: { Node: 2 } });
    expect(await deletedIds(Node)).toEqual([]);
  });

  it('runs down a long chain', async () => {
    const Node = db.model('Node', softSchema({ parent: cascadeTo('Node', { index: true }) }));
    await Node.insertMany(Array.from({ length: 150 }, (_, n) => ({ _id: `n${n}`, parent: `n${n - 1}` })));
    expect((await Node.softDelete({ _id: 'n0' })).cascaded).toEqual({ Node: 149 });
    expect((await Node.restore({ _id: 'n0' })).cascaded).toEqual({ Node: 149 });
  });

  it('takes a few commands for a level, however many documents it has', async () => {
    const Post = db.model('Post', softSchema());
    const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post') }));
    const Like = db.model('Like', softSchema({ comment: cascadeTo('Comment') }));
    await Post.create({ _id: 'p' });
    await Comment.collection.insertMany(Array.from({ length: 300 }, (_, n) => ({ _id: `c${n}`, post: 'p' })));
    await Like.collection.insertMany(Array.from({ length: 900 }, (_, n) => ({ _id: `l${n}`, comment: `c${n % 300}` })));
    expect(await db.commands(() => Post.softDelete({ _id: 'p' }))).toHaveLength(5);
    expect(await Like.countDocuments()).toBe(0);
    expect(await db.commands(() => Post.restore({ _id: 'p' }))).toHaveLength(7);
    expect(await Like.countDocuments()).toBe(900);
  });

  it('restores a level whose documents turn out to have no children in one write', async () => {
    const Node = db.model('Node', softSchema({ parent: cascadeTo('Node') }));
    await Node.insertMany([{ _id: 'root' }, { _id: 'a', parent: 'root' }, { _id: 'b', parent: 'root' }]);
    const before = await stored(Node);
    await Node.softDelete({ _id: 'root' });
    expect(writesIn(await db.commands(() => Node.restore({ _id: 'root' })))).toHaveLength(3);
    expect(await stored(Node)).toEqual(before);
  });

  it('sends ids that exceed 16 MB in several commands', async () => {
    const Post = db.model('Post', softSchema());
    const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post') }));
    const ids = Array.from({ length: 180 }, (_, n) => `${n}`.padEnd(100_000, '.'));
    await Post.collection.insertMany(ids.map((_id) => ({ _id })));
    await Comment.collection.insertMany(ids.map((post, n) => ({ _id: `c${n}`, post })));
    expect(await Post.softDelete({})).toMatchObject({ deletedCount: 180, cascaded: { Comment: 180 } });
    expect(await Post.restore({})).toEqual({ restoredCount: 180, cascaded: { Comment: 180 } });
  });

  it("uses each model's own field names and actor type, and casts the actor for all before it writes", async () => {
    const Post = db.model('Post', softSchema({ deletedBy: String }));
    const Comment = db.model(
      'Comment',
      softSchema({ post: cascadeTo('Post') }, { fields: { flag: 'gone', by: 'who' } }),
    );
    await Post.create({ _id: 'p' });
    await Comment.create({ _id: 'c', post: 'p' });
    const refused = () =>
      expect(Post.softDelete({}, { by: 'ann' })).rejects.toEqual(withCode('INVALID_ACTOR', /Comment.who/));
    expect(await db.commands(refused)).toEqual([]);
    await Post.softDelete({}, { by: admin });
    expect(await storedOne(Post, 'p')).toMatchObject({ deletedBy: admin.toHexString() });
    expect(await storedOne(Comment, 'c')).toMatchObject({ gone: true, who: admin });
    expect((await Post.restore({})).cascaded).toEqual({ Comment: 1 });
  });

  it('stays on its own connection', async () => {
    const postSchema = softSchema();
    const commentSchema = softSchema({ post: cascadeTo('Post') });
    const tenants = [db.connection, db.another()].map((connection) => ({
      Post: connection.model('Post', postSchema),
      Comment: connection.model('Comment', commentSchema),
    }));
    for (const { Post, Comment } of tenants)
      await Promise.all([Post.create({ _id: 'p' }), Comment.create({ _id: 'c', post: 'p' })]);
    await tenants[1].Post.softDelete({});
    expect(await Promise.all(tenants.map(({ Comment }) => deletedIds(Comment)))).toEqual([[], ['c']]);
  });

  it("is not narrowed or reshaped by the children's find hooks", async () => {
    const Post = db.model('Post', softSchema());
    const schema = softSchema({ post: cascadeTo('Post', { select: false }), parent: cascadeTo('Comment') });
    const Comment = db.model(
      'Comment',
      schema.pre('find', function () {
        this.where({ _id: 'none' });
      }),
    );
    await Post.create({ _id: 'p' });
    await Comment.insertMany([
      { _id: 'a', post: 'p' },
      { _id: 'b', parent: 'a' },
    ]);
    expect((await Post.softDelete({})).cascaded).toEqual({ Comment: 2 });
  });
});

describe('a restore that would break a unique index', () => {
  const slug = { slug: { type: String, unique: [true, 'taken'], sparse: true } };

  it('leaves that root deleted, with its children, and restores the others', async () => {
    const { Comment, everything, deleted } = await blog({ comment: slug });
    await Comment.softDelete({});
    await Comment.create({ _id: 'rival', slug: 'c2' });
    const held = (await everything()).filter(({ _id }) => _id === 'c2' || _id === 'l2');
    const error = await Comment.restore({}).catch((error) => error);
    expect(error).toEqual(withCode('RESTORE_CONFLICT', /Comment.slug: restoring 'c2' .*slug: 'c2'.*restore again/));
    expect(error.cause.code).toBe(11000);
    expect(await deleted()).toEqual(['c2', 'l2']);
    expect((await everything()).filter(({ deletionId }) => deletionId)).toEqual(held);
  });

  it.each([
    ['a child', 'Comment', 'c1', ['c1', 'l1']],
    ['a grandchild', 'Like', 'l1', ['l1']],
  ])('leaves %s deleted, and the same call finishes once the value is free', async (_name, name, taken, left) => {
    const models = await blog({ comment: slug, like: slug });
    const before = await models.everything();
    await models.Post.softDelete({ _id: 'p1' });
    const rival = await models[name].create({ _id: 'rival', slug: taken });
    await expect(models.Post.restore({ _id: 'p1' })).rejects.toEqual(withCode('RESTORE_CONFLICT', new RegExp(name)));
    expect(await models.deleted()).toEqual(left);
    await rival.deleteOne();
    await models.Post.restore({ _id: 'p1' });
    expect(await models.everything()).toEqual(before);
  });

  it('keeps a child deleted that is also reached by a shorter way', async () => {
    const Node = db.model('Node', softSchema({ parents: [cascadeTo('Node')], ...slug }, { unique: 'live' }));
    await Node.init();
    await Node.insertMany([
      { _id: 'root' },
      { _id: 'a', parents: ['root'] },
      { _id: 'b', parents: ['a'], slug: 'x' },
      { _id: 'c', parents: ['root', 'b'] },
    ]);
    const root = await (await Node.findById('root')).softDelete();
    await Node.create({ _id: 'rival', slug: 'x' });
    await expect(root.restore()).rejects.toEqual(withCode('RESTORE_CONFLICT'));
    expect(await deletedIds(Node)).toEqual(['b', 'c']);
  });

  it('is reported for an index that the schema does not declare', async () => {
    const { Post, Like, deleted } = await blog({ like: { slug: String } });
    await Like.collection.createIndex({ slug: 1 }, { unique: true, partialFilterExpression: { isDeleted: false } });
    await Post.softDelete({ _id: 'p2' });
    const rival = await Like.create({ _id: 'rival', slug: 'l3' });
    await expect(Post.restore({})).rejects.toEqual(withCode('RESTORE_CONFLICT', /Like.slug/));
    await rival.deleteOne();
    await Post.restore({});
    expect(await deleted()).toEqual([]);
  });

  it('undoes the whole transaction', async () => {
    const { Post, Comment, everything } = await blog({ comment: slug });
    await Post.softDelete({ _id: 'p1' });
    await Comment.create({ _id: 'rival', slug: 'c2' });
    const before = await everything();
    const restore = db.connection.transaction((session) => Post.restore({}, { session }));
    await expect(restore).rejects.toEqual(withCode('RESTORE_CONFLICT'));
    expect(await everything()).toEqual(before);
  });
});

describe('restrict', () => {
  it.each([
    ['the root', { post: 'p1' }, /Report.post: the live document 'r' refers to Post 'p1'/],
    ['a grandchild', { like: 'l2' }, /Report.like: .*Like 'l2'/],
  ])('fails before any write while a live document refers to %s', async (_name, refs, message) => {
    const { Post, deleted } = await blog();
    const Report = db.model('Report', softSchema({ post: restrictTo('Post'), like: restrictTo('Like') }));
    const report = await Report.create({ _id: 'r', ...refs });
    const sent = await db.commands(() => expect(Post.softDelete({})).rejects.toEqual(withCode('RESTRICTED', message)));
    expect(writesIn(sent)).toEqual([]);
    expect((await Post.softDelete({ _id: 'p2' })).deletedCount).toBe(1);
    await report.softDelete();
    await Post.softDelete({});
    expect(await deleted()).toHaveLength(8);
  });

  it('does not count a document that the call deletes too, by its filter or by a cascade', async () => {
    const { Post } = await blog();
    const Report = db.model(
      'Report',
      softSchema({ post: restrictTo('Post'), like: cascadeTo('Like'), twin: restrictTo('Report') }),
    );
    await Report.insertMany([
      { _id: 'r', post: 'p1', like: 'l1' },
      { _id: 'a', twin: 'b' },
      { _id: 'b', twin: 'a' },
    ]);
    expect((await Post.softDelete({ _id: 'p1' })).cascaded.Report).toBe(1);
    await expect(Report.softDelete({ _id: 'a' })).rejects.toEqual(withCode('RESTRICTED'));
    expect((await Report.softDelete({})).deletedCount).toBe(2);
  });

  it('may be declared by a model without the plugin, and protects only what is live', async () => {
    const { Post, Like } = await blog();
    await Like.softDelete({ _id: 'l3' });
    const Invoice = db.model('Invoice', new Schema({ like: restrictTo('Like') }));
    await Invoice.insertMany([{ like: 'l1' }, { like: 'l3' }]);
    await expect(Post.softDelete({ _id: 'p1' })).rejects.toEqual(withCode('RESTRICTED'));
    expect((await Post.softDelete({ _id: 'p2' })).deletedCount).toBe(1);
    expect((await Like.softDelete({ _id: 'l3' })).deletedCount).toBe(0);
  });
});

describe('in a transaction', () => {
  const ways = {
    'the option session': (Post, call, session) => Post[call]({ _id: 'p1' }, { session }),
    "the document's session": async (Post, call, session) =>
      (await Post.findById('p1').withDeleted().session(session))[call](),
    'the ambient session': (Post, call) => Post[call]({ _id: 'p1' }),
    'the ambient session, on a document': (Post, call) => Post.hydrate({ _id: 'p1' })[call](),
  };

  it.each(Object.entries(ways))('by %s, all of it commits or none', async (name, run) => {
    const connection = await db.open(new mongoose.Mongoose({ transactionAsyncLocalStorage: name.includes('ambient') }));
    const { Post, everything, deleted } = await blog({ connection });
    await connection.model('Report', softSchema({ like: restrictTo('Like') })).init();
    for (const [call, count] of [
      ['softDelete', 5],
      ['restore', 0],
      ['softDelete', 5],
    ]) {
      const before = await everything();
      const aborted = connection.transaction(async (session) => {
        const sent = await db.commands(() => run(Post, call, session));
        expect(sent.filter(({ command }) => command.autocommit !== false)).toEqual([]);
        throw new Error('undo');
      });
      await expect(aborted).rejects.toThrow('undo');
      expect(await everything()).toEqual(before);
      await connection.transaction((session) => run(Post, call, session));
      expect(await deleted()).toHaveLength(count);
    }
  });

  it("covers purge and deletes: 'soft'", async () => {
    const Post = db.model('Post', softSchema({ parent: cascadeTo('Post') }, { deletes: 'soft' }));
    const before = (await Post.insertMany([{ _id: 'a' }, { _id: 'b', parent: 'a' }])).map((doc) => doc.toObject());
    const aborted = db.connection.transaction(async (session) => {
      await Post.findOneAndDelete({ _id: 'a' }).session(session);
      throw await Post.purge({}, { session });
    });
    await expect(aborted).rejects.toEqual({ purgedCount: 2 });
    expect(await stored(Post)).toEqual(before);
  });

  it("keeps the driver's labels, so a transient failure is tried again", async () => {
    const { Post, deleted } = await blog();
    let attempts = 0;
    await db.failCommand({ times: 1 }, { failCommands: ['update'], errorCode: 112 }, () =>
      db.connection.transaction((session) => (attempts++, Post.softDelete({ _id: 'p1' }, { session }))),
    );
    expect(attempts).toBeGreaterThan(1);
    expect(await deleted()).toHaveLength(5);
  });
});

describe('a declaration', () => {
  it.each([
    [{ post: cascadeTo('Post', { onSoftDelete: 'casade' }) }, /Comment.post: onSoftDelete is 'casade'. Give 'cascade'/],
    [{ post: cascadeTo('Post', { onSoftDelete: true }) }, /is true/],
    [{ post: { type: String, onSoftDelete: 'cascade' } }, /Comment.post: .*beside its ref/],
    [{ post: { type: new Schema({}), ref: 'Post', onSoftDelete: 'cascade' } }, /Comment.post/],
    [{ post: cascadeTo('Post', { populateField: { name: 'p', foreignField: 'slug' } }) }, /_id/],
  ])('that cannot work is refused when the model is compiled (%#)', (definition, message) => {
    expect(() => db.model('Comment', softSchema(definition))).toThrow(withCode('INVALID_DECLARATION', message));
  });

  it('on a virtual is refused', () => {
    const schema = softSchema();
    schema.virtual('likes', { ref: 'Like', localField: '_id', foreignField: 'post', onSoftDelete: 'cascade' });
    expect(() => db.model('Post', schema)).toThrow(withCode('INVALID_DECLARATION', /Post.likes/));
  });

  it.each([
    [
      'a child without the plugin',
      () => db.model('Comment', new Schema({ post: cascadeTo('Post') })),
      'PLUGIN_MISSING',
      /Comment.post: .*Comment does not soft-delete/,
    ],
    [
      'an unknown model',
      () => db.model('Comment', softSchema({ post: cascadeTo('Posts') })),
      'UNKNOWN_MODEL',
      /Did you mean 'Post'/,
    ],
    [
      'a target without the plugin',
      () =>
        db.model('Comment', softSchema({ post: cascadeTo('Post'), tag: cascadeTo(db.model('Tag', new Schema({}))) })),
      'PLUGIN_MISSING',
      /Comment.tag: .*Tag does not soft-delete/,
    ],
    [
      'another connection',
      () =>
        db.model(
          'Comment',
          softSchema({ post: cascadeTo('Post'), tag: cascadeTo(db.another().model('Tag', softSchema())) }),
        ),
      'INVALID_DECLARATION',
      /Comment.tag: .*another connection/,
    ],
  ])('that involves %s is refused before any command', async (_name, declare, code, message) => {
    const Post = db.model('Post', new Schema({}).plugin(softDelete));
    declare();
    expect(await db.commands(() => expect(Post.softDelete({})).rejects.toEqual(withCode(code, message)))).toEqual([]);
  });
});
