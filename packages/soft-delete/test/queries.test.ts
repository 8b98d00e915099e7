import mongoose, { Schema } from 'mongoose';
import { mongooseMajor, useDatabase } from '../../../test/support/database';
import softDelete from '../src';
import { idsOf, softSchema, stored, storedOne, withCode } from './support';

const db = useDatabase();
const LIVE = ['false', 'none', 'null'];
const ALL = [...LIVE, 'true'];

async function seed(schema = softSchema({ n: Number }), connection = db.connection) {
  const Item = connection.model('Item', schema);
  await Item.collection.insertMany([
    { _id: 'true', n: 1, isDeleted: true },
    { _id: 'false', n: 1, isDeleted: false },
    { _id: 'null', n: 1, isDeleted: null },
    { _id: 'none', n: 1 },
  ]);
  return Item;
}

async function drain(query) {
  const docs = [];
  for await (const doc of query.cursor()) docs.push(doc);
  return docs;
}

describe.each([
  ['a query', async (query) => idsOf(await query)],
  ['a cursor', async (query) => idsOf(await drain(query))],
])('%s', (_name, run) => {
  it('takes false, null and no flag for live', async () => {
    expect(await run((await seed()).find())).toEqual(LIVE);
  });

  it('sees more on request, and the last request wins', async () => {
    const Item = await seed();
    expect(await run(Item.find().withDeleted())).toEqual(ALL);
    expect(await run(Item.find({}, null, { ignoreSoftDelete: true }))).toEqual(ALL);
    expect(await run(Item.find({}, null, { ignoreSoftDelete: false }))).toEqual(LIVE);
    expect(await run(Item.find().onlyDeleted())).toEqual(['true']);
    expect(await run(Item.find().onlyDeleted().withDeleted())).toEqual(ALL);
    expect(await run(Item.find().withDeleted().onlyDeleted())).toEqual(['true']);
    expect(await run(Item.find({ isDeleted: false }).onlyDeleted())).toEqual([]);
    expect(await run(Item.find())).toEqual(LIVE);
  });

  it.each([
    [{ isDeleted: true }, ['true']],
    [{ isDeleted: 'true' }, ['true']],
    [{ isDeleted: { $exists: true } }, ['false', 'null', 'true']],
    [{ $and: [{ n: 1 }, { $and: [{ isDeleted: true }] }] }, ['true']],
    [{ isDeleted: null }, ['none', 'null']],
    [{ isDeleted: undefined }, ['none', 'null']],
    [{ $or: [{ isDeleted: true }, { n: 1 }] }, LIVE],
    [{ $and: [{ $or: [{ isDeleted: true }] }] }, []],
    [{ $nor: [{ isDeleted: false }] }, ['none', 'null']],
  ])('with the filter %j gives %j', async (filter, expected) => {
    expect(await run((await seed()).find(filter))).toEqual(expected);
  });

  it('passes nothing on to its clones', async () => {
    const query = (await seed()).find({ $and: [{ n: 1 }] });
    await run(query);
    expect(await run(query.clone().withDeleted())).toEqual(ALL);
    expect(await run(query.clone().onlyDeleted())).toEqual(['true']);
    expect(await run(query.clone().where({ isDeleted: true }))).toEqual(['true']);
    expect(await run(query.clone())).toEqual(LIVE);
    expect(await query.clone().withDeleted().countDocuments()).toBe(4);
    expect(await query.clone().countDocuments()).toBe(3);
    const replaced = query.clone();
    replaced.setQuery({ $and: [{ n: 1 }, { isDeleted: true }] });
    expect(await run(replaced)).toEqual(['true']);
  });

  it('follows hooks that were added after the plugin', async () => {
    const schema = softSchema({ n: Number }).pre('find', function () {
      this.setQuery({ n: 1 });
      if (this.getOptions().comment === 'admin') this.withDeleted();
    });
    const Item = await seed(schema);
    expect(await run(Item.find())).toEqual(LIVE);
    expect(await run(Item.find().comment('admin'))).toEqual(ALL);
  });

  it('works under sanitizeFilter and strictQuery', async () => {
    const instance = new mongoose.Mongoose({ sanitizeFilter: true, strictQuery: 'throw' });
    const query = (await seed(undefined, await db.open(instance))).find({ n: 1 });
    expect(await run(query)).toEqual(LIVE);
    expect(await run(query.clone())).toEqual(LIVE);
  });

  it('refuses an opt-out that is not a boolean', async () => {
    const query = (await seed()).find({}, null, { ignoreSoftDelete: 'false' });
    await expect(run(query)).rejects.toEqual(withCode('INVALID_OPTION', /Item: ignoreSoftDelete is 'false'/));
  });
});

