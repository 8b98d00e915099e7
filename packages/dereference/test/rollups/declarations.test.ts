import mongoose, { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { checkCopies, dereference, repairCopies } from '../../src';
import { column, errorOf, newId, ObjectId, ready, schemaOf, stored } from '../support/library';
import { expectTrue, rollup, seed, stores } from '../support/stores';

const db = useDatabase();
const count = { count: true };

function compile(store, review, options = {}, on = db) {
  const Store = on.model('Store', schemaOf(store, options));
  return { Store, Review: on.model('Review', schemaOf({ store: ObjectId, ...review }, options)) };
}

describe('foreignField', () => {
  test.each([
    ['an array of ids', 'stores', { stores: [ObjectId] }, (ids) => ({ stores: ids })],
    ['a nested object', 'of.stores', { of: { stores: [ObjectId] } }, (ids) => ({ of: { stores: ids } })],
    [
      'a document array',
      'lines.store',
      { lines: [{ store: ObjectId }] },
      (ids) => ({ lines: ids.map((store) => ({ store })) }),
    ],
    [
      'arrays in arrays',
      'a.b.ids',
      { a: [{ b: [{ ids: [String] }] }] },
      (ids) => ({ a: ids.map((id) => ({ b: [{ ids: [id] }, {}] })) }),
    ],
    ['a subdocument', 'of.ids', { of: new Schema({ ids: [ObjectId] }) }, (ids) => ({ of: { ids } })],
  ])('may be %s, and a child counts once for each parent', async (_name, foreignField, review, pointing) => {
    const { Store, Review } = compile({ total: rollup({ foreignField, sum: 'stars' }) }, { stars: Number, ...review });
    const [a, b, c] = (await Store.insertMany([{}, {}, {}])).map(({ _id }) => _id);
    await Review.create([{ stars: 1, ...pointing([a, a, b]) }, { stars: 10, ...pointing([a]) }, { stars: 100 }]);
    expect(await column(Store, 'total')).toEqual([11, 1, 0]);
    await Review.updateOne({ stars: 1 }, pointing([b, c]));
    expect(await column(Store, 'total')).toEqual([10, 1, 1]);
    await Review.deleteOne({ stars: 1 });
    expect(await column(Store, 'total')).toEqual([10, 0, 0]);
  });

  test('follows array operators and the positional $', async () => {
    const { Store, Review } = compile(
      { n: rollup({ foreignField: 'lines.store', ...count }) },
      { lines: [{ store: ObjectId, tag: String }] },
    );
    const [a, b] = (await Store.insertMany([{}, {}])).map(({ _id }) => _id);
    const review = await Review.create({ lines: [{ tag: 'x' }, { store: a, tag: 'y' }] });
    for (const [write, counts] of [
      [() => Review.updateOne({ 'lines.tag': 'y' }, { 'lines.$.store': b }), [0, 1]],
      [() => Review.updateOne({}, { 'lines.$[e].store': a }, { arrayFilters: [{ 'e.tag': 'x' }] }), [1, 1]],
      [() => Review.updateMany({}, { $pull: { lines: { tag: 'y' } } }), [1, 0]],
      [() => (review.lines.push({ store: b }), review.save()), [1, 1]],
      [() => Review.updateOne({}, { $pop: { lines: -1 } }), [0, 1]],
    ]) {
      await write();
      expect(await column(Store, 'n')).toEqual(counts);
    }
  });

  test.each([
    ['at the top', 'on', { on: { type: Number, refPath: 'kind' }, kind: String }, (kind) => ({ on: 1, kind })],
    [
      'in each element',
      'links.on',
      { links: [{ on: { type: Number, refPath: 'links.kind' }, kind: String }] },
      (kind) => ({
        links: [
          { on: 1, kind },
          { on: 2, kind: 'Store' },
        ],
      }),
    ],
  ])('under a refPath %s counts only the children that name the model', async (_name, foreignField, review, naming) => {
    const { Store, Review } = compile({ _id: Number, n: rollup({ foreignField, ...count }) }, review);
    await Store.create({ _id: 1 });
    const [, other] = await Review.create([naming('Store'), naming('Post')]);
    expect(await column(Store, 'n')).toEqual([1]);
    await other.set(naming('Store')).save();
    expect(await column(Store, 'n')).toEqual([2]);
    await Review.updateMany({}, naming('Post'));
    expect(await column(Store, 'n')).toEqual([0]);
  });

  test.each([
    ['text that looks like a path', String, ['$name', '$$ROOT']],
    ['numbers', Number, [0, 1]],
    ['UUIDs', Schema.Types.UUID, ['09190f70-3d30-11e5-8814-0f4df9a59c41', '19190f70-3d30-11e5-8814-0f4df9a59c41']],
    ['buffers', Buffer, [Buffer.from('a'), Buffer.from('b')]],
    ['objects', {}, [{ keys: [1] }, { keys: [2] }]],
    ['dates', Date, [new Date(1), new Date(2)]],
  ])('takes ids that are %s', async (_name, type, [a, b]) => {
    const { Store, Review } = compile(
      { _id: type, of: { last: rollup({ max: 'name' }, String) }, n: rollup({ foreignField: 'all', ...count }) },
      { store: type, all: [type], name: String },
    );
    await Store.create({ _id: a });
    const review = await Review.create({ store: a, all: [a, b], name: '$name' });
    await Store.create({ _id: b });
    await review.set({ store: b }).save();
    const read = (_id) => Store.findById(_id).lean();
    expect([await read(a), await read(b)]).toMatchObject([
      { of: { last: null }, n: 1 },
      { of: { last: '$name' }, n: 1 },
    ]);
    expect(await checkCopies(Store)).toMatchObject({ scanned: 2, stale: 0 });
  });

  test('tells ids apart that a collation holds equal', async () => {
    const { Store, Review } = compile(
      { _id: String, n: rollup(count) },
      { store: String },
      { collation: { locale: 'en', strength: 2 } },
    );
    await ready(Store, Review);
    await Store.create({ _id: 'a' });
    for (const store of ['a', 'a', 'A']) await Review.create({ store });
    expect([await column(Store, 'n'), (await checkCopies(Store)).stale]).toEqual([[2], 0]);
  });
});

describe('the index on the foreign field', () => {
  const keysOf = async (Model) => (await Model.listIndexes()).slice(1).map(({ key }) => key);
  const parent = (declaration = {}) => db.model('Store', schemaOf({ n: rollup({ ...count, ...declaration }) }));

  test('is built whichever model comes first, and syncIndexes keeps it', async () => {
    const Review = db.model('Review', schemaOf({ store: ObjectId, shop: ObjectId }));
    await Review.init();
    await parent().init();
    expect([await keysOf(Review), await Review.syncIndexes()]).toEqual([[{ store: 1 }], []]);
    const later = compile({ n: rollup(count) }, {}, {}, db.another());
    await later.Review.init();
    expect(await keysOf(later.Review)).toEqual([{ store: 1 }]);
  });

  test.each([
    ['index: false', () => schemaOf({ store: { type: ObjectId, index: false } }), []],
    ['autoIndex: false', () => schemaOf({ store: ObjectId }, { autoIndex: false }), []],
    [
      'one that starts with it',
      () => schemaOf({ store: ObjectId, at: Date }).index({ store: 1, at: 1 }),
      [{ store: 1, at: 1 }],
    ],
  ])('is left out under %s', async (_name, schema, keys) => {
    const Review = db.model('Review', schema());
    await ready(Review, parent());
    expect(await keysOf(Review)).toEqual(keys);
  });
});

describe('values', () => {
  test("are cast to the field's type, and a Decimal128 sum stays exact", async () => {
    const { Decimal128, BigInt: Big } = Schema.Types;
    const { Store, Review } = compile(
      {
        exact: rollup({ sum: 'price' }, Decimal128),
        near: rollup({ avg: 'price' }),
        big: rollup({ sum: 'views' }, Big),
        last: rollup({ max: 'at' }, Date),
        needed: rollup(count, Number, { required: true, default: 7 }),
      },
      { price: Decimal128, views: Big, at: Date },
    );
    const store = await Store.create({});
    expect([String(store.exact), store.near, store.big, store.last, store.needed]).toEqual(['0', null, 0n, null, 0]);
    await Review.create([
      { store, price: '0.1', views: 2n ** 60n, at: 5 },
      { store, price: '0.2', views: 1n, at: 9 },
      { store },
    ]);
    const { exact, near, big, last } = await stored(Store, store);
    expect([exact, near, String(big), last]).toEqual([
      Types.Decimal128.fromString('0.3'),
      0.15,
      String(2n ** 60n + 1n),
      new Date(9),
    ]);
    expect((await checkCopies(Store)).stale).toBe(0);
  });

  test('count the children that a match names, cast by their schema', async () => {
    const author = newId();
    const match = { $or: [{ author: String(author) }, { stars: { $gte: '4' } }], 'tags.name': { $ne: 'spam' } };
    const { Store, Review } = compile(
      { n: rollup({ ...count, match }) },
      { author: ObjectId, stars: Number, tags: [{ name: String }] },
    );
    const store = await Store.create({});
    await Review.create([
      { store, author },
      { store, stars: 4 },
      { store, stars: 3 },
    ]);
    expect(await column(Store, 'n')).toEqual([2]);
    await Review.updateOne({ stars: 4 }, { $push: { tags: { name: 'spam' } } });
    expect([await column(Store, 'n'), match.$or[0].author]).toEqual([[1], String(author)]);
  });

  test('are synced unseen: no hook, no timestamp and no version', async () => {
    const hook = jest.fn();
    const models = stores(db, {
      options: { timestamps: true, optimisticConcurrency: true },
      prepare({ storeSchema, reviewSchema }) {
        for (const schema of [storeSchema, reviewSchema])
          schema.pre(['aggregate', 'find', 'updateOne', 'updateMany'], () => hook());
      },
    });
    const store = await models.Store.create({});
    await models.Review.create({ store, stars: 1 });
    expect(await stored(models.Store, store)).toMatchObject({ count: 1, updatedAt: store.updatedAt, __v: 0 });
    expect(hook).not.toHaveBeenCalled();
  });

  test('may have any name that Mongoose allows', async () => {
    const options = { suppressReservedKeysWarning: true };
    const { Store, Review } = compile(
      { isNew: rollup(count), isModified: rollup(count), get: String },
      { isNew: Boolean },
      options,
    );
    const _id = newId();
    await Review.create({ store: _id });
    const store = await Store.create({ _id });
    expect([store.isNew, await stored(Store, store)]).toMatchObject([1, { isNew: 1, isModified: 1 }]);
  });

  test('that the server refuses hold up no other parent, and give SYNC_FAILED', async () => {
    const models = stores(db);
    const { a, b } = await seed(models);
    await models.Review.deleteMany({});
    await db.connection.db.command({ collMod: 'stores', validator: { $or: [{ name: 'B' }, { count: 0 }] } });
    for (const reviews of [[{ store: a }, { store: b }], [{ store: a }]]) {
      const error = await errorOf(() => models.Review.insertMany(reviews));
      expect([error.code, error.cause.code, await column(models.Store, 'count')]).toEqual([
        'SYNC_FAILED',
        'COPY_FAILED',
        [0, 1],
      ]);
    }
    expect(await repairCopies(models.Store)).toMatchObject({
      stale: 1,
      repaired: 0,
      samples: [{ id: a, error: expect.stringMatching(/validation/) }],
    });
  });

  test('that cannot be cast hold up no other', async () => {
    const { Store, Review } = compile({ n: rollup(count), most: rollup({ max: 'any' }) }, { any: {} });
    const store = await Store.create({});
    const error = await errorOf(() => Review.create({ store, any: 'text' }));
    expect([error.code, error.cause]).toMatchObject([
      'SYNC_FAILED',
      { code: 'COPY_FAILED', model: 'Store', path: 'most' },
    ]);
    expect(await stored(Store, store)).toMatchObject({ n: 1, most: null });
  });
});

describe('discriminators', () => {
  test('as children count their own kind only, whichever model writes', async () => {
    const { Store, Review } = compile({ all: rollup(count), long: rollup({ ref: 'Video', sum: 'seconds' }) }, {});
    const Video = Review.discriminator('Video', new Schema({ seconds: Number }));
    const Audio = Review.discriminator('Audio', new Schema({ seconds: Number }));
    const store = await Store.create({});
    await Promise.all([
      Video.create({ store, seconds: 1 }),
      Audio.create({ store, seconds: 10 }),
      Review.create({ store }),
    ]);
    expect(await stored(Store, store)).toMatchObject({ all: 3, long: 1 });
    await Review.updateOne({ __t: 'Audio' }, { __t: 'Video' }, { overwriteDiscriminatorKey: true });
    expect(await stored(Store, store)).toMatchObject({ all: 3, long: 11 });
    await Review.deleteMany({});
    expect(await stored(Store, store)).toMatchObject({ all: 0, long: 0 });
  });

  test("as parents have their own rollups and their base's", async () => {
    const { Store, Review } = compile({ all: rollup(count) }, {});
    const Cafe = Store.discriminator('Cafe', new Schema({ n: rollup(count) }));
    const Kiosk = Store.discriminator('Kiosk', new Schema({ n: Number }));
    const parents = [await Store.create({}), await Cafe.create({}), await Kiosk.create({ n: 7 })];
    await Review.insertMany(parents.map((store) => ({ store })));
    await Store.updateMany({ __t: { $ne: null } }, { n: 8 }, { strict: false });
    expect([await column(Store, 'all'), await column(Store, 'n')]).toEqual([
      [1, 1, 1],
      [undefined, 1, 8],
    ]);
    expect(await checkCopies(db.connection)).toMatchObject({ scanned: 3, stale: 0 });
  });
});

describe('chains', () => {
  const over = (ref, foreignField, declaration) => rollup({ ref, foreignField, ...declaration });
  const copying = (ref, copy) => ({ type: ObjectId, ref, dereference: { copy } });

  test('run from a copy through two rollups to a copy', async () => {
    const Product = db.model('Product', schemaOf({ price: Number }));
    const Line = db.model('Line', schemaOf({ order: ObjectId, product: copying('Product', ['price']), price: Number }));
    const Order = db.model(
      'Order',
      schemaOf({
        customer: copying('Customer', ['spent']),
        spent: Number,
        total: over('Line', 'order', { sum: 'price' }),
      }),
    );
    const Customer = db.model('Customer', schemaOf({ spent: over('Order', 'customer', { sum: 'total' }) }));
    const [product, customer] = [await Product.create({ price: 2 }), await Customer.create({})];
    const _id = newId();
    await Line.create({ order: _id, product });
    const [order] = await Order.insertMany([{ _id, customer }, { customer }]);
    const all = async () => [
      await column(Order, 'total'),
      await column(Customer, 'spent'),
      await column(Order, 'spent'),
    ];
    expect(await all()).toEqual([[2, 0], [2], [2, 2]]);
    await Line.create({ order, product });
    await product.set({ price: 5 }).save();
    expect(await all()).toEqual([[10, 0], [10], [10, 10]]);
    await Product.collection.updateOne({}, { $set: { price: 1 } });
    await repairCopies(db.connection);
    expect(await all()).toEqual([[2, 0], [2], [2, 2]]);
    await order.deleteOne();
    expect(await all()).toEqual([[0], [0], [0]]);
  });

  test('follow a foreign field that is a copy', async () => {
    const City = db.model('City', schemaOf({ n: over('Review', 'city', count) }));
    const Store = db.model('Store', schemaOf({ city: ObjectId }));
    const Review = db.model('Review', schemaOf({ store: copying('Store', ['city']), city: ObjectId }));
    const [here, there] = await City.insertMany([{}, {}]);
    const [store, other] = await Store.insertMany([{ city: here }, { city: here }]);
    await Review.insertMany([{ store }, { store }]);
    await store.set({ city: there }).save();
    expect(await column(City, 'n')).toEqual([0, 2]);
    await Review.updateOne({}, { store: other._id });
    expect(await column(City, 'n')).toEqual([1, 1]);
  });

  test('let a model count its own children, even in a ring', async () => {
    const own = (declaration) => over('Node', 'parent', declaration);
    const Node = db.model(
      'Node',
      schemaOf({ _id: Number, parent: Number, children: own(count), grandchildren: own({ sum: 'children' }) }),
    );
    await Node.insertMany([{ _id: 1 }, { _id: 2, parent: 1 }, { _id: 3, parent: 2 }, { _id: 4, parent: 2 }]);
    const all = async () => [await column(Node, 'children'), await column(Node, 'grandchildren')];
    expect(await all()).toEqual([
      [1, 2, 0, 0],
      [2, 0, 0, 0],
    ]);
    await Node.updateOne({ _id: 1 }, { parent: 3 });
    expect(await all()).toEqual([
      [1, 2, 1, 0],
      [2, 1, 1, 0],
    ]);
  });
});

test('within counts only the children of the same tenant, as either side changes', async () => {
  const tenant = { tenant: String };
  const models = stores(db, { declaration: { within: 'tenant' }, store: tenant, review: tenant });
  const { Store, Review } = models;
  const counts = () => expectTrue(models, (review, store) => review.tenant === store.tenant);
  const _id = newId();
  await Review.create([
    { store: _id, tenant: '$a', stars: 1 },
    { store: _id, tenant: 'b', stars: 2 },
  ]);
  const store = await Store.create({ _id, tenant: '$a' });
  expect([store.total, await counts()]).toEqual([1, [1]]);
  for (const [write, expected] of [
    [() => Review.create({ store, tenant: 'b', stars: 4 }), 1],
    [() => store.set({ tenant: 'b' }).save(), 2],
    [() => Review.updateMany({ tenant: 'b' }, { tenant: 'c' }), 0],
    [() => Store.updateMany({}, { $unset: { tenant: 1 } }), 0],
    [() => Review.create({ store, stars: 8 }), 1],
  ]) {
    await write();
    expect(await counts()).toEqual([expected]);
  }
  expect(store.total).toBe(6);
  const sent = await db.commands(() => Review.create({ store, stars: 1 }));
  expect([sent.length, (await checkCopies(Store)).stale]).toEqual([4, 0]);
});

test("sync: 'worker' leaves a child's write alone, and still counts for a new parent", async () => {
  const { Store, Review } = compile({ n: rollup({ ...count, sync: 'worker' }) }, {});
  const _id = newId();
  expect(await db.commands(() => Review.create({ store: _id }))).toHaveLength(1);
  expect((await Store.create({ _id })).n).toBe(1);
});

test('a global plugin serves a child that is given as a Model of another database', async () => {
  const connection = await db.open(new mongoose.Mongoose().plugin(dereference));
  const { Schema: Own } = connection.base;
  const Review = connection.useDb(db.connection.name).model('Review', new Own({ store: Own.ObjectId }));
  const Store = connection.model('Store', new Own({ n: rollup({ ref: Review, ...count }) }));
  await Review.create({ store: await Store.create({}) });
  expect(await column(Store, 'n')).toEqual([1]);
});

test('check counts stale parents, and repair backfills them', async () => {
  const models = stores(db);
  const { a } = await seed(models);
  await models.Store.collection.updateMany({}, { $unset: { rating: 1 } });
  await models.Store.collection.updateOne({ _id: a }, { $set: { count: 9 } });
  const { samples, ...counts } = await checkCopies(models.Store);
  expect(counts).toEqual({ scanned: 2, stale: 2, orphaned: 0 });
  expect(samples).toContainEqual({ model: 'Store', id: a, path: 'count', expected: 2, actual: 9 });
  expect(await repairCopies(models.Store, { filter: { name: 'B' } })).toMatchObject({ scanned: 1, repaired: 1 });
  expect(await repairCopies(db.connection)).toMatchObject({ scanned: 2, stale: 1, repaired: 1 });
  await expectTrue(models);
});

describe('a bad declaration', () => {
  const review = { stars: Number, text: String, tags: [Number], map: { type: Map, of: ObjectId } };
  const INVALID = 'INVALID_DECLARATION';

  test.each([
    [{ type: Number, rollup: true }, /Give an object/],
    [rollup({}), /has no operation/],
    [rollup({ ...count, sum: 'stars' }), /has count and sum/],
    [rollup({ ...count, foreignfield: 'x' }), /Did you mean 'foreignField'/],
    [rollup({ count: 'stars' }), /Give true/],
    [rollup({ sum: '$stars' }), /Give a path of the child/],
    [rollup({ ...count, ref: undefined }), /rollup.ref is undefined/],
    [rollup({ ...count, foreignField: 1 }), /rollup.foreignField is 1/],
    [rollup({ ...count, withDeleted: 'yes' }), /true or false/],
    [rollup({ ...count, sync: 'later' }), /'inline' or 'worker'/],
    [rollup({ ...count, match: () => ({}) }), /Give a filter/],
    [rollup({ ...count, match: { stars: undefined } }), /constant filter/],
    [rollup({ ...count, match: { $expr: { $lt: ['$at', '$$NOW'] } } }), /constant filter/],
    [rollup(count, String), /type String cannot take this count/],
    [rollup({ avg: 'stars' }, Number, { required: true }), /Remove required/],
    [rollup(count, [Number]), /Put it on a stored field with one value/],
  ])('fails as its model is compiled (%#)', (n, message) => {
    expect(() => db.model('Store', schemaOf({ n }))).toThrow(
      expect.objectContaining({ code: INVALID, model: 'Store', path: 'n', message: expect.stringMatching(message) }),
    );
  });

  test.each([
    [rollup({ sum: 'star' }), 'UNKNOWN_PATH', /Did you mean 'stars'/],
    [rollup({ ...count, foreignField: 'stor' }), 'UNKNOWN_PATH', /Did you mean 'store'/],
    [rollup({ ...count, match: { txt: 'x' } }), 'UNKNOWN_PATH', /Did you mean 'text'/],
    [rollup({ ...count, ref: 'Reviews' }), 'UNKNOWN_MODEL', /Did you mean 'Review'/],
    [rollup({ ...count, match: { stars: 'many' } }), INVALID, /cannot be cast by Review/],
    [rollup({ sum: 'text' }), INVALID, /Name a numeric path/],
    [rollup({ sum: 'tags' }), INVALID, /needs one value/],
    [rollup({ max: 'text' }), INVALID, /Declare it as String/],
    [rollup({ ...count, foreignField: 'map' }), INVALID, /lies in a Map/],
    [rollup({ ref: 'Store', foreignField: 'owner', sum: 'n' }), 'CIRCULAR_COPY', /Store.n <- Store.n/],
  ])('fails by its first use, and nothing is stored (%#)', async (n, code, message) => {
    const error = await errorOf(() =>
      compile({ n, owner: ObjectId }, review, { autoCreate: false, autoIndex: false }).Store.create({}),
    );
    expect(error).toMatchObject({ code, model: 'Store', path: 'n', message: expect.stringMatching(message) });
    expect(await db.connection.collection('stores').countDocuments()).toBe(0);
  });

  test.each([
    ['a copy', { copy: ['n'] }],
    ['a snapshot', { snapshot: ['n'] }],
    ['a copied object', { copy: ['stats'] }],
  ])('on a field that %s writes too is refused', (_name, dereference) => {
    const owner = { type: ObjectId, ref: 'Owner', dereference };
    expect(() => db.model('Store', schemaOf({ owner, n: rollup(count), stats: { n: rollup(count) } }))).toThrow(
      expect.objectContaining({ code: INVALID, model: 'Store', message: expect.stringMatching(/overlaps .* rollup/) }),
    );
  });

  test('that feeds itself through a copy is refused', async () => {
    const { Review } = compile(
      { n: rollup({ sum: 'seen' }) },
      { store: { type: ObjectId, ref: 'Store', dereference: { copy: { seen: 'n' } } }, seen: Number },
    );
    expect(await errorOf(() => Review.create({}))).toMatchObject({ code: 'CIRCULAR_COPY' });
  });

  test.each([
    ['child', schemaOf, (definition) => new Schema(definition), 'Store', /the child Review lacks the plugin/],
    ['parent', (definition) => new Schema(definition), schemaOf, 'Review', /this model lacks the plugin/],
  ])('whose %s lacks the plugin is named', async (_name, parent, child, writer, message) => {
    db.model('Store', parent({ n: rollup(count) }));
    db.model('Review', child({ store: ObjectId }));
    expect(await errorOf(() => db.connection.model(writer).create({}))).toMatchObject({
      code: 'PLUGIN_MISSING',
      model: 'Store',
      path: 'n',
      message: expect.stringMatching(message),
    });
  });
});
