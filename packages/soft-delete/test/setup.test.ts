import mongoose, { Schema, Types } from 'mongoose';
import mongooseDelete from 'mongoose-delete';
import { useDatabase } from '../../../test/support/database';
import softDelete, * as exported from '../src';
import { cascadeTo, deletedIds, idsOf, softSchema, stored, withCode } from './support';

const db = useDatabase();

describe('the stored format', () => {
  const by = new Types.ObjectId('000000000000000000000001');
  const deletionId = new Types.ObjectId('0000000000000000000000d1');
  const deletedAt = new Date('2024-02-03T04:05:06Z');
  const blog = (connection = db.connection) => ({
    Post: connection.model('Post', softSchema()),
    Comment: connection.model('Comment', softSchema({ post: cascadeTo('Post') })),
  });

  it('is what a delete and a restore write', async () => {
    const instance = Object.assign(new mongoose.Mongoose(), { now: () => deletedAt });
    const { Post, Comment } = blog(await db.open(instance));
    await Post.create([{ _id: 'a' }, { _id: 'b' }, { _id: 'c' }]);
    await Comment.create({ _id: 'x', post: 'a' });
    const first = await Post.softDelete({ _id: 'a' }, { by });
    const second = await Post.softDelete({ _id: 'b' });
    expect(first.deletionId).toBeInstanceOf(Types.ObjectId);
    expect([...(await stored(Post)), ...(await stored(Comment))]).toEqual([
      { _id: 'a', isDeleted: true, deletedAt, deletedBy: by, deletionId: first.deletionId },
      { _id: 'b', isDeleted: true, deletedAt, deletionId: second.deletionId },
      { _id: 'c', isDeleted: false },
      { _id: 'x', post: 'a', isDeleted: true, deletedAt, deletedBy: by, deletionId: first.deletionId },
    ]);
    await Post.restore({});
    expect([...(await stored(Post)), ...(await stored(Comment))]).toEqual([
      { _id: 'a', isDeleted: false },
      { _id: 'b', isDeleted: false },
      { _id: 'c', isDeleted: false },
      { _id: 'x', post: 'a', isDeleted: false },
    ]);
  });

  it.each([
    ['a finished delete', true],
    ['an interrupted restore', false],
  ])('is read from literal documents of %s', async (_name, isDeleted) => {
    const { Post, Comment } = blog();
    await Post.collection.insertOne({ _id: 'a', isDeleted, deletedAt, deletedBy: by, deletionId });
    await Comment.collection.insertMany([
      { _id: 'x', post: 'a', isDeleted: true, deletedAt, deletedBy: by, deletionId },
      { _id: 'y', post: 'a', isDeleted: true, deletedAt, deletionId: new Types.ObjectId() },
    ]);
    expect(await Post.restore({ _id: 'a' })).toEqual({ restoredCount: +isDeleted, cascaded: { Comment: 1 } });
    expect(await stored(Post)).toEqual([{ _id: 'a', isDeleted: false }]);
    expect(await deletedIds(Comment)).toEqual(['y']);
  });

  it('needs no migration of documents with no flag', async () => {
    const { Post, Comment } = blog();
    await Post.collection.insertOne({ _id: 'a' });
    await Comment.collection.insertOne({ _id: 'x', post: 'a' });
    expect((await Post.findOne()).isDeleted).toBe(false);
    expect(await Post.softDelete({})).toMatchObject({ deletedCount: 1, cascaded: { Comment: 1 } });
    expect(await Post.restore({})).toEqual({ restoredCount: 1, cascaded: { Comment: 1 } });
  });

  it('opens data that mongoose-delete wrote, and writes what that package reads', async () => {
    const oldOptions = { deletedAt: true, deletedBy: true, overrideMethods: true };
    const Old = db.model('Old', new Schema({ _id: String }).plugin(mongooseDelete, oldOptions), 'posts');
    const docs = await Old.create(['a', 'b', 'c', 'd'].map((_id) => ({ _id })));
    await docs[0].delete(by);
    await Old.delete({ _id: { $in: ['b', 'c'] } });
    await Old.restore({ _id: 'c' });
    const before = await stored(Old);

    const Post = db.model('Post', softSchema({}, { fields: { flag: 'deleted' } }));
    expect(idsOf(await Post.find())).toEqual(['c', 'd']);
    expect(await Post.findById('a').onlyDeleted()).toMatchObject({ deletedBy: by, deletedAt: docs[0].deletedAt });
    expect(await stored(Post)).toEqual(before);
    await Post.restore({ _id: 'b' });
    await Post.softDelete({ _id: 'd' });
    expect(idsOf(await Old.find())).toEqual(['b', 'c']);

    const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post') }));
    await Comment.create({ _id: 'x', post: 'a' });
    expect(await Post.softDelete({ _id: 'a' })).toMatchObject({ deletedCount: 0, cascaded: { Comment: 1 } });
    expect((await stored(Post))[0]).toEqual({ ...before[0], deletionId: expect.any(Types.ObjectId) });
    expect(await Post.restore({ _id: 'a' })).toEqual({ restoredCount: 1, cascaded: { Comment: 1 } });
  });

  it('takes other names, dotted ones too', async () => {
    const fields = { flag: 'meta.gone', at: 'meta.when', by: 'who', deletion: 'trash.id' };
    const Post = db.model('Post', softSchema({ meta: { tag: String }, parent: cascadeTo('Post') }, { fields }));
    const [post] = await Post.create([
      { _id: 'a', meta: { tag: 't' } },
      { _id: 'b', parent: 'a' },
    ]);
    await post.softDelete({ by });
    const row = { meta: { gone: true, when: post.meta.when }, who: by, trash: { id: post.trash.id } };
    expect(await stored(Post)).toEqual([
      { _id: 'a', ...row, meta: { tag: 't', ...row.meta } },
      { _id: 'b', parent: 'a', ...row },
    ]);
    expect([post.meta.gone, post.meta.tag, await Post.countDocuments()]).toEqual([true, 't', 0]);
    await post.restore();
    expect([post.meta.gone, await Post.countDocuments()]).toEqual([false, 2]);
  });

  it('uses the paths that the schema declares, before or after the plugin', async () => {
    const schema = new Schema({ _id: String, isDeleted: { $type: Boolean, select: false } }, { typeKey: '$type' });
    const Post = db.model('Post', schema.plugin(softDelete).add({ deletedBy: String }));
    await (await Post.create({ _id: 'a' })).softDelete({ by: 'ann' });
    expect(await Post.findOne().withDeleted().lean()).toEqual({
      ...{ _id: 'a', __v: 0, deletedBy: 'ann' },
      ...{ deletedAt: expect.any(Date), deletionId: expect.any(Types.ObjectId) },
    });
    expect(await Post.find()).toEqual([]);
  });
});

