import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { auto, json, PEOPLE, people, plain, ref, seeded } from './support';

const db = useDatabase();
const [ann, bob, cy] = PEOPLE;
const LEAN = { autopopulate: true };
const asked = (sent, path = '_id') =>
  sent.slice(1).map(({ collection, command }) => [collection, command.filter[path].$in]);

const mails = (from = true, to = from, connection = db) =>
  seeded(connection, 'Mail', auto({ from: ref('Person', from), to: [ref('Person', to)] }), [
    { _id: 1, from: 1, to: [1, 2] },
    { _id: 2, from: 1, to: [3] },
  ]);

describe.each([
  ['lacks', plain],
  ['has', auto],
])('when the target %s the plugin', (_name, schemaOf) => {
  const person = () => schemaOf({ name: String, age: Number });

  test.each([true, { select: 'name', match: { age: { $gt: 1 } } }, { options: { sort: { age: 1 } } }])(
    'paths with the options %j share one query',
    async (option) => {
      await people(db, person());
      const Mail = await mails(option, structuredClone(option));
      const sent = asked(await db.commands(() => Mail.find()));
      expect(sent.map(([collection, ids]) => [collection, ids.sort()])).toEqual([['people', [1, 2, 3]]]);
    },
  );

  test('virtuals on one foreign field share one query', async () => {
    await people(db, person());
    const schema = auto({ low: Number, high: Number });
    for (const path of ['low', 'high']) {
      schema.virtual(`${path}s`, { ref: 'Person', localField: path, foreignField: 'age', autopopulate: true });
    }
    const Range = await seeded(db, 'Range', schema, [{ _id: 1, low: 20, high: 40 }]);
    expect(await Range.findOne().lean(LEAN)).toMatchObject({ lows: [bob], highs: [cy] });
    expect(asked(await db.commands(() => Range.findOne()), 'age')).toEqual([['people', [20, 40]]]);
    expect((await Range.findOne()).lows[0].constructor).toBe(db.connection.model('Person'));
  });

  test('paths with other options do not', async () => {
    await people(db, person());
    const Mail = await mails({ select: 'name' }, { match: { age: 30 } });
    expect(await Mail.findOne().lean(LEAN)).toEqual({ _id: 1, from: { _id: 1, name: 'Ann' }, to: [ann] });
    expect(await db.commands(() => Mail.find())).toHaveLength(3);
  });

  test('the target’s hooks run, and shape each object exactly once', async () => {
    const schema = person();
    schema.pre('find', function () {
      this.where({ age: { $gte: 30 } });
    });
    schema.pre('init', (row) => void (row.name += ' raw'));
    schema.post('init', (doc) => void (doc.name += ' init'));
    schema.post('find', (docs) => docs.forEach((doc) => (doc.name += ' found')));
    await people(db, schema);
    const Mail = await mails();
    const names = ({ from, to }) => [from, ...to].map(({ name }) => name);
    expect(names(await Mail.findOne())).toEqual(Array(2).fill('Ann raw init found'));
    expect(names(await Mail.findOne().lean(LEAN))).toEqual(Array(2).fill('Ann found'));
    expect(await db.commands(() => Mail.findOne())).toHaveLength(2);
  });

  test.each([
    ['limits', (query) => query.sort('-age').limit(1)],
    ['rewrites the filter of', (query) => query.setQuery({ $and: [query.getFilter()] })],
  ])('a hook that %s the query has the effect that it has on populate()', async (_what, change) => {
    const schema = person().pre('find', function () {
      change(this);
    });
    await people(db, schema);
    const Mail = await mails();
    const byHand = await Mail.find({}, null, { autopopulate: false }).populate('from to');
    expect(json(await Mail.find())).toEqual(json(byHand));
  });

  test('a hook that throws fails the query, and leaves no other waiting', async () => {
    let calls = 0;
    const schema = person().pre('find', async () => {
      if (++calls === 2) throw new Error('refused');
    });
    await people(db, schema);
    await expect((await mails()).find()).rejects.toThrow('refused');
  });
});

