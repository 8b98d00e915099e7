import mongoose, { Schema, Types } from 'mongoose';
import { mongooseMajor, useDatabase } from '../../../test/support/database';
import softDelete from '../src';
import { cascadeTo, deletedIds, idsOf, softSchema, stored, storedOne, withCode, writesIn } from './support';

const db = useDatabase();
const admin = new Types.ObjectId();

describe("a document's own writes", () => {
  const ownWrites = {
    save: (doc) => doc.set({ n: 2 }).save(),
    create: (doc, User) => User.create(doc.set({ n: 2 })),
    'save without hooks': (doc) => doc.set({ n: 2 }).save({ middleware: false }),
    updateOne: (doc) => doc.updateOne({ n: 2 }),
    'updateOne with options': (doc) => doc.updateOne({ n: 2 }, { upsert: true }),
    bulkSave: (doc, User) => User.bulkSave([doc.set({ n: 2 })]),
  };

  describe.each([[{}], [{ isDeleted: false }]])('loaded as %j and deleted since', (flag) => {
    it.each(Object.entries(ownWrites))('%s reaches it and does not revive it', async (_name, write) => {
      const User = db.model('User', softSchema({ n: Number }));
      await User.collection.insertOne({ _id: 'a', n: 1, ...flag });
      const doc = await User.findOne();
      expect(doc.isDeleted).toBe(false);
      await User.softDelete({});
      await write(doc, User);
      expect(await storedOne(User, 'a')).toMatchObject({ n: 2, isDeleted: true });
    });
  });

  it('do not revive a document that was made in this process', async () => {
    const User = db.model('User', softSchema({ n: Number }));
    const docs = [await User.create({ _id: 'a' }), ...(await User.insertMany([{ _id: 'b' }])), new User({ _id: 'c' })];
    await User.bulkSave([docs[2]]);
    await User.softDelete({});
    for (const doc of docs) await doc.set({ n: 2 }).save();
    expect(await deletedIds(User)).toEqual(['a', 'b', 'c']);
  });

  it('include deleteOne', async () => {
    const User = db.model('User', softSchema());
    const doc = await (await User.create({ _id: 'a' })).softDelete();
    await doc.deleteOne();
    expect(await stored(User)).toEqual([]);
  });

  it('replace the flag like any field in overwrite() and in a replace under withDeleted()', async () => {
    const User = db.model('User', softSchema({ n: Number }));
    await User.create([{ _id: 'a' }, { _id: 'b' }]);
    await User.softDelete({});
    await (await User.findById('a').withDeleted()).overwrite({ n: 1 }).save();
    await User.replaceOne({ _id: 'b' }, { n: 2 }).withDeleted();
    expect(await stored(User)).toEqual([
      { _id: 'a', n: 1 },
      { _id: 'b', n: 2, isDeleted: false },
    ]);
  });

  it('can set the flag by hand, which hides the document and does no more', async () => {
    const Post = db.model('Post', softSchema());
    const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post') }));
    await Comment.create({ _id: 'c', post: 'p' });
    await (await Post.create({ _id: 'p' })).set({ isDeleted: true }).save();
    expect(await Post.find()).toEqual([]);
    expect(await stored(Post)).toEqual([{ _id: 'p', isDeleted: true }]);
    expect(await deletedIds(Comment)).toEqual([]);
  });
});