it('sends one command with the test that a partial index can serve', async () => {
  const Item = await seed(
    softSchema({ n: Number }).index(
      { n: 1 },
      { unique: false, partialFilterExpression: { isDeleted: { $in: [false, null] } } },
    ),
  );
  await Item.init();
  const sent = await db.commands(() => Item.find({ n: 1 }));
  expect(sent.map(({ command }) => command.filter)).toEqual([{ n: 1, isDeleted: { $in: [false, null] } }]);
  expect(JSON.stringify((await Item.find({ n: 1 }).explain()).queryPlanner.winningPlan)).toContain('"isPartial":true');
});

it("leaves the caller's filters, operations and options as they were", async () => {
  const Item = await seed();
  const make = () => ({
    filter: { $and: [{ n: 1 }], isDeleted: null },
    typed: { _id: { $in: ['none'] }, n: { $gt: '0' } },
    operations: [{ updateMany: { filter: { n: 1 }, update: { $set: { n: 1 } } } }],
    options: { session: null },
  });
  const given = make();
  const query = Item.find(given.filter);
  await query;
  await drain(Item.find(given.filter));
  await Item.bulkWrite(given.operations, given.options);
  for (const call of ['softDelete', 'restore', 'purge']) await Item[call](given.typed, given.options);
  expect(given).toEqual(make());
  expect(query.getFilter()).toEqual(make().filter);
});

it('leaves requireFilter in force, where Mongoose has it', async () => {
  const Item = await seed();
  const Plain = db.model('Plain', new Schema({ n: Number }));
  const outcome = (query) =>
    query.then(
      () => 'runs',
      ({ message }) => message,
    );
  const options = { requireFilter: true };
  const expected = await outcome(Plain.deleteMany({}, options));
  if (mongooseMajor > 8) expect(expected).toMatch(/requireFilter/);
  expect(await outcome(Item.deleteMany({}, options))).toBe(expected);
  expect(await outcome(Item.deleteMany({}, options).onlyDeleted())).toBe(expected);
  expect(await outcome(Item.updateMany({}, { n: 2 }, options))).toBe(expected);
  expect(await stored(Item)).toHaveLength(expected === 'runs' ? 0 : 4);
});

it.each([['hard'], ['soft']])(
  'treats a null or malformed filter as plain Mongoose does, with %s deletes',
  async (deletes) => {
    const Item = await seed(softSchema({ n: Number }, { deletes }));
    const Plain = db.model('Plain', new Schema({ _id: String, n: Number }));
    await Plain.collection.insertMany(LIVE.map((_id) => ({ _id, n: 1 })));
    const outcome = (call) => call.then(JSON.stringify, () => 'fails');
    for (const call of [
      (model) => model.find(null).select('_id').sort('_id'),
      (model) => model.findOne(null).select('_id').sort('-_id'),
      (model) => drain(model.find(null).select('_id').sort('_id')),
      (model) => model.countDocuments(null),
      (model) => model.distinct('_id', null),
      (model) => model.updateMany(null, { n: 2 }),
      (model) => model.bulkWrite([{ updateMany: { update: { n: 3 } } }]),
      (model) => model.deleteMany({ $and: [] }),
      (model) => model.findOneAndDelete(null).select('n'),
      (model) => model.deleteMany(null),
    ]) {
      expect([`${call}`, await outcome(call(Item))]).toEqual([`${call}`, await outcome(call(Plain))]);
    }
  },
);