test('there is one object per level, path and id', async () => {
  await seeded(db, 'Person', plain({ name: String, data: 'Mixed' }), [{ _id: 1, name: 'Ann', data: { tags: ['a'] } }]);
  const Mail = await mails();
  for (const [first, second] of [await Mail.find(), await Mail.find().lean(LEAN)]) {
    expect(first.from).toBe(second.from);
    first.from.name = 'Edited';
    first.from.data.tags.push('b');
    expect(json(first.to[0])).toEqual({ _id: 1, name: 'Ann', data: { tags: ['a'] } });
  }
});

test('dates and binary data are not shared between paths either', async () => {
  await db.model('Person', plain({ born: Date, photo: Buffer })).create({ _id: 1, born: 5, photo: Buffer.from([1]) });
  const { from, to } = await (await mails()).findOne().lean(LEAN);
  from.born.setTime(6);
  from.photo.buffer[0] = 2;
  expect([to[0].born.getTime(), [...to[0].photo.buffer]]).toEqual([5, [1]]);
});

test('a document is fetched once in an operation, and again in the next', async () => {
  const rows = [1, 2, 3].map((_id) => ({ _id, friends: [1, 2, 3, 9].filter((id) => id !== _id) }));
  const Node = await seeded(db, 'Node', auto({ friends: [ref('Node')] }), rows);
  for (let round = 0; round < 2; round++) {
    expect(asked(await db.commands(() => Node.findById(1)))).toEqual([
      ['nodes', [2, 3, 9]],
      ['nodes', [1]],
    ]);
  }
});

test('a sorted path is in order though its targets were fetched at different levels', async () => {
  const rows = [
    { _id: 1, rank: 3, all: [2] },
    { _id: 2, rank: 2, all: [1, 2, 3] },
    { _id: 3, rank: 1, all: [] },
  ];
  const schema = auto({ rank: Number, all: [ref('Node', { maxDepth: 2, options: { sort: { rank: 1 } } })] });
  const node = await (await seeded(db, 'Node', schema, rows)).findById(1);
  expect(node.all[0].all.map(({ _id }) => _id)).toEqual([3, 2, 1]);
});

test.each([true, { options: { sort: { _id: 1 } } }])('two self-refs cost two finds per level: %j', async (option) => {
  let finds = 0;
  const schema = auto({ left: ref('Node', option), right: ref('Node', option) }).pre('find', () => void finds++);
  const rows = Array.from({ length: 20 }, (_, id) => ({ _id: id, left: (id * 2) % 20, right: (id * 2 + 1) % 20 }));
  const Node = await seeded(db, 'Node', schema, rows);
  const sent = await db.commands(() => Node.findById(1));
  expect(finds).toBe(20);
  expect(sent.length).toBeLessThanOrEqual(6);
});

test('four refs to people who have a team take three queries', async () => {
  await seeded(db, 'Team', plain(), [{ _id: 1 }, { _id: 2 }]);
  const seen = [];
  const person = auto({ team: ref('Team') }).post(
    'find',
    (docs) => void seen.push(...docs.map(({ team }) => team._id)),
  );
  await seeded(
    db,
    'Person',
    person,
    [1, 2, 3, 4].map((_id) => ({ _id, team: (_id % 2) + 1 })),
  );
  const fields = { a: ref('Person'), b: ref('Person'), c: ref('Person'), d: ref('Person') };
  const Task = await seeded(db, 'Task', auto(fields), [{ _id: 1, a: 1, b: 2, c: 3, d: 4 }]);
  expect((await db.commands(() => Task.find())).map(({ collection }) => collection)).toEqual([
    'tasks',
    'people',
    'teams',
  ]);
  expect(seen).toEqual([2, 1, 2, 1]);
});

