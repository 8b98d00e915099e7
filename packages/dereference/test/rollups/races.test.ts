import fc from 'fast-check';
import mongoose from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { errorOf, newId, ready } from '../support/library';
import { expectTrue, seed, stores } from '../support/stores';

const db = useDatabase();

describe('rollups under two clients', () => {
  const mine = db.share(() => stores(db));
  let [other, theirs] = [];

  // A client of its own stands for another process: it shares no syncs, and the fail point spares it.
  beforeAll(async () => {
    const options = { dbName: mine.Store.db.name, appName: `${db.appName} other` };
    other = await mongoose.createConnection(process.env.MONGODB_URI, options).asPromise();
    theirs = stores(other);
    await ready(theirs.Store, theirs.Review);
  });
  afterAll(() => other.close());

  const failing = ([command, collection], data) => ({
    failCommands: [command].flat(),
    namespace: `${other.name}.${collection}`,
    ...data,
  });

  /** The server holds back the first such command of `slow` while `fast` runs. If that took too long, it starts again. */
  async function race(held, slow, fast) {
    for (let blockTimeMS = 200; blockTimeMS < 10_000; blockTimeMS *= 3) {
      await Promise.all([mine.Store, mine.Review].map(({ collection }) => collection.deleteMany({})));
      const docs = { ...(await seed(mine)), c: (await mine.Store.create({}))._id, d: newId() };
      const outcome = await db.failCommand(
        { times: 1 },
        failing(held, { blockConnection: true, blockTimeMS }),
        async ({ entered }) => {
          const started = performance.now();
          const waiting = Promise.resolve(slow({ ...mine, ...docs }));
          waiting.catch(() => {});
          await entered();
          await fast({ ...theirs, ...docs });
          return { hasPassed: performance.now() - started < blockTimeMS, result: await waiting };
        },
      );
      if (outcome.hasPassed) return outcome.result;
    }
    throw new Error('The fast writer never finished while the slow one was held');
  }

  const add = ({ Review, a }) => Review.create({ store: a, stars: 1 });

  test.each([
    ['adds a child', add, [4, 1, 0]],
    ['takes all children away', ({ Review, a }) => Review.deleteMany({ store: a }), [0, 1, 0]],
  ])('the older sync lands last, after another writer %s', async (_name, fast, counts) => {
    await race(['update', 'stores'], add, fast);
    expect(await expectTrue(mine)).toEqual(counts);
  });

  test.each([
    ['updateOne', 'update', ({ Review, _id, c }) => Review.updateOne({ _id }, { store: c }), [1, 1, 1]],
    ['save', 'update', ({ review, c }) => review.set({ store: c }).save(), [1, 1, 1]],
    ['replaceOne', 'update', ({ Review, c }) => Review.replaceOne({ text: 'it' }, { store: c }), [1, 1, 1]],
    [
      'findOneAndUpdate',
      'findAndModify',
      ({ Review, c }) => Review.findOneAndUpdate({ text: 'it' }, { store: c }),
      [1, 1, 1],
    ],
    ['findOneAndDelete', 'findAndModify', ({ Review, _id }) => Review.findByIdAndDelete(_id), [1, 1, 0]],
    ['deleteOne', ['delete', 'findAndModify'], ({ review }) => review.deleteOne(), [1, 1, 0]],
    ['a change of value', 'update', ({ review }) => review.set({ stars: 9 }).save(), [1, 2, 0]],
  ])('another writer moves a child just before %s', async (_name, command, slow, counts) => {
    await race([command, 'reviews'], slow, ({ Review, _id, b }) => Review.updateOne({ _id }, { store: b }));
    expect(await expectTrue(mine)).toEqual(counts);
  });

  test('a child is created while its parent is on its way', async () => {
    const store = await race(
      ['insert', 'stores'],
      ({ Store, d }) => Store.create({ _id: d }),
      ({ Review, d }) => Review.create({ store: d }),
    );
    expect([store.count, await expectTrue(mine)]).toEqual([1, [2, 1, 0, 1]]);
  });

  test('a child is created while a replacement of its parent is on its way', async () => {
    await race(['update', 'stores'], ({ Store, a }) => Store.replaceOne({ _id: a }, { name: 'new' }), add);
    expect(await expectTrue(mine)).toEqual([3, 1, 0]);
  });

  test('a parent that a child has only between two steps of a bulkWrite is synced', async () => {
    const { a, b, _id } = await seed(mine);
    // What a sync would have stored, had it counted between the steps.
    await mine.Store.collection.updateOne({ _id: b }, { $set: { count: 2 } });
    await mine.Review.bulkWrite([b, a].map((store) => ({ updateOne: { filter: { _id }, update: { store } } })));
    expect(await expectTrue(mine)).toEqual([2, 1]);
  });

  test('a sync that fails gives SYNC_FAILED, and the next write mends the parent', async () => {
    const world = { ...mine, ...(await seed(mine)) };
    const error = await db.failCommand('alwaysOn', failing(['aggregate', 'reviews'], { errorCode: 8 }), () =>
      errorOf(() => add(world)),
    );
    expect([error.code, error.cause.code]).toEqual(['SYNC_FAILED', 8]);
    await add(world);
    expect(await expectTrue(mine)).toEqual([4, 1]);
  });

  describe('a transaction', () => {
    test('sees its own values, and an aborted one leaves nothing', async () => {
      const { a } = await seed(mine);
      const aborting = mine.Store.db.transaction(async (session) => {
        await mine.Review.create([{ store: a }], { session });
        throw new Error(`count ${(await mine.Store.findById(a).session(session)).count}`);
      });
      await expect(aborting).rejects.toThrow('count 3');
      expect(await expectTrue(mine)).toEqual([2, 1]);
    });

    test.each([
      [
        'a parent, beside its new child',
        ({ Store }, _id, session) => Store.create([{ _id }], { session }),
        ({ Review }, store) => Review.create({ store }),
      ],
      [
        'a child, beside its new parent',
        ({ Review }, store, session) => Review.create([{ store }], { session }),
        ({ Store }, _id) => Store.create({ _id }),
      ],
    ])('that creates %s ends true', async (_name, inside, outside) => {
      const _id = newId();
      await mine.Store.db.transaction(async (session) => {
        await inside(mine, _id, session);
        await outside(theirs, _id);
      });
      expect(await expectTrue(mine)).toEqual([1]);
    });

    test('that creates a parent whose child is deleted before the commit ends true', async () => {
      const { store: _id } = await theirs.Review.create({ store: newId() });
      await mine.Store.db.transaction(async (session) => {
        await mine.Store.create([{ _id }], { session });
        await theirs.Review.deleteMany({});
      });
      expect(await expectTrue(mine)).toEqual([0]);
    });
  });

  test.each([1, 2, 3])('a storm of writes from two clients ends true (seed %i)', async (seed) => {
    const [parents, children] = [4, 10].map((length) => Array.from({ length }, newId));
    const writes = [
      ({ Review }, { _id, ...review }, options) => Review.updateOne({ _id }, review, { upsert: true, ...options }),
      ({ Review }, { _id, ...review }, options) => Review.create([review], options),
      ({ Review }, { _id, store }, options) => Review.findByIdAndUpdate(_id, { store }, options),
      ({ Review }, { _id, ...review }, options) => Review.replaceOne({ _id }, review, options),
      ({ Review }, { _id, stars }, options) => Review.updateOne({ _id }, { $inc: { stars } }, options),
      ({ Review }, { store, approved }, options) => Review.updateMany({ store }, { approved }, options),
      ({ Review }, { store }, options) => Review.deleteOne({ store }, options),
      ({ Store }, { store }, options) => Store.replaceOne({ _id: store }, { count: 99 }, { upsert: true, ...options }),
    ];
    const step = fc.record({
      write: fc.constantFrom(...writes),
      inTransaction: fc.nat(7).map((n) => n === 0),
      review: fc.record({
        _id: fc.constantFrom(...children),
        store: fc.constantFrom(...parents),
        stars: fc.nat(5),
        approved: fc.boolean(),
      }),
    });
    await mine.Store.insertMany(parents.slice(1).map((_id) => ({ _id })));
    // A later sync mends what an earlier race left, so the stores are judged after each short round.
    for (const round of fc.sample(fc.array(step, { minLength: 8, maxLength: 8 }), {
      seed,
      numRuns: 12,
      unbiased: true,
    })) {
      await Promise.all(
        round.map(({ write, review, inTransaction }, index) => {
          const models = index % 2 ? mine : theirs;
          const send = async (session) => write(models, { ...review }, { session });
          return inTransaction ? models.Store.db.transaction(send) : send(undefined);
        }),
      );
      await expectTrue(mine);
    }
  });
});
