import mongoose, { Schema } from 'mongoose';
import { mongooseMajor, useDatabase } from '../../../test/support/database';
import softDelete from '../src';
import { cascadeTo, restrictTo, softSchema, stored, storedOne, withCode, writesIn } from './support';

const db = useDatabase();

describe('an upsert', () => {
  const models = db.share(() => ({
    Counter: db.model('Counter', new Schema({ key: { type: String, unique: true }, n: Number }).plugin(softDelete)),
  }));
  const inc = { $inc: { n: 1 } };
  const upsert = (key) => ({ updateOne: { filter: { key }, update: inc, upsert: true } });
  const counts = async () => Object.fromEntries((await stored(models.Counter)).map(({ key, n }) => [key, n]));

  it.each(
    Object.entries({
      updateOne: (Counter, key) => Counter.updateOne({ key }, inc, { upsert: true }),
      findOneAndUpdate: (Counter, key) => Counter.findOneAndUpdate({ key }, inc, { upsert: true }),
      replaceOne: (Counter, key) => Counter.replaceOne({ key }, { key, n: 8 }, { upsert: true }),
      bulkWrite: (Counter, key) => Counter.bulkWrite([upsert(key)]),
    }),
  )('by %s never fails in a race of eight for one key', async (_name, run) => {
    const keys = Array.from({ length: 25 }, (_, n) => `k${n}`);
    for (const key of keys) await Promise.all(Array.from({ length: 8 }, () => run(models.Counter, key)));
    expect(await counts()).toEqual(Object.fromEntries(keys.map((key) => [key, 8])));
  });

  it('is sent again after a duplicate key, but not in a transaction or for many documents', async () => {
    const { Counter } = models;
    const losing = (run) => {
      const lost = Object.assign(new Error('lost'), { code: 11000 });
      const spies = ['updateOne', 'updateMany'].map((name) =>
        jest.spyOn(Counter.collection.collection, name).mockRejectedValueOnce(lost),
      );
      return run().finally(() => spies.forEach((spy) => spy.mockRestore()));
    };
    await losing(() => Counter.updateOne({ key: 'a' }, inc, { upsert: true }));
    for (const run of [
      () => Counter.updateMany({ key: 'a' }, inc, { upsert: true }),
      () => db.connection.transaction((session) => Counter.updateOne({ key: 'a' }, inc, { upsert: true, session })),
    ]) {
      await expect(losing(run)).rejects.toMatchObject({ code: 11000 });
    }
    expect(await counts()).toEqual({ a: 1 });
  });

  /** The key `lost` is held by a deleted document until the first command has failed on it, as in a lost race. */
  async function withLostRace(operations, options) {
    const { Counter } = models;
    await Counter.collection.insertMany(['lost', 'taken'].map((key) => ({ key, n: 0, isDeleted: true })));
    const driver = Counter.collection.collection;
    const send = driver.bulkWrite.bind(driver);
    const spy = jest
      .spyOn(driver, 'bulkWrite')
      .mockImplementationOnce((...args) =>
        send(...args).finally(() => driver.updateOne({ key: 'lost' }, { $set: { isDeleted: false } })),
      );
    return Counter.bulkWrite(operations, options).finally(() => spy.mockRestore());
  }

  it.each([[true], [false]])(
    'in a bulk write with ordered: %j runs each operation once, under its index',
    async (ordered) => {
      const insert = { insertOne: { document: { key: 'd', n: 1 } } };
      const result = await withLostRace([upsert('a'), upsert('lost'), upsert('c'), insert], { ordered });
      expect(result).toMatchObject({ upsertedCount: 2, matchedCount: 1, modifiedCount: 1, insertedCount: 1 });
      expect(Object.keys(result.upsertedIds)).toEqual(['0', '2']);
      expect(Object.values(result.insertedIds)).toHaveLength(1);
      expect(await counts()).toEqual({ a: 1, lost: 1, c: 1, d: 1, taken: 0 });
    },
  );

  it.each([
    [true, { a: 1, lost: 1, taken: 0 }],
    [false, { a: 1, lost: 1, taken: 0, d: 1 }],
  ])('in a bulk write with ordered: %j still fails on the key of a deleted document', async (ordered, expected) => {
    const error = await withLostRace(['a', 'lost', 'taken', 'd'].map(upsert), { ordered }).catch((error) => error);
    expect(error).toMatchObject({
      name: 'MongoBulkWriteError',
      code: 11000,
      message: expect.stringContaining('taken'),
    });
    expect([error.writeErrors.map(({ index }) => index), error.matchedCount]).toEqual([[2], 1]);
    expect(await counts()).toEqual(expected);
  });
});