test('a match function still finds ids in the targets', async () => {
  await seeded(db, 'Pet', auto({ owner: ref('Owner', { maxDepth: 2 }) }), [
    { _id: 1, owner: 1 },
    { _id: 2, owner: 2 },
  ]);
  const schema = auto({ pets: [ref('Pet', { match: (owner) => ({ owner: owner._id }) })] });
  const Owner = await seeded(db, 'Owner', schema, [
    { _id: 1, pets: [1, 2] },
    { _id: 2, pets: [1, 2] },
  ]);
  expect((await Owner.find()).map(({ pets }) => pets.map(({ owner }) => owner._id))).toEqual([[1], [2]]);
});

test.each([true, { options: { sort: { _id: 1 } } }])('ids of 20 MB go out in several commands: %j', async (option) => {
  const ids = Array.from({ length: 2000 }, (_, index) => String(index).padEnd(10_000, 'x'));
  await seeded(
    db,
    'Long',
    new Schema({ _id: String }),
    ids.map((_id) => ({ _id })),
  );
  const schema = auto({ one: { type: String, ref: 'Long', autopopulate: option } });
  const Holder = await seeded(
    db,
    'Holder',
    schema,
    ids.map((one, _id) => ({ _id, one })),
  );
  let found;
  const sent = await db.commands(async () => (found = await Holder.find().lean(LEAN)));
  expect(found.every(({ _id, one }) => one._id === ids[_id])).toBe(true);
  expect(Math.max(...sent.map(({ command }) => command.filter?._id?.$in.length ?? 0))).toBeLessThan(500);
});

test('works under sanitizeFilter', async () => {
  const connection = await db.open(new mongoose.Mongoose({ sanitizeFilter: true }));
  await people(connection);
  const Mail = await mails(true, { match: { age: mongoose.trusted({ $gt: 25 }) } }, connection);
  expect(json(await Mail.findOne())).toEqual({ _id: 1, from: ann, to: [ann] });
});

describe.each(['explicit', 'ambient'])('in an %s transaction', (kind) => {
  test('every read has the session, sees its writes and runs alone', async () => {
    const connection = await db.open(new mongoose.Mongoose({ transactionAsyncLocalStorage: kind === 'ambient' }));
    const Log = await seeded(connection, 'Log', plain(), []);
    const logged = (schema) =>
      schema.pre('find', async function () {
        await Log.findOne({}, null, kind === 'ambient' ? {} : { session: this.getOptions().session });
      });
    const Pet = await seeded(connection, 'Pet', logged(auto({ owner: ref('Person') })), []);
    await people(connection, logged(plain({ name: String, age: Number })));
    const fields = { a: ref('Person'), b: ref('Person', { select: 'age' }), c: ref('Pet') };
    const anyOf = { type: Number, refPath: 'kind', autopopulate: { options: { limit: 1 } } };
    const Mix = await seeded(connection, 'Mix', auto({ ...fields, kind: String, d: anyOf }), [
      { _id: 1, a: 1, b: 2, c: 1, kind: 'Pet', d: 1 },
      { _id: 2, kind: 'Person', d: 2 },
    ]);

    let open = 0;
    let most = 0;
    connection.getClient().on('commandStarted', () => (most = Math.max(most, ++open)));
    connection.getClient().on('commandSucceeded', () => open--);
    const sent = await db.commands(() =>
      connection.transaction(async (session) => {
        const options = kind === 'ambient' ? {} : { session };
        await Pet.create([{ _id: 1, owner: 3 }], options);
        const [first, second] = await Mix.find({}, null, options);
        expect([first.c.owner.name, first.d.owner.name, second.d.name]).toEqual(['Cy', 'Cy', 'Bob']);
        for await (const mix of Mix.find({ _id: 1 }, null, options)) expect(mix.c.owner.name).toBe('Cy');
      }),
    );
    expect(sent.filter(({ command }) => command.txnNumber === undefined)).toEqual([]);
    expect(most).toBe(1);
  });
});
