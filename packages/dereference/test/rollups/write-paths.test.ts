import { useDatabase } from '../../../../test/support/database';
import { errorOf, namesOf, newId, PIPELINE, stored } from '../support/library';
import { expectTrue, seed, stores, valuesFor, valuesOf } from '../support/stores';

const db = useDatabase();
describe('stores and their reviews', () => {
  const models = db.share(() => stores(db));
  const world = async () => ({ ...models, ...(await seed(models)) });
  const it = { text: 'it' };

  describe('a write of children', () => {
    const fresh = (store) => ({ store, stars: 1, approved: true });

    test.each([
      ['create', ({ Review, b }) => Review.create(fresh(b))],
      ['save', ({ Review, b }) => new Review(fresh(b)).save()],
      ['insertMany', ({ Review, b }) => Review.insertMany([fresh(b)])],
      ['lean insertMany', ({ Review, b }) => Review.insertMany([fresh(b)], { lean: true })],
      ['bulkSave', ({ Review, b }) => Review.bulkSave([new Review(fresh(b))])],
      ['bulkWrite', ({ Review, b }) => Review.bulkWrite([{ insertOne: { document: fresh(b) } }])],
      ['an upsert', ({ Review, b }) => Review.updateOne({ text: 'new' }, fresh(b), { upsert: true })],
      ['an upsert from its filter', ({ Review, b }) => Review.updateMany(fresh(b), { text: 'x' }, { upsert: true })],
      [
        'findOneAndUpdate',
        ({ Review, b }) => Review.findOneAndUpdate({ text: 'new' }, { $setOnInsert: fresh(b) }, { upsert: true }),
      ],
      ['replaceOne', ({ Review, b }) => Review.replaceOne({ text: 'new' }, fresh(b), { upsert: true })],
      [
        'a bulk upsert',
        ({ Review, b }) => Review.bulkWrite([{ updateOne: { filter: fresh(b), update: it, upsert: true } }]),
      ],
      [
        'an insertMany that fails halfway',
        ({ Review, a, b, _id }) => errorOf(() => Review.insertMany([fresh(b), { _id, ...fresh(a) }, fresh(a)])),
      ],
    ])('adds one by %s', async (_name, write) => {
      await write(await world());
      expect(await expectTrue(models)).toEqual([2, 2]);
    });

    const rest = { stars: 5, approved: true };
    const updates = {
      save: ({ review }, change) => review.set(change).save(),
      bulkSave: ({ Review, review }, change) => Review.bulkSave([review.set(change)]),
      "a document's updateOne": ({ review }, change) => review.updateOne(change),
      updateOne: ({ Review }, change) => Review.updateOne(it, change),
      updateMany: ({ Review }, change) => Review.updateMany(it, change),
      'updateMany by id': ({ Review, _id }, change) => Review.updateMany({ _id: { $in: [_id] } }, change),
      findOneAndUpdate: ({ Review }, change) => Review.findOneAndUpdate(it, change).select('-_id text'),
      findByIdAndUpdate: ({ Review, _id }, change) =>
        Review.findByIdAndUpdate(_id, change, { returnDocument: 'after' }),
      'an upsert that matches': ({ Review }, change) => Review.updateOne(it, change, { upsert: true }),
      'a pipeline': ({ Review }, change) =>
        Review.updateOne(it, [{ $replaceWith: { $mergeObjects: ['$$ROOT', change] } }], PIPELINE),
      replaceOne: ({ Review, a }, change) => Review.replaceOne(it, { store: a, ...rest, ...change }),
      findOneAndReplace: ({ Review, a, _id }, change) =>
        Review.findOneAndReplace({ _id }, { store: a, ...rest, ...change }),
      bulkWrite: ({ Review }, change) => Review.bulkWrite([{ updateOne: { filter: it, update: change } }]),
      'bulkWrite by id': ({ Review, _id }, change) =>
        Review.bulkWrite([{ updateMany: { filter: { _id }, update: change } }]),
    };

    test.each(Object.entries(updates))('follows a value, match and a move by %s', async (_name, update) => {
      for (const [changeOf, values] of [
        [() => ({ stars: 1 }), [2, 3, 1.5, 1, 2]],
        [() => ({ approved: false }), [2, 7, 2, 2, 5]],
        [({ b }) => ({ store: b }), [1, 2, 2, 2, 2]],
        [() => ({ store: null }), [1, 2, 2, 2, 2]],
      ]) {
        await Promise.all([models.Store, models.Review].map(({ collection }) => collection.deleteMany({})));
        const now = await world();
        await update(now, changeOf(now));
        await expectTrue(models);
        expect(valuesOf(await stored(models.Store, { _id: now.a }))).toEqual(values);
      }
    });

    test.each([
      ['$inc', { $inc: { stars: 2 } }, 9],
      ['$unset', { $unset: { stars: 1 } }, 2],
      ['$unset of the foreign field', { $unset: { store: 1 } }, 2],
      ['$rename', { $rename: { stars: 'text' } }, 2],
    ])('follows %s', async (_name, update, total) => {
      const { Review, Store, a } = await world();
      await Review.updateOne(it, update);
      await expectTrue(models);
      expect((await stored(Store, { _id: a })).total).toBe(total);
    });

    test.each([
      ["a document's deleteOne", ({ review }) => review.deleteOne(), [1, 1]],
      ['deleteOne', ({ Review }) => Review.deleteOne(it), [1, 1]],
      ['findOneAndDelete', ({ Review }) => Review.findOneAndDelete(it, { projection: { text: 1 } }), [1, 1]],
      ['deleteMany', ({ Review }) => Review.deleteMany({}), [0, 0]],
      ['deleteMany by id', ({ Review, _id }) => Review.deleteMany({ _id: { $in: [_id] } }), [1, 1]],
      ['bulkWrite', ({ Review }) => Review.bulkWrite([{ deleteMany: { filter: { stars: { $gt: 2 } } } }]), [1, 0]],
      ['bulkWrite by id', ({ Review, _id }) => Review.bulkWrite([{ deleteOne: { filter: { _id } } }]), [1, 1]],
    ])('removes by %s', async (_name, write, counts) => {
      await write(await world());
      expect(await expectTrue(models)).toEqual(counts);
    });

    test('gives the results that Mongoose gives', async () => {
      const { Review, a, b, _id } = await world();
      expect(await Review.updateOne({ _id }, { store: a })).toMatchObject({ matchedCount: 1, modifiedCount: 0 });
      expect(await Review.updateOne({ _id: newId() }, { store: a })).toMatchObject({ matchedCount: 0 });
      expect(await Review.findByIdAndUpdate(_id, { store: b }).select('-_id stars').lean()).toEqual({ stars: 5 });
      expect(await Review.findByIdAndDelete(_id, { projection: { text: 1 } }).lean()).toEqual({ _id, ...it });
      expect(await Review.deleteOne({ _id })).toEqual({ acknowledged: true, deletedCount: 0 });
      expect(await Review.deleteMany({})).toEqual({ acknowledged: true, deletedCount: 2 });
    });

    test('follows the stored parent of a document that was loaded before a move', async () => {
      const { Review, review, b, _id } = await world();
      await Review.updateOne({ _id }, { store: b });
      await review.set({ stars: 1 }).save();
      expect(await expectTrue(models)).toEqual([1, 2]);
      await review.deleteOne();
      expect(await expectTrue(models)).toEqual([1, 1]);
    });

    test('reaches more parents than one batch has', async () => {
      const { Store, Review } = models;
      const ids = Array.from({ length: 2100 }, newId);
      await Store.insertMany(
        ids.map((_id) => ({ _id })),
        { lean: true },
      );
      const sent = await db.commands(() =>
        Review.insertMany(
          ids.map((store) => ({ store, stars: 2 })),
          { lean: true },
        ),
      );
      expect([sent.length, await Store.countDocuments({ count: 1, total: 2 })]).toEqual([10, 2100]);
      await Review.deleteMany({});
      expect(await Store.countDocuments({ count: 0, 'stats.most': null })).toBe(2100);
    });
  });

  describe('a write of parents', () => {
    const forged = { count: 99, total: 99, rating: 99, stats: { least: 99, most: 99 } };
    const after = { returnDocument: 'after' };
    const upsert = { upsert: true, ...after };
    const creations = [
      ['create', (Store, doc) => Store.create(doc)],
      ['save', (Store, doc) => new Store(doc).save({ validateBeforeSave: false })],
      ['insertMany', async (Store, doc) => (await Store.insertMany([doc]))[0]],
      ['lean insertMany', async (Store, doc) => (await Store.insertMany([doc], { lean: true }))[0]],
      ['bulkSave', (Store, doc, made = new Store(doc)) => Store.bulkSave([made]).then(() => made)],
      ['bulkWrite', (Store, document) => Store.bulkWrite([{ insertOne: { document } }]).then(() => Store.findOne())],
      ['an upsert', (Store, { _id, ...doc }) => Store.findByIdAndUpdate(_id, doc, upsert)],
      ['an upsert that names none', (Store, { _id }) => Store.findByIdAndUpdate(_id, { name: 'A' }, upsert).lean()],
      [
        'an upsert from its filter',
        (Store, { _id }) => Store.findOneAndUpdate({ _id, count: 9 }, { name: 'A' }, upsert),
      ],
      ['$setOnInsert', (Store, { _id, ...doc }) => Store.findByIdAndUpdate(_id, { $setOnInsert: doc }, upsert)],
      ['a replacement', (Store, doc) => Store.findOneAndReplace({ name: 'none' }, doc, upsert)],
    ];

    test.each(creations)('%s stores and returns the values, before or after the children', async (_name, create) => {
      const { Store, Review } = models;
      for (const reviews of [[], [{ stars: 4, approved: true }, { stars: 1 }]]) {
        const _id = newId();
        await Store.collection.deleteMany({});
        await Review.insertMany(reviews.map((review) => ({ ...review, store: _id })));
        const given = { _id, ...forged, stats: { ...forged.stats } };
        const returned = await create(Store, given);
        expect([valuesOf(returned), valuesOf(await stored(Store, { _id }))]).toEqual([
          valuesFor(reviews),
          valuesFor(reviews),
        ]);
        expect([returned.isModified?.() ?? false, given]).toEqual([false, { _id, ...forged }]);
      }
    });

    test.each([
      ['$set', { name: 'new', count: 99 }],
      ['$set alone', { 'stats.most': 99 }],
      ['$inc', { $inc: { count: 1 } }],
      ['$unset', { $unset: { rating: 1, stats: 1 } }],
      ['$rename', { $rename: { total: 'name' } }],
      ['a nested object', { stats: { note: 'new', most: 99 } }],
      ['null for a nested object', { stats: null }],
      ['a pipeline', [{ $set: { count: 99 } }]],
      ['a pipeline that may write any path', [{ $project: { name: 1 } }]],
    ])('never takes a value from %s', async (_name, update) => {
      const { Store, a } = await world();
      await Store.updateMany({}, update, PIPELINE);
      await expectTrue(models);
      await Store.bulkWrite([{ updateOne: { filter: { _id: a }, update } }]);
      await expectTrue(models);
      const returned = await Store.findOneAndUpdate({ count: 2 }, update, { ...PIPELINE, ...after });
      expect([valuesOf(returned), await expectTrue(models)]).toEqual([
        [2, 7, 3.5, 2, 5],
        [2, 1],
      ]);
    });

    test('a replacement carries the values, so that they are never seen empty', async () => {
      const { Store, a } = await world();
      const sent = await db.commands(() => Store.replaceOne({ _id: a }, { name: 'new', ...forged }));
      expect(sent.filter(({ name }) => name === 'update').map(({ command }) => valuesOf(command.updates[0].u))).toEqual(
        [[2, 7, 3.5, 2, 5]],
      );
      await Store.replaceOne({ name: 'B' }, forged);
      expect(await expectTrue(models)).toEqual([2, 1]);
    });

    test.each([
      ['another path', (store) => store.set({ name: 'new' })],
      ['a value of its own', (store) => store.set({ count: 99 })],
      ['a value marked as modified', (store) => store.markModified('total')],
      ['the nested object', (store) => store.markModified('stats')],
      ['an overwrite', (store) => store.overwrite({ name: 'new' })],
    ])('saving %s of a parent that was loaded earlier writes no old value', async (_name, change) => {
      const { Store, Review, a } = await world();
      const store = await Store.findById(a);
      await Review.create({ store: a, stars: 9 });
      change(store);
      const sent = await db.commands(() => store.save());
      const sets = sent.flatMap(({ command }) => command.updates ?? []).map(({ u }) => u.$set ?? {});
      expect(sets.filter(({ count, total, stats }) => count || total || (stats && stats.most !== 9))).toEqual([]);
      expect([await expectTrue(models), store.count === 99, store.isModified()]).toEqual([[3, 1], false, false]);
    });

    test('a projection keeps a value out of the returned document', async () => {
      const { Store, a } = await world();
      const options = { ...after, ...PIPELINE };
      expect(
        await Store.findByIdAndUpdate(a, [{ $set: { count: 9, total: 9 } }], options)
          .select('-_id count')
          .lean(),
      ).toEqual({ count: 2 });
    });
  });

  describe('commands', () => {
    const SYNC = ['aggregate reviews', 'update stores', 'aggregate reviews'];

    test.each([
      ['creating a child', ({ Review, a }) => Review.create({ store: a, stars: 1 }), ['insert reviews', ...SYNC]],
      ['creating a child of no parent', ({ Review }) => Review.create({ stars: 1 }), ['insert reviews']],
      [
        'changing a value',
        ({ review }) => review.set({ stars: 1 }).save(),
        ['update reviews', 'find reviews', ...SYNC],
      ],
      [
        'moving a child',
        ({ review, b }) => review.set({ store: b }).save(),
        ['find reviews', 'update reviews', 'find reviews', ...SYNC],
      ],
      ['deleting a child', ({ review }) => review.deleteOne(), ['find reviews', 'delete reviews', ...SYNC]],
      ['creating a parent', ({ Store }) => Store.create({}), ['insert stores', 'aggregate reviews']],
      ["saving a child's other path", ({ review }) => review.set({ text: 'x' }).save(), ['update reviews']],
      [
        "updating children's other paths",
        ({ Review }) => Review.updateMany({ stars: 5 }, { text: 'x' }),
        ['update reviews'],
      ],
      [
        "updating a parent's other paths",
        ({ Store }) => Store.updateOne({ name: 'A' }, { name: 'x', 'stats.note': 'x', count: 1 }),
        ['update stores'],
      ],
      ['deleting a parent', ({ Store }) => Store.deleteMany({ name: 'A' }), ['delete stores']],
    ])('for %s', async (_name, write, names) => {
      const now = await world();
      expect(namesOf(await db.commands(() => write(now)))).toEqual(names);
    });

    test('overlapping writes to one parent share their syncs', async () => {
      const { Review, a } = await world();
      const sent = await db.commands(() =>
        Promise.all(Array.from({ length: 100 }, (_, stars) => Review.create({ store: a, stars }))),
      );
      expect(await expectTrue(models)).toEqual([102, 1]);
      expect(sent.length).toBeLessThan(200);
    });
  });
});
