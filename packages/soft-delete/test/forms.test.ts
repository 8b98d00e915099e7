import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import {
  cascadeTo,
  FORMS,
  idsOf,
  isDeletedIn,
  restrictTo,
  softSchema,
  stored,
  storedOne,
  withCode,
  writesIn,
} from './support';

const db = useDatabase();
const by = new Types.ObjectId();

describe.each(Object.entries(FORMS))('with %s', (_name, form) => {
  const { options, path, live, deleted } = form;
  const liveFlag = live === null ? {} : { [path]: live };
  const models = db.share(() => ({
    Post: db.model(
      'Post',
      softSchema(
        { n: Number, slug: { type: String, unique: true, sparse: true } },
        { ...options, unique: 'live', expires: '60y', deletes: 'soft' },
      ),
    ),
    Comment: db.model('Comment', softSchema({ post: cascadeTo('Post') }, options)),
    Like: db.model('Like', softSchema({ comment: cascadeTo('Comment') })),
    Pin: db.model('Pin', softSchema({ post: restrictTo('Post') }, options)),
  }));
  const everything = async () => (await Promise.all(Object.values(models).map(stored))).flat();

  async function seed() {
    await models.Post.create({ _id: 'p', slug: 's' });
    await models.Comment.create({ _id: 'c', post: 'p' });
    await models.Like.create({ _id: 'l', comment: 'c' });
  }

  it('stores that form and nothing else, and a restore leaves no trace', async () => {
    const { Post } = models;
    await seed();
    const before = await everything();
    expect(before[0]).toEqual({ _id: 'p', slug: 's', ...liveFlag });
    const post = await (await Post.findOne()).softDelete({ by });
    const stamp = { deletedAt: post.deletedAt, deletedBy: by, deletionId: post.deletionId };
    expect(await everything()).toEqual([
      { _id: 'p', slug: 's', [path]: deleted, ...stamp },
      { _id: 'c', post: 'p', [path]: deleted, ...stamp },
      { _id: 'l', comment: 'c', isDeleted: true, ...stamp },
    ]);
    expect([idsOf(await Post.find().onlyDeleted()), await Post.find()]).toEqual([['p'], []]);
    await post.restore();
    expect([await everything(), post.toObject()]).toEqual([before, before[0]]);
  });

  it('finishes a restore by the time of deletion that was cut at any write', async () => {
    const { Post } = models;
    await seed();
    const before = await everything();
    const restore = () => Post.restore({ deletedAt: { $gt: new Date(0) } });
    await Post.deleteOne({});
    const writes = writesIn(await db.commands(restore)).length;
    expect(writes).toBe(5);
    for (let skip = 0; skip < writes; skip++) {
      await Post.deleteOne({});
      await db.failCommand({ skip }, { failCommands: ['update'], errorCode: 8 }, () =>
        expect(restore()).rejects.toMatchObject({ code: 8 }),
      );
      await restore();
      expect(await everything()).toEqual(before);
    }
  });

  it('frees a unique value, and reports a restore that would take it again', async () => {
    const { Post } = models;
    await seed();
    await expect(Post.create({ _id: 'q', slug: 's' })).rejects.toMatchObject({ code: 11000 });
    await Post.softDelete({});
    await Post.collection.insertOne({ _id: 'q', slug: 's' });
    await expect(Post.create({ _id: 'r', slug: 's' })).rejects.toMatchObject({ code: 11000 });
    await expect(Post.restore({})).rejects.toEqual(withCode('RESTORE_CONFLICT'));
    expect(JSON.stringify((await Post.find({ slug: 's' }).explain()).queryPlanner.winningPlan)).toContain('slug_1');
    expect(await Post.diffIndexes()).toEqual({ toDrop: [], toCreate: [] });
  });

  it('has a TTL index of its deleted documents alone', async () => {
    const { partialFilterExpression } = (await models.Post.listIndexes()).find((index) => index.expireAfterSeconds);
    await models.Post.collection.insertMany([
      { _id: 'deleted', [path]: deleted },
      { _id: 'live', [path]: live },
      { _id: 'other', [path]: 7 },
      { _id: 'none' },
    ]);
    expect(idsOf(await models.Post.collection.find(partialFilterExpression).toArray())).toEqual(['deleted']);
  });

  it('takes a value that it does not name for deleted, and restores it, but purges it only once it is adopted', async () => {
    const { Comment } = models;
    await Comment.collection.insertMany(['a', 'b'].map((_id) => ({ _id, [path]: 7 })));
    expect([await Comment.countDocuments(), await Comment.countDocuments().onlyDeleted()]).toEqual([0, 2]);
    expect(await Comment.purge({})).toEqual({ purgedCount: 0 });
    expect((await Comment.restore({ _id: 'a' })).restoredCount).toBe(1);
    expect(await storedOne(Comment, 'a')).toEqual({ _id: 'a', ...liveFlag });
    await Comment.softDelete({ _id: 'b' });
    // Adopting sets the flag, and leaves the time field as it is.
    expect(await Comment.purge({})).toEqual({ purgedCount: live === null ? 0 : 1 });
  });

  it('restricts by live documents only, and purges deleted ones only', async () => {
    const { Post, Pin } = models;
    await seed();
    await Post.collection.insertMany([{ _id: 'none' }, { _id: 'null', [path]: null }]);
    await Pin.create({ _id: 'pin', post: 'p' });
    await expect(Post.softDelete({})).rejects.toEqual(withCode('RESTRICTED'));
    await Pin.softDelete({});
    await Post.softDelete({ _id: 'p' });
    expect(await Post.purge({}, { cascade: true })).toEqual({ purgedCount: 1, cascaded: { Comment: 1, Like: 1 } });
    expect(idsOf(await everything())).toEqual(['none', 'null', 'pin']);
  });

  it.each([[{}], [{ [path]: null }], [{ $and: [{ [path]: null }] }]])('upserts a live document by %j', async (more) => {
    const { Comment } = models;
    await Comment.updateOne({ _id: 'a', ...more }, { post: 'q' }, { upsert: true });
    await Comment.bulkWrite([{ updateOne: { filter: { _id: 'b', ...more }, update: { post: 'q' }, upsert: true } }]);
    expect(idsOf(await Comment.find({ post: 'q' }))).toEqual(['a', 'b']);
  });

  it('is not revived by a save of a document that was loaded without the field', async () => {
    const type = { type: deleted.constructor.name, default: live };
    const Note = db.another().model('Note', softSchema({ n: Number, [path]: type }, options));
    await Note.collection.insertOne({ _id: 'a' });
    const note = await Note.findOne();
    await Note.softDelete({});
    await note.set({ n: 1 }).save();
    expect(isDeletedIn(form, await storedOne(Note, 'a'))).toBe(true);
  });
});

