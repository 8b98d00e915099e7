import { useDatabase } from '../../../test/support/database';
import { auto, json, PEOPLE, people, plain, ref, seeded } from './support';

const db = useDatabase();
const finds = (sent) => sent.filter(({ name }) => name === 'find').length;
const rows = (length) => Array.from({ length }, (_, _id) => ({ _id, lead: (_id % 3) + 1, other: 1 }));
const names = (length) => rows(length).map(({ lead }) => PEOPLE[lead - 1].name);
const band = () => auto({ title: String, lead: ref('Person'), other: ref('Person', false) });

async function bands(length, schema = band()) {
  await people(db);
  return seeded(db, 'Band', schema, rows(length));
}

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

const ways = {
  'for await': (query) => all(query),
  next: async (query) => {
    const [cursor, items] = [query.cursor(), []];
    for (let item; (item = await cursor.next());) items.push(item);
    return items;
  },
  eachAsync: async (query) => {
    const items = [];
    await query.cursor().eachAsync((item) => void items.push(item), { parallel: 4 });
    return items;
  },
  stream: (query) => {
    const items = [];
    const cursor = query.cursor().on('data', (item) => items.push(item));
    return new Promise((resolve, reject) => cursor.on('end', () => resolve(items)).on('error', reject));
  },
};

test.each(Object.keys(ways))('fills by %s a batch at a time, hydrated and lean', async (way) => {
  const Band = await bands(250);
  for (const query of [Band.find(), Band.find().lean({ autopopulate: true })]) {
    let items;
    expect(finds(await db.commands(async () => (items = await ways[way](query))))).toBe(3);
    expect(items.map(({ lead }) => lead.name)).toEqual(names(250));
  }
});

test('follows batchSize, and remembers nothing between batches', async () => {
  const Band = await bands(9);
  const cursor = Band.find().cursor({ batchSize: 3 });
  const first = await cursor.next();
  await db.connection.model('Person').updateOne({ _id: 1 }, { name: 'New' });
  let rest;
  expect(finds(await db.commands(async () => (rest = await all(cursor))))).toBe(2);
  expect([first, rest[2]].map(({ lead }) => lead.name)).toEqual(['Ann', 'New']);
});

test('runs init and post hooks once per document, filled, with the real query', async () => {
  const [inits, posts] = [[], []];
  const schema = band().post('init', (doc) => void inits.push(doc._id));
  schema.post('find', function (docs) {
    posts.push([this, docs.map(({ lead }) => lead.name)]);
  });
  const query = (await bands(3, schema)).find();
  await all(query);
  expect(inits).toEqual([0, 1, 2]);
  expect(posts.map(([self, found]) => [self === query, found])).toEqual(names(3).map((name) => [true, [name]]));
});

test('gives what find() gives, with select, the caller’s populate, transforms and a session', async () => {
  const Band = await bands(3);
  const session = await db.connection.startSession();
  const query = () => Band.find().select('title').populate('other').populate('lead', 'age').session(session);
  const items = await all(
    query()
      .cursor()
      // Mongoose 8.10 maps the `null` that ends a cursor too, and would never stop on an object.
      .map((doc) => doc && { doc }),
  );
  expect(json(items.map(({ doc }) => doc))).toEqual(json(await query()));
  const { doc } = items[0];
  expect(json(doc)).toEqual({ _id: 0, lead: { _id: 1, age: 30 }, other: PEOPLE[0] });
  expect([doc.populated('lead'), doc.isModified(), doc.isNew, doc.$session() === session]).toEqual([
    1,
    false,
    false,
    true,
  ]);
  await session.endSession();
});

test('fills discriminators, and heeds the opt-out', async () => {
  const Band = await bands(0);
  await Band.discriminator('Duo', plain({ second: ref('Person') })).create({ _id: 1, second: 2 });
  expect((await all(Band.find()))[0].second.name).toBe('Bob');
  expect((await all(Band.find().cursor({ autopopulate: false })))[0].second).toBe(2);
  expect((await all(Band.find().lean()))[0].second).toBe(2);
});

test('serves calls of next() that overlap, rewinds and closes', async () => {
  const cursor = (await bands(5)).find().cursor({ batchSize: 2 });
  const ids = async (count) =>
    (await Promise.all(Array.from({ length: count }, () => cursor.next()))).map((doc) => doc._id);
  expect(await ids(3)).toEqual([0, 1, 2]);
  cursor.rewind();
  expect(await ids(2)).toEqual([0, 1]);
  await cursor.close();
  expect((await cursor.getDriverCursor()).closed).toBe(true);
});

test('a tailable cursor hands over each document as it comes', async () => {
  await people(db);
  const Log = await seeded(db, 'Log', auto({ by: ref('Person') }, {}, { capped: 4096 }), [{ _id: 1, by: 1 }]);
  const cursor = Log.find().tailable(true, { awaitData: true }).cursor();
  expect((await cursor.next()).by.name).toBe('Ann');
  const next = cursor.next();
  await Log.collection.insertOne({ _id: 2, by: 2 });
  expect((await next).by.name).toBe('Bob');
  await cursor.close();
});

test('a batch that fails is never passed over', async () => {
  let fails = true;
  const person = plain().pre('find', async () => {
    if (fails) throw new Error('refused');
  });
  await people(db, person);
  const cursor = (await seeded(db, 'Band', band(), rows(4))).find().cursor({ batchSize: 2 });
  await expect(cursor.next()).rejects.toThrow('refused');
  fails = false;
  await expect(cursor.next()).rejects.toThrow('refused');
  await cursor.close();
});