describe('unique', () => {
  const indexesOf = async (model) => (await model.listIndexes()).slice(1);

  it("keeps a deleted document's value taken by default", async () => {
    const User = db.model('User', softSchema({ email: { type: String, unique: true } }));
    await User.init();
    await (await User.create({ _id: 'a', email: 'x' })).softDelete();
    await expect(User.create({ _id: 'b', email: 'x' })).rejects.toMatchObject({ code: 11000 });
  });

  it.each([
    ['a path', { a: { type: Number, unique: true } }, undefined],
    ['a sparse path', { a: { type: Number, unique: true, sparse: true } }, undefined],
    ['two keys', {}, { unique: true }],
    ['two sparse keys', {}, { unique: true, sparse: true }],
    ['a partial index', {}, { unique: true, partialFilterExpression: { a: { $gt: 0 } } }],
  ])("'live' frees it on %s", async (name, definition, index) => {
    const schema = softSchema({ a: Number, b: Number, ...definition }, { unique: 'live' });
    const User = db.model('User', index ? schema.index({ a: 1, b: 1 }, index) : schema);
    await User.init();
    await (await User.create({ _id: 'x', a: 1 })).softDelete();
    await User.collection.insertOne({ _id: 'y', a: 1 });
    await expect(User.create({ _id: 'z', a: 1 })).rejects.toMatchObject({ code: 11000 });
    const blanks = User.insertMany([{ _id: 'v' }, { _id: 'w' }]).then(
      () => true,
      () => false,
    );
    expect(await blanks).toBe(/sparse|partial/.test(name));
    expect(await User.diffIndexes()).toEqual({ toDrop: [], toCreate: [] });
  });

  it("'live' reaches subdocuments and discriminators, and leaves other indexes alone", async () => {
    const card = new Schema({ code: { type: String, unique: true, sparse: true } }, { _id: false });
    const User = db.model('User', softSchema({ card, n: { type: Number, index: true } }, { unique: 'live' }));
    const Admin = User.discriminator('Admin', new Schema({ key: { type: String, unique: true } }));
    await Promise.all([User.init(), Admin.init()]);
    const live = { isDeleted: { $in: [false, null] } };
    expect(
      Object.fromEntries((await indexesOf(User)).map((index) => [index.name, index.partialFilterExpression])),
    ).toEqual({
      'card.code_1': { ...live, 'card.code': { $exists: true } },
      n_1: undefined,
      key_1: { ...live, __t: 'Admin' },
    });
  });

  it("'live' takes effect on an existing collection with syncIndexes()", async () => {
    const email = { type: String, unique: true };
    await db.model('Old', new Schema({ email }), 'users').init();
    const User = db.model('User', softSchema({ email }, { unique: 'live' }, { autoIndex: false }));
    expect(await User.syncIndexes()).toEqual(['email_1']);
    await (await User.create({ _id: 'a', email: 'x' })).softDelete();
    await User.create({ _id: 'b', email: 'x' });
    expect(await stored(User)).toHaveLength(2);
  });
});