describe('bad input', () => {
  it.each([
    ...[true, null, [0, 1], {}, { live: 0 }, { live: 1, deleted: 1 }, { live: 0, deleted: true }].map((values) => [
      { values },
      'INVALID_OPTION',
      /User: the option values is .*such as \{ live: true, deleted: false \}/,
    ]),
    [{ values: { live: null, deleted: 1 } }, 'INVALID_OPTION', /two different/],
    [{ values: { live: NaN, deleted: 1 } }, 'INVALID_OPTION', /two different/],
    [{ values: { live: 0, delete: 1 } }, 'UNKNOWN_OPTION', /Did you mean 'deleted'/],
    [{ values: { live: 0, deleted: 1 }, fields: { flag: false } }, 'INVALID_OPTION', /Remove values, or name the flag/],
    [{ fields: { flag: true } }, 'INVALID_OPTION', /or false to store no flag/],
    [{ fields: { at: false } }, 'INVALID_OPTION', /fields.at is false/],
    [{ strict: 'true' }, 'INVALID_OPTION', /strict is 'true'. Give false or true/],
    [{ fields: { flag: 'n' } }, 'INVALID_FIELD', /User.n: .*has Number.*values: \{ live: 0/],
    [{ fields: { flag: 'on' }, values: { live: 0, deleted: 1 } }, 'INVALID_FIELD', /needs Number/],
  ])('such as %j is refused when the model is compiled', (options, code, message) => {
    expect(() => db.model('User', softSchema({ n: Number, on: Boolean }, options))).toThrow(withCode(code, message));
  });

  it('includes a discriminator with another form than its base', () => {
    const own = softSchema({}, { values: { live: true, deleted: false } });
    expect(() => db.model('User', softSchema()).discriminator('Admin', own)).toThrow(withCode('INVALID_OPTION'));
  });
});

describe('a flag that defaults to true', () => {
  const fields = { flag: 'active' };

  it.each([[true], [() => true]])('keeps purge and expires from running until values is given (%#)', async (given) => {
    const definition = { active: { type: Boolean, default: given }, team: cascadeTo('Team') };
    const Team = db.model('Team', softSchema());
    const User = db.model('User', softSchema(definition, { fields }));
    const Admin = User.discriminator('Admin', new Schema({}));
    await Team.collection.insertOne({ _id: 't', isDeleted: true });
    await User.create({ _id: 'a', team: 't' });
    const refusal = withCode('FORM_NOT_STATED', /\.active: .*values: \{ live: true, deleted: false \}/);
    for (const model of [User, Admin]) await expect(model.purge({})).rejects.toEqual(refusal);
    await expect(Team.purge({}, { cascade: true })).rejects.toEqual(refusal);
    expect(() => db.model('Expiring', softSchema(definition, { fields, expires: 60 }))).toThrow(refusal);
    expect(await stored(User)).toHaveLength(1);

    const Stated = db.model(
      'Stated',
      softSchema(definition, { fields, values: { live: false, deleted: true } }),
      'users',
    );
    expect(await Stated.purge({})).toEqual({ purgedCount: 1 });
  });
});