describe('doc.softDelete and doc.restore', () => {
  it('give the document, updated, and neither validate nor save its other fields', async () => {
    const User = db.model('User', softSchema({ name: { type: String, required: true }, n: Number }));
    const doc = await User.create({ _id: 'a', name: 'Ann' });
    doc.set({ name: undefined, n: 2 });
    expect(await doc.softDelete({ by: admin })).toBe(doc);
    const { deletedAt, deletionId } = await storedOne(User, 'a');
    expect(doc.toObject()).toEqual({ _id: 'a', n: 2, isDeleted: true, deletedAt, deletionId, deletedBy: admin });
    expect(doc.modifiedPaths()).toEqual(['name', 'n']);
    expect(await doc.restore()).toBe(doc);
    expect(doc.toObject()).toEqual({ _id: 'a', n: 2, isDeleted: false });
    expect(doc.modifiedPaths()).toEqual(['name', 'n']);
    expect(await stored(User)).toEqual([{ _id: 'a', name: 'Ann', isDeleted: false }]);
  });

  it('go by what is stored, not by a stale document', async () => {
    const User = db.model('User', softSchema());
    const doc = await User.create({ _id: 'a' });
    const { deletionId } = await User.softDelete({}, { by: admin });
    await doc.softDelete({ by: new Types.ObjectId() });
    expect([doc.deletionId, doc.deletedBy]).toEqual([deletionId, admin]);
    await User.restore({});
    await doc.softDelete();
    expect(await deletedIds(User)).toEqual(['a']);
    expect(doc.deletedBy).toBeUndefined();
  });

  it('leave a later change of the flag by hand to be saved', async () => {
    const User = db.model('User', softSchema());
    const doc = await (await User.create({ _id: 'a' })).softDelete();
    await doc.set({ isDeleted: false }).save();
    expect(await deletedIds(User)).toEqual([]);
  });

  it('move updatedAt, as any update does', async () => {
    let now = 0;
    const timestamps = { currentTime: () => new Date(now), updatedAt: 'changed' };
    const User = db.model('User', softSchema({ boss: cascadeTo('User') }, {}, { timestamps }));
    const [doc] = await User.create([{ _id: 'a' }, { _id: 'b', boss: 'a' }]);
    for (const call of ['softDelete', 'restore']) {
      now++;
      await doc[call]();
      expect([doc, ...(await stored(User))].map(({ changed }) => +changed)).toEqual([now, now, now]);
    }
  });

  it.each([['softDelete'], ['restore']])('%s fails on a document that is not stored', async (call) => {
    const User = db.model('User', softSchema());
    const doc = await User.create({ _id: 'a' });
    await expect(new User({ _id: 'a' })[call]()).rejects.toEqual(withCode('DOCUMENT_NOT_FOUND'));
    await expect((await User.findOne().select('-_id'))[call]()).rejects.toEqual(withCode('DOCUMENT_NOT_FOUND'));
    expect(await deletedIds(User)).toEqual([]);
    await User.deleteMany({});
    await expect(doc[call]()).rejects.toEqual(withCode('DOCUMENT_NOT_FOUND', /User: .*'a'/));
  });
});