describe('expires', () => {
  it.each([
    [90, 90],
    ['30d', 2_592_000],
    ['1.5h', 5400],
    ['2 weeks', 1_209_600],
  ])('%j makes a TTL index on deleted documents only', async (expires, expireAfterSeconds) => {
    const schema = softSchema({ deletedAt: { type: Date, index: true } }, { expires });
    const User = db.model('User', schema);
    const Team = db.model('Team', new Schema({ copy: schema }));
    await Promise.all([User.init(), Team.init()]);
    const ttlOf = async (model) => (await model.listIndexes()).filter((index) => 'expireAfterSeconds' in index);
    const partialFilterExpression = { isDeleted: true };
    expect(await ttlOf(User)).toMatchObject([
      { name: 'deletedAt_expires', key: { deletedAt: 1 }, expireAfterSeconds, partialFilterExpression },
    ]);
    expect(await ttlOf(Team)).toEqual([]);
    expect(await User.diffIndexes()).toEqual({ toDrop: [], toCreate: [] });
  });
});

describe('attaching', () => {
  it('exports what is documented', () => {
    expect(Object.keys(exported).sort()).toEqual(['SoftDeleteError', 'default', 'softDelete', 'softDeleteJoins']);
    expect(exported.softDelete).toBe(softDelete);
  });

  it.each([['mongoose'], ['connection']])(
    'through %s.plugin covers models and not their subdocuments',
    async (level) => {
      const instance = new mongoose.Mongoose();
      const connection = await db.open(instance);
      (level === 'mongoose' ? instance : connection).plugin(softDelete).plugin(exported.softDeleteJoins);
      const line = new instance.Schema({ n: Number }, { _id: false }).plugin(softDelete);
      const schema = new instance.Schema({ _id: String, lines: [line] }).plugin(softDelete);
      const Order = connection.model('Order', schema.discriminator('Rush', new instance.Schema({})));
      const order = await connection.model('Rush').create({ _id: 'a', lines: [{ n: 1 }] });
      expect(await stored(Order)).toEqual([{ _id: 'a', __t: 'Rush', __v: 0, lines: [{ n: 1 }], isDeleted: false }]);
      expect(order.lines[0].softDelete).toBeUndefined();
      await order.softDelete();
      expect([await Order.countDocuments(), await connection.model('Rush').countDocuments()]).toEqual([0, 0]);
      const [{ command }] = await db.commands(() => Order.aggregate().limit(1));
      expect(command.pipeline).toHaveLength(2);
    },
  );

  it('covers a discriminator made without the hooks of its base, and a model for another collection', async () => {
    const User = db.model('User', softSchema());
    const Admin = User.discriminator('Admin', new Schema({}), { mergeHooks: false });
    const Archived = db.connection.model('User', undefined, 'archive');
    for (const model of [Admin, Archived]) {
      await (await model.create({ _id: 'a' })).softDelete();
      expect([await model.countDocuments(), await deletedIds(model)]).toEqual([0, ['a']]);
    }
  });

  it("keeps a user's own members", async () => {
    const schema = softSchema(
      { restore: String },
      {},
      {
        statics: {
          purge: () => 'own',
          find(...args) {
            return mongoose.Model.find.apply(this, args).sort('-_id');
          },
        },
        query: { onlyDeleted: () => 'own' },
        toJSON: { transform: (_doc, { isDeleted, ...rest }) => rest },
      },
    );
    const User = db.model('User', schema);
    await User.create(['a', 'b', 'c'].map((_id) => ({ _id, restore: 'path' })));
    await User.softDelete({ _id: 'b' });
    expect([User.purge(), User.find().onlyDeleted()]).toEqual(['own', 'own']);
    expect(JSON.stringify(await User.find())).toBe('[{"_id":"c","restore":"path"},{"_id":"a","restore":"path"}]');
  });

  it('refuses a discriminator whose base lacks the plugin, or has other options', () => {
    const own = (options) => new Schema({}).plugin(softDelete, options);
    expect(() => db.model('Plain', new Schema({})).discriminator('A', own({}))).toThrow(
      withCode('PLUGIN_MISSING', /A: .*Apply the plugin to the base/),
    );
    expect(() => db.model('Soft', softSchema()).discriminator('B', own({ deletes: 'soft' }))).toThrow(
      withCode('INVALID_OPTION', /B: .*Give them on Soft/),
    );
  });

  it.each([
    [{ uniqe: 'live' }, 'UNKNOWN_OPTION', /User: .*'uniqe'. Did you mean 'unique'/],
    [{ overrideMethods: true }, 'UNKNOWN_OPTION', /Use one of: fields, unique, expires, deletes/],
    [{ fields: { flags: 'x' } }, 'UNKNOWN_OPTION', /Did you mean 'flag'/],
    ['live', 'INVALID_OPTION', /'live'. Give an object/],
    [{ fields: 'deleted' }, 'INVALID_OPTION', /flag: 'deleted'/],
    ...['', '$x', 'a..b', '_id', '__proto__.x', 'a.0', 7].map((flag) => [
      { fields: { flag } },
      'INVALID_OPTION',
      /fields.flag/,
    ]),
    [{ fields: { at: 'isDeleted' } }, 'INVALID_OPTION', /apart from/],
    [{ fields: { at: 'isDeleted.at' } }, 'INVALID_OPTION', /apart from/],
    [{ unique: true }, 'INVALID_OPTION', /'all' or 'live'/],
    [{ deletes: 'Soft' }, 'INVALID_OPTION', /'hard' or 'soft'/],
    ...[0, -1, 1.5, NaN, 2 ** 31, '30', '30 months', '30M', 'soon', null, true].map((expires) => [
      { expires },
      'INVALID_OPTION',
      /expires is .*such as '30d'/,
    ]),
  ])('refuses the options %j when the model is compiled', (options, code, message) => {
    expect(() => db.model('User', softSchema({}, options))).toThrow(withCode(code, message));
  });

  it.each([
    [{ isDeleted: String }, {}, /User.isDeleted: .*needs Boolean .* has String.*fields: \{ flag/],
    [{ isDeleted: [Boolean] }, {}, /has Array/],
    [{ isDeleted: { on: Boolean } }, {}, /has a nested object/],
    [{ gone: { type: Boolean, alias: 'isDeleted' } }, {}, /has a virtual/],
    [{ deletedAt: Number }, {}, /User.deletedAt: .*needs Date/],
    [{ deletionId: String }, {}, /needs ObjectId/],
    [{ meta: new Schema({ gone: Boolean }) }, { fields: { flag: 'meta.gone' } }, /Embedded at 'meta'/],
    [{ meta: Object }, { fields: { flag: 'meta.gone' } }, /Mixed at 'meta'/],
  ])('refuses a stored field of another type (%#)', (definition, options, message) => {
    expect(() => db.model('User', softSchema(definition, options))).toThrow(withCode('INVALID_FIELD', message));
  });

  it('refuses to be called with options alone, and options for softDeleteJoins', () => {
    expect(() => softDelete({ unique: 'live' })).toThrow(withCode('NOT_A_SCHEMA'));
    const schema = new Schema({}).plugin(exported.softDeleteJoins, { unique: 'live' });
    expect(() => db.model('User', schema)).toThrow(
      withCode('UNKNOWN_OPTION', /softDeleteJoins has no option 'unique'/),
    );
  });
});