it('lets writes opt out', async () => {
  const Item = await seed();
  expect((await Item.updateMany({}, { n: 2 }).withDeleted()).modifiedCount).toBe(4);
  expect((await Item.updateMany({}, { n: 3 }, { ignoreSoftDelete: true })).modifiedCount).toBe(4);
  const update = (filter) => [{ updateMany: { filter, update: { $inc: { n: 1 } } } }];
  expect((await Item.bulkWrite(update({}), { ignoreSoftDelete: true })).modifiedCount).toBe(4);
  expect((await Item.bulkWrite(update({ isDeleted: true }))).modifiedCount).toBe(1);
  expect((await Item.deleteMany().onlyDeleted()).deletedCount).toBe(1);
  expect(idsOf(await stored(Item))).toEqual(LIVE);
});

it('passes no opt-out down to populate, which takes its own', async () => {
  await seed();
  const Box = db.model('Box', softSchema({ items: [{ type: String, ref: 'Item' }] }));
  await Box.create({ _id: 'box', items: ALL });
  expect(idsOf((await Box.findOne().withDeleted().populate('items')).items)).toEqual(LIVE);
  const box = await Box.findOne().populate({ path: 'items', options: { ignoreSoftDelete: true } });
  expect(idsOf(box.items)).toEqual(ALL);
});

it('loses no id of a deleted target when a populated holder is saved', async () => {
  await seed();
  const ref = { type: String, ref: 'Item' };
  const Box = db.model('Box', new Schema({ name: String, top: ref, items: [ref] }));
  const { _id } = await Box.create({ top: 'true', items: ['true', 'false', 'null'] });
  const load = () => Box.findOne().populate('top items');
  await (await load()).set({ name: 'x' }).save();
  const pushed = await load();
  pushed.items.push('none');
  await pushed.save();
  const pulled = await load();
  pulled.items.pull('false');
  await pulled.save();
  expect(await storedOne(Box, _id)).toMatchObject({ name: 'x', top: 'true', items: ['true', 'null', 'none'] });
});

it('upserts a live document beside a deleted one, or fails on a unique index', async () => {
  const Item = await seed();
  await Item.collection.updateOne({ _id: 'true' }, { $set: { n: 7 } });
  await Item.updateOne({ n: 7 }, { $setOnInsert: { _id: 'a' } }, { upsert: true });
  await Item.bulkWrite([{ updateOne: { filter: { _id: 'b' }, update: { n: 7 }, upsert: true } }]);
  expect(await Item.find({ n: 7 }).sort('_id').lean()).toEqual([
    { _id: 'a', n: 7, isDeleted: false },
    { _id: 'b', n: 7, isDeleted: false },
  ]);
  await expect(Item.updateOne({ _id: 'true' }, { n: 8 }, { upsert: true })).rejects.toMatchObject({ code: 11000 });
});

it('does not filter what the docs list as unfiltered', async () => {
  const hook = jest.fn(async () => {});
  const Item = await seed(softSchema({ n: Number }).pre('countDocuments', () => hook()));
  expect(await Item.estimatedDocumentCount()).toBe(4);
  expect(await Item.collection.countDocuments()).toBe(4);
  const count = await Item.countDocuments({}, { middleware: false });
  // Mongoose has this option from a release of version 9 on.
  const reached = hook.mock.calls.length > 0 ? 3 : 4;
  expect(count).toBe(reached);
  const operations = [{ updateMany: { filter: {}, update: { n: 2 } } }];
  expect((await Item.bulkWrite(operations, { middleware: false })).matchedCount).toBe(reached);
});

it('filters a query that waits for its connection', async () => {
  await seed();
  const connection = mongoose.createConnection();
  const Item = connection.model('Item', new Schema({ _id: String }).plugin(softDelete));
  const waiting = Promise.all([Item.find().exec(), drain(Item.find()), Item.softDelete({ _id: 'true' })]);
  await connection.openUri(process.env.MONGODB_URI, { dbName: db.connection.name });
  try {
    const [found, streamed, { deletedCount }] = await waiting;
    expect([idsOf(found), idsOf(streamed), deletedCount]).toEqual([LIVE, LIVE, 0]);
    await Item.init();
  } finally {
    await connection.close();
  }
});