describe('a failover', () => {
  async function blog(options) {
    const connection = await db.open(mongoose, { minHeartbeatFrequencyMS: 10, ...options });
    const Post = connection.model('Post', softSchema({}, { deletes: 'soft' }));
    const Comment = connection.model('Comment', softSchema({ post: cascadeTo('Post') }));
    await Post.create({ _id: 'p' });
    await Comment.insertMany(['a', 'b'].map((_id) => ({ _id, post: 'p' })));
    return { Post, Comment };
  }
  const failing = (data, run, mode = { times: 1 }) => db.failCommand(mode, { failCommands: ['update'], ...data }, run);

  it.each([
    ['a primary that steps down', { errorCode: 189 }],
    ['a lost connection', { closeConnection: true }],
    ['a step down after the write', { writeConcernError: { code: 189, errmsg: 'stepped down' } }],
  ])('such as %s is survived, with the right count', async (_name, data) => {
    const { Post, Comment } = await blog();
    expect(await failing(data, () => Post.deleteOne({ _id: 'p' }))).toEqual({ acknowledged: true, deletedCount: 1 });
    expect((await failing(data, () => Post.restore({}))).restoredCount).toBe(1);
    // With its root deleted already, the call's first write is that of the cascade.
    await Post.softDelete({});
    await Comment.restore({});
    expect((await failing(data, () => Post.softDelete({}))).cascaded).toEqual({ Comment: 2 });
  });

  it('is not survived twice in a write, nor under retryWrites: false', async () => {
    for (const [options, times] of [
      [{}, 2],
      [{ retryWrites: false }, 1],
    ]) {
      const { Post } = await blog(options);
      await expect(failing({ errorCode: 189 }, () => Post.deleteOne({}), { times })).rejects.toMatchObject({
        code: 189,
      });
    }
  });
});

it("the plugin's reads see the latest writes under a majority read concern, and take the global maxTimeMS", async () => {
  const connection = await db.open(new mongoose.Mongoose({ maxTimeMS: 9000 }), { readConcernLevel: 'majority' });
  const Post = connection.model('Post', softSchema({ parent: cascadeTo('Post'), pin: restrictTo('Post') }));
  const post = await Post.create({ _id: 'p' });
  const sent = await db.commands(async () => {
    await (await post.softDelete()).restore();
    await Post.softDelete({});
    await Post.purge({}, { cascade: true });
  });
  const reads = sent.filter(({ name }) => name === 'find');
  expect(new Set(reads.map(({ command }) => `${command.readConcern?.level} ${command.maxTimeMS}`))).toEqual(
    new Set(['local 9000']),
  );
});

describe("a pre('bulkWrite') hook", () => {
  const hookOf = (change) =>
    mongooseMajor === 8 ? (next, operations) => next(void change(operations)) : (operations) => change(operations);
  const update = () => ({ updateMany: { filter: {}, update: { n: 2 } } });

  it.each([
    ['replaces a filter', (operations) => void (operations[0].updateMany.filter = {})],
    ['adds an operation', (operations) => void operations.push(update())],
    ...(mongooseMajor === 8
      ? []
      : [['replaces the list', () => mongoose.overwriteMiddlewareArguments([update()], {})]]),
  ])('that %s reaches no deleted document', async (_name, change) => {
    const User = db.model('User', softSchema({ n: Number }).pre('bulkWrite', hookOf(change)));
    await User.collection.insertMany([{ _id: 'a' }, { _id: 'b', isDeleted: true }]);
    await User.bulkWrite([{ updateMany: { filter: { _id: 'none' }, update: { n: 2 } } }]);
    expect((await stored(User)).map(({ n }) => n)).toEqual([2, undefined]);
  });

  it("cannot add a hard delete under deletes: 'soft'", async () => {
    const hook = hookOf((operations) => void operations.push({ deleteMany: { filter: {} } }));
    const User = db.model('User', softSchema({ n: Number }, { deletes: 'soft' }).pre('bulkWrite', hook));
    await expect(User.bulkWrite([update()])).rejects.toEqual(withCode('HARD_DELETE_REFUSED'));
  });
});

it('a ref to an unknown model fails only the calls that can reach it', async () => {
  const [Tag, User] = ['Tag', 'User'].map((name) => db.model(name, softSchema()));
  const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post'), author: cascadeTo('User') }));
  await Tag.create({ _id: 't' });
  expect([(await Tag.softDelete({})).deletedCount, (await Tag.restore({})).restoredCount]).toEqual([1, 1]);
  for (const model of [Comment, User]) await expect(model.softDelete({})).rejects.toEqual(withCode('UNKNOWN_MODEL'));
});

it("a ref function with a fixed result keeps other models' deletes from its collection", async () => {
  const [Tag, Post] = ['Tag', 'Post'].map((name) => db.model(name, softSchema()));
  const Comment = db.model('Comment', softSchema({ post: cascadeTo(() => Post), pin: restrictTo(() => 'Post') }));
  await Promise.all([Tag.create({ _id: 'x' }), Post.create({ _id: 'x' }), Comment.create({ _id: 'c', post: 'x' })]);
  expect((await db.commands(() => Tag.softDelete({}))).map(({ collection }) => collection)).toEqual(['tags', 'tags']);
  expect((await Post.softDelete({})).cascaded).toEqual({ Comment: 1 });
});

