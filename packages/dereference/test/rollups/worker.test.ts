import { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { column, newId, ObjectId, ready, schemaOf, until } from '../support/library';
import { expectTrue, rollup, seed, stores } from '../support/stores';
import { useWorkers } from '../support/workers';

const db = useDatabase();

describe('the worker', () => {
  const start = useWorkers();

  async function setUp(hasPreImages, settings = {}) {
    const models = stores(db, settings);
    await ready(models.Store, models.Review);
    await db.connection.db.command({ collMod: 'reviews', changeStreamPreAndPostImages: { enabled: hasPreImages } });
    const docs = await seed(models);
    const worker = await start(db.connection);
    await worker.caughtUp();
    return { ...models, ...docs, worker, parents: models.Store.collection, children: models.Review.collection };
  }

  const isScan = ({ name, collection, command }) => name === 'find' && collection === 'stores' && !command.filter._id;

  test.each([true, false])('follows raw writes to both sides (pre-images: %s)', async (hasPreImages) => {
    const world = await setUp(hasPreImages);
    const { parents, children, worker, a, b, _id } = world;
    const c = newId();
    const sent = await db.commands(async () => {
      for (const [write, counts] of [
        [() => children.insertOne({ store: c, stars: 1 }), [2, 1]],
        [() => parents.insertOne({ _id: c }), [2, 1, 1]],
        [() => children.updateOne({ _id }, { $set: { stars: 0, approved: false } }), [2, 1, 1]],
        [() => children.updateOne({ _id }, { $set: { store: b } }), [1, 2, 1]],
        [() => children.replaceOne({ _id }, { store: c }), [1, 1, 2]],
        [() => parents.updateOne({ _id: a }, { $set: { count: 9, stats: null } }), [1, 1, 2]],
        [() => children.deleteMany({ store: c }), [1, 1, 0]],
      ]) {
        await write();
        await worker.caughtUp();
        expect(await expectTrue(world)).toEqual(counts);
      }
    });
    const scans = sent.filter(isScan).filter(({ command }) => command.projection);
    expect([scans.length, worker.reasons()]).toEqual([hasPreImages ? 0 : 3, ['first-start']]);
    expect(worker.seen.recheck).toEqual(hasPreImages ? [] : [{ model: 'Store', path: 'count', collection: 'reviews' }]);
    expect(sent.filter(({ name }) => name === 'collMod')).toEqual([]);
  });

  test('without pre-images rechecks the parents once for a burst, with nobody waiting', async () => {
    const world = await setUp(false);
    const { children, worker, a, Store } = world;
    const { insertedIds } = await children.insertMany(Array.from({ length: 30 }, () => ({ store: a })));
    await worker.caughtUp();
    let longestGap = 0;
    const sent = await db.commands(async () => {
      for (const _id of Object.values(insertedIds)) {
        const started = performance.now();
        await children.deleteOne({ _id });
        longestGap = Math.max(longestGap, performance.now() - started);
      }
      await until(async () => (await Store.countDocuments({ _id: a, count: 2 })) === 1);
    });
    // A machine that stalls between two deletes ends the burst there.
    expect(sent.filter(isScan).length).toBeLessThanOrEqual(longestGap < 100 ? 1 : 5);
    await expectTrue(world);
  });

  test('that stops before a recheck leaves its place before the delete', async () => {
    const world = await setUp(false);
    world.worker.seen.lag.length = 0;
    await world.children.deleteOne({ _id: world._id });
    await until(() => world.worker.seen.lag.some(({ events }) => events > 0));
    await world.worker.stop();
    const next = await start(db.connection);
    await next.caughtUp();
    expect([await expectTrue(world), next.reasons()]).toEqual([[1, 1], []]);
  });

  test('follows the tenants of within', async () => {
    const tenant = { tenant: String };
    const { Store, parents, children, worker, a, _id } = await setUp(false, {
      declaration: { within: 'tenant' },
      store: tenant,
      review: tenant,
    });
    await parents.updateOne({ _id: a }, { $set: { tenant: 'x' } });
    await worker.caughtUp();
    expect(await column(Store, 'count')).toEqual([0, 1]);
    await children.updateOne({ _id }, { $set: { tenant: 'x' } });
    await worker.caughtUp();
    expect([await column(Store, 'count'), worker.seen.recheck]).toEqual([[1, 1], []]);
  });

  test("backfills, follows sync: 'worker' from a child without the plugin to the end of a chain, and falls quiet", async () => {
    const City = db.model('City', schemaOf({ n: rollup({ ref: 'Store', foreignField: 'city', sum: 'n' }) }));
    const Store = db.model('Store', schemaOf({ city: ObjectId, n: rollup({ count: true, sync: 'worker' }) }));
    const Review = db.model('Review', new Schema({ store: ObjectId }));
    const store = await Store.create({ city: await City.create({}) });
    await Review.create({ store });
    const worker = await start(db.connection);
    await worker.caughtUp();
    expect(await column(City, 'n')).toEqual([1]);
    await Review.create({ store });
    for (let n = 0; n < 3; n++) await worker.caughtUp();
    expect(await column(City, 'n')).toEqual([2]);
    const sent = await db.commands(() => worker.caughtUp());
    expect(sent.filter(({ collection }) => ['cities', 'stores', 'reviews'].includes(collection))).toEqual([]);
    await until(async () => (await Review.listIndexes()).some(({ key }) => key.store));
  });
});