describe('the statics', () => {
  async function seed(schema = softSchema({ n: Number }), connection = db.connection) {
    const User = connection.model('User', schema);
    await User.insertMany([1, 2, 3].map((n) => ({ _id: `u${n}`, n })));
    return User;
  }

  it('count the matches that they changed', async () => {
    const User = await seed();
    const first = await User.softDelete({ n: '1' }, { by: admin });
    expect(first).toEqual({ deletedCount: 1, deletionId: expect.any(Types.ObjectId), cascaded: {} });
    const before = await storedOne(User, 'u1');
    expect(await User.softDelete({ n: 1 })).toEqual({ ...first, deletedCount: 0 });
    const second = await User.softDelete({ n: { $lt: 3 } });
    expect(second).toEqual({ deletedCount: 1, deletionId: (await storedOne(User, 'u2')).deletionId, cascaded: {} });
    expect(await storedOne(User, 'u1')).toEqual(before);
    expect(await User.softDelete({ n: 9 })).toEqual({ deletedCount: 0, deletionId: null, cascaded: {} });
    expect(await User.restore({ deletionId: first.deletionId })).toEqual({ restoredCount: 1, cascaded: {} });
    expect(await User.restore({})).toEqual({ restoredCount: 1, cascaded: {} });
    expect(await User.restore({})).toEqual({ restoredCount: 0, cascaded: {} });
  });

  it('purge deleted documents, never live ones, and do not cascade', async () => {
    const User = await seed();
    const Note = db.model('Note', softSchema({ user: cascadeTo('User') }));
    await Note.create({ _id: 'n', user: 'u1' });
    await User.softDelete({ n: { $lt: 3 } });
    expect(await User.purge({ isDeleted: false })).toEqual({ purgedCount: 0 });
    expect(await User.purge({ n: { $ne: 2 } })).toEqual({ purgedCount: 1 });
    expect(await User.purge({})).toEqual({ purgedCount: 1 });
    expect([idsOf(await stored(User)), idsOf(await stored(Note))]).toEqual([['u3'], ['n']]);
  });

  it('cast, sanitise and collate a filter once, as a query does', async () => {
    const schema = softSchema(
      { n: Number, code: { type: String, alias: 'label', set: (value) => `#${value}` } },
      {},
      { translateAliases: true, collation: { locale: 'en', strength: 2 } },
    );
    const User = await seed(schema, await db.open(new mongoose.Mongoose({ sanitizeFilter: true })));
    await User.updateOne({ n: 1 }, { code: 'a' });
    await expect(User.softDelete({ n: { $ne: null } })).rejects.toMatchObject({ name: 'CastError' });
    expect((await User.softDelete({ label: 'A' })).deletedCount).toBe(1);
    expect((await User.softDelete({ n: mongoose.trusted({ $gt: 2 }) })).deletedCount).toBe(1);
    expect(await deletedIds(User)).toEqual(['u1', 'u3']);
    expect((await User.restore({ label: 'A' })).restoredCount).toBe(1);
  });

  it('take a $text filter', async () => {
    const User = await seed(softSchema({ n: Number, bio: { type: String, text: true } }));
    await User.updateOne({ n: 2 }, { bio: 'poet' });
    await User.init();
    const filter = { $text: { $search: 'poet' } };
    expect((await User.softDelete(filter)).deletedCount).toBe(1);
    expect((await User.restore(filter)).restoredCount).toBe(1);
  });

  it('spare a document that stops matching between the read and the write', async () => {
    const schema = softSchema({ n: Number }).pre('updateMany', async function () {
      await this.model.collection.updateOne({ _id: 'u1' }, { $set: { n: 9 } });
    });
    const User = await seed(schema);
    expect((await User.softDelete({ n: { $lt: 3 } })).deletedCount).toBe(1);
    expect(await deletedIds(User)).toEqual(['u2']);
  });

  it("write through the model's queries, so that a hook which scopes writes scopes them", async () => {
    const schema = softSchema({ n: Number }).pre(['updateMany', 'deleteMany'], function () {
      this.where({ n: scope });
    });
    let scope = 1;
    const User = await seed(schema);
    const Note = db.model('Note', softSchema({ user: cascadeTo('User') }));
    await Note.insertMany([1, 2, 3].map((n) => ({ _id: `n${n}`, user: `u${n}` })));
    expect(await User.softDelete({})).toMatchObject({ deletedCount: 1, cascaded: { Note: 1 } });
    scope = 2;
    expect(await User.restore({})).toEqual({ restoredCount: 0, cascaded: {} });
    expect(await User.purge({})).toEqual({ purgedCount: 0 });
    expect([await deletedIds(User), await deletedIds(Note)]).toEqual([['u1'], ['n1']]);
  });

  it('stay within a discriminator', async () => {
    const User = await seed();
    const Admin = User.discriminator('Admin', new Schema({}));
    await Admin.create({ _id: 'root' });
    expect((await Admin.softDelete({})).deletedCount).toBe(1);
    await User.softDelete({ n: 1 });
    expect((await Admin.restore({})).restoredCount).toBe(1);
    expect((await Admin.purge({})).purgedCount).toBe(0);
    expect(await deletedIds(User)).toEqual(['u1']);
  });

  it('handle more matches than one batch holds', async () => {
    const User = db.model('User', softSchema());
    await User.collection.insertMany(Array.from({ length: 10_050 }, (_, n) => ({ _id: `u${n}` })));
    expect((await User.softDelete({})).deletedCount).toBe(10_050);
    expect(await User.countDocuments()).toBe(0);
    expect((await User.restore({})).restoredCount).toBe(10_050);
  });

  describe.each([['softDelete'], ['restore'], ['purge']])('%s', (call) => {
    it.each([
      [[], 'FILTER_REQUIRED', /User: .* undefined .*\{\} for all/],
      [[null], 'FILTER_REQUIRED', /null/],
      [['u1'], 'FILTER_REQUIRED', /'u1'.*_id/],
      [[admin], 'FILTER_REQUIRED', /ObjectId/],
      [[[]], 'FILTER_REQUIRED', /\[\]/],
      [[{}, { sesion: null }], 'UNKNOWN_OPTION', /'sesion'. Did you mean 'session'/],
      [[{}, admin], 'INVALID_OPTION', /an object such as/],
    ])('refuses the arguments %j before any command', async (args, code, message) => {
      const User = await seed();
      expect(await db.commands(() => expect(User[call](...args)).rejects.toEqual(withCode(code, message)))).toEqual([]);
    });
  });
});