it('a child that joins an older deletion keeps its own time, and so does not expire with it at once', async () => {
  const [Post, User] = ['Post', 'User'].map((name) => db.model(name, softSchema()));
  const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post'), author: cascadeTo('User') }));
  const deletionId = new mongoose.Types.ObjectId();
  await User.collection.insertOne({ _id: 'u', isDeleted: true, deletedAt: new Date(0), deletionId });
  await Comment.create({ _id: 'c', post: 'p', author: 'u' });
  const post = await (await Post.create({ _id: 'p' })).softDelete();
  const { deletedAt } = post;
  await post.restore();
  expect(await storedOne(Comment, 'c')).toMatchObject({ isDeleted: true, deletedAt, deletionId });
});

describe('a pipeline', () => {
  const sentFor = async (aggregate) => (await db.commands(() => aggregate.catch(() => {})))[0].command.pipeline;
  const search = { $search: { text: { query: 'x', path: 'name' } } };
  const meta = { $facet: { meta: [{ $replaceWith: '$$SEARCH_META' }] } };
  const live = { $match: { isDeleted: { $in: [false, null] } } };

  it.each([
    [[search, meta]],
    [[search, { $match: { isDeleted: false } }, { $project: { n: { $add: ['$$SEARCH_META.count.total'] } } }]],
    [[{ $unionWith: { coll: 'users', pipeline: [search, meta] } }]],
  ])('that reads $$SEARCH_META is refused unless it opts out (%#)', async (stages) => {
    const User = db.model('User', softSchema());
    await expect(User.aggregate(stages)).rejects.toEqual(withCode('UNFILTERABLE_STAGE', /\$\$SEARCH_META/));
    expect(await sentFor(User.aggregate(stages, { ignoreSoftDelete: true }))).toEqual(stages);
  });

  it('that joins by { db, coll } is filtered by the model of that database, or refused', async () => {
    const User = db.model('User', softSchema());
    const other = db.another();
    const join = (name, pipeline = []) => ({ $lookup: { from: { db: name, coll: 'users' }, pipeline, as: 'x' } });
    const { name } = db.connection;
    expect(await sentFor(User.aggregate([join(name)]))).toEqual([live, join(name, [live])]);
    await expect(User.aggregate([join(other.name)])).rejects.toEqual(withCode('UNFILTERABLE_STAGE', /users/));
    other.model('User', softSchema({}, { fields: { flag: false } }));
    const theirs = [{ $match: { deletedAt: null } }];
    expect(await sentFor(User.aggregate([join(other.name)]))).toEqual([live, join(other.name, theirs)]);
    const union = (pipeline) => ({ $unionWith: { db: other.name, coll: 'users', pipeline } });
    expect(await sentFor(User.aggregate([union([])]))).toEqual([live, union(theirs)]);
  });
});

describe('a time series', () => {
  async function setUp(sensor, options) {
    const timeseries = { timeField: 'at', metaField: 'sensor' };
    const Sensor = db.model('Sensor', softSchema());
    const Reading = db.model('Reading', new Schema({ at: Date, sensor }, { timeseries }).plugin(softDelete, options));
    await Reading.init();
    await Sensor.create({ _id: 'a' });
    await Reading.insertMany([...'abcd'].map((sensor) => ({ at: new Date(), sensor })));
    return { Sensor, Reading };
  }

  it('is updated and deleted by its meta field', async () => {
    const { Reading } = await setUp(String);
    await Reading.deleteMany({ sensor: 'a' });
    await Reading.bulkWrite([{ deleteMany: { filter: { sensor: 'b' } } }]);
    await Reading.updateMany({ sensor: 'c' }, { sensor: 'e' });
    expect((await Reading.distinct('sensor')).sort()).toEqual(['d', 'e']);
  });

  it('is not soft-deleted, and a cascade into it is refused before any write', async () => {
    const { Sensor, Reading } = await setUp(cascadeTo('Sensor'), { deletes: 'soft' });
    const refusal = (message) => withCode('UNSUPPORTED_COLLECTION', message);
    const sent = await db.commands(async () => {
      await expect(Sensor.softDelete({})).rejects.toEqual(refusal(/Reading.sensor: .*Remove onSoftDelete/));
      for (const call of ['softDelete', 'restore', 'purge', 'deleteMany']) {
        await expect(Reading[call]({ sensor: 'a' })).rejects.toEqual(refusal(/deletes: 'hard'/));
      }
    });
    expect(writesIn(sent)).toEqual([]);
  });
});