describe('by', () => {
  const actor = new Schema({ name: String, n: Number }, { _id: false });

  it.each([
    ['no declaration', undefined, admin.toHexString(), admin],
    ['String', String, '$name', '$name'],
    ['Number', Number, 0, 0],
    ['an immutable path', { type: String, immutable: true }, 'ann', 'ann'],
    ['Mixed', Schema.Types.Mixed, { $gt: '' }, { $gt: '' }],
    ['a subdocument', actor, { name: 'Ann', n: '1' }, { name: 'Ann', n: 1 }],
    ['a nested object', { name: String }, { name: 'Ann' }, { name: 'Ann' }],
  ])('is stored as %s has it', async (_name, deletedBy, by, expected) => {
    const User = db.model('User', softSchema(deletedBy ? { deletedBy } : {}));
    const doc = await (await User.create({ _id: 'a' })).softDelete({ by });
    expect((await storedOne(User, 'a')).deletedBy).toEqual(expected);
    expect(doc.toObject().deletedBy).toEqual(expected);
    await doc.restore();
    await doc.save();
    expect(await stored(User)).toEqual([{ _id: 'a', isDeleted: false }]);
  });

  it('may be a document, and a populated actor leaves with a restore', async () => {
    const User = db.model('User', softSchema({ deletedBy: { type: String, ref: 'User' } }));
    const [ann, bob] = await User.create([{ _id: 'ann' }, { _id: 'bob' }]);
    await (await bob.softDelete({ by: ann })).populate('deletedBy');
    expect(bob.deletedBy._id).toBe('ann');
    expect((await bob.restore()).deletedBy).toBeUndefined();
    expect(bob.populated('deletedBy')).toBeUndefined();
  });

  it.each([
    [undefined, 'ann', /User.deletedBy: by is 'ann', which cannot be cast to ObjectId/],
    [String, { $gt: '' }, /String/],
    [actor, 'ann', /'ann'/],
    [{ n: Number }, { n: 'x' }, /nested object/],
  ])('is refused when it cannot be cast (%#)', async (deletedBy, by, message) => {
    const User = db.model('User', softSchema(deletedBy ? { deletedBy } : {}));
    const doc = await User.create({ _id: 'a' });
    const sent = await db.commands(() =>
      expect(doc.softDelete({ by })).rejects.toEqual(withCode('INVALID_ACTOR', message)),
    );
    expect(writesIn(sent)).toEqual([]);
  });
});

describe.each([['softDelete'], ['restore']])('hooks named %s', (call) => {
  function setUp(addHooks) {
    const schema = new Schema({ _id: String, boss: cascadeTo('User') });
    addHooks(schema);
    return db.model('User', schema.plugin(softDelete));
  }

  it('run once per call, on the document or the model, and not for what cascades', async () => {
    const calls = [];
    const User = setUp((schema) => {
      schema.pre(call, function () {
        calls.push(['pre', this]);
      });
      schema.post(call, async function (result) {
        calls.push(['post', this, result]);
      });
    });
    const Admin = User.discriminator('Admin', new Schema({}).plugin(softDelete));
    const [user] = await User.create([{ _id: 'a' }, { _id: 'b', boss: 'a' }]);
    const boss = await Admin.create({ _id: 'c' });
    if (call === 'restore') await user.softDelete();
    for (const [target, args] of [
      [user, []],
      [boss, []],
      [User, [{}]],
      [Admin, [{}]],
    ]) {
      calls.length = 0;
      const result = await target[call](...args);
      expect(calls.map(([when, self]) => [when, self === target])).toEqual([
        ['pre', true],
        ['post', true],
      ]);
      expect(calls[1][2]).toBe(result);
    }
  });

  it('get the arguments, and can be confined to documents or to the model', async () => {
    const calls = [];
    const note = (name) =>
      mongooseMajor === 8
        ? (next, first) => next(void calls.push([name, first]))
        : (first) => void calls.push([name, first]);
    const User = setUp((schema) =>
      schema.pre(call, { document: true }, note('doc')).pre(call, { model: true }, note('model')),
    );
    await (await User.create({ _id: 'a' }))[call]({ session: null });
    await User[call]({ _id: 'a' });
    expect(calls).toEqual([
      ['doc', { session: null }],
      ['model', { _id: 'a' }],
    ]);
  });

  it('stop the call when one throws, and error handlers see it', async () => {
    const User = setUp((schema) => {
      schema.pre(call, () => Promise.reject(new Error('not now')));
      schema.post(call, (error, _result, next) => next(new Error(`refused: ${error.message}`)));
    });
    expect(await db.commands(() => expect(User[call]({})).rejects.toThrow('refused: not now'))).toEqual([]);
  });
});
