import mongoose, { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import autopopulate from '../src';
import { auto, json, PEOPLE, people, plain, ref, seeded, sub } from './support';

const db = useDatabase();
const [ann, bob, cy] = PEOPLE;
const LEAN = { autopopulate: true };

/** The first document, hydrated and lean, which must agree. */
async function read(model) {
  const lean = json(await model.findOne().lean(LEAN));
  const hydrated = json(await model.findOne());
  expect(hydrated).toMatchObject(lean);
  return lean;
}

describe('places', () => {
  const seat = () => sub({ user: ref('Person') });
  test.each([
    ['a path', () => ref('Person'), 1, ann],
    ['any truthy value', () => ref('Person', 'yes'), 1, ann],
    ['a falsy value', () => ref('Person', 0), 1, 1],
    ['an element', () => [ref('Person')], [2, 1, 2], [bob, ann, bob]],
    ['an array', () => ({ type: [Number], ref: 'Person', autopopulate: true }), [3], [cy]],
    ['an array of refs', () => ({ type: [{ type: Number, ref: 'Person' }], autopopulate: true }), [3], [cy]],
    ['an array of id arrays', () => [[ref('Person')]], [[1, 9], [], [3, 2]], [[ann], [], [cy, bob]]],
    ['a nested object', () => ({ a: { b: ref('Person') } }), { a: { b: 1 } }, { a: { b: ann } }],
    ['a subdocument', seat, { user: 1 }, { user: ann }],
    ['a document array', () => [seat()], [{ user: 1 }, {}, { user: 9 }], [{ user: ann }, {}, { user: null }]],
    ['nested document arrays', () => [sub({ in: [seat()] })], [{ in: [{ user: 2 }] }], [{ in: [{ user: bob }] }]],
    ['an array of document arrays', () => [[seat()]], [[{ user: 2 }]], [[{ user: bob }]]],
    ['a Map of ids', () => ({ type: Map, of: ref('Person') }), { a: 1, b: 9 }, { a: ann, b: null }],
    ['a Map of id arrays', () => ({ type: Map, of: [ref('Person')] }), { a: [1, 2] }, { a: [ann, bob] }],
    ['a Map of subdocuments', () => ({ type: Map, of: seat() }), { a: { user: 3 } }, { a: { user: cy } }],
    ['a Mixed id', () => ({ type: 'Mixed', ref: 'Person', autopopulate: true }), 1, ann],
    ['Mixed ids', () => ({ type: 'Mixed', ref: 'Person', autopopulate: true }), [2, 1], [bob, ann]],
    [
      'a subdocument with its own ref',
      () => ({ type: plain({ name: String }), ref: 'Person', autopopulate: true }),
      { _id: 1, name: 'stale' },
      ann,
    ],
  ])('fills %s', async (_name, field, stored, filled) => {
    await people(db);
    const Holder = await seeded(db, 'Holder', auto({ x: field() }), [{ _id: 1, x: stored }]);
    expect((await read(Holder)).x).toEqual(filled);
  });

  test('fills a path that was added after plugin()', async () => {
    await people(db);
    const schema = auto();
    schema.add({ lead: ref('Person') });
    expect((await read(await seeded(db, 'Band', schema, [{ _id: 1, lead: 1 }]))).lead).toEqual(ann);
  });

  test('fills populate virtuals: many, one, a count and one in a subdocument', async () => {
    await people(db);
    const seat = sub({ age: Number }, { toJSON: { virtuals: true }, id: false });
    const options = { ref: 'Person', localField: 'age', foreignField: 'age', autopopulate: true };
    seat.virtual('user', { ...options, justOne: true });
    const schema = auto({ age: [Number], seats: [seat] }, {}, { toJSON: { virtuals: true } });
    schema.virtual('peers', options);
    schema.virtual('total', { ...options, count: true });
    const Club = await seeded(db, 'Club', schema, [{ _id: 1, age: [20, 30], seats: [{ age: 40 }] }]);
    expect(await read(Club)).toMatchObject({ peers: [bob, ann], total: 2, seats: [{ user: cy }] });
  });

  test.each([true, { match: () => ({}) }])('fills every level of a self-containing schema: %j', async (option) => {
    await people(db);
    const reply = sub({ by: ref('Person', option) });
    reply.add({ replies: [reply] });
    const stored = [{ by: 1, replies: [{ by: 2, replies: [{ by: 3, replies: [] }] }] }];
    const Post = await seeded(db, 'Post', auto({ replies: [reply] }), [{ _id: 1, replies: stored }]);
    expect((await read(Post)).replies).toEqual([
      { by: ann, replies: [{ by: bob, replies: [{ by: cy, replies: [] }] }] },
    ]);
    expect(await db.commands(() => Post.findOne())).toHaveLength(2);
  });

  test.each([true, { match: () => ({}) }])(
    'gives embedded discriminators that share a field name their own model: %j',
    async (option) => {
      await people(db);
      await seeded(db, 'Pet', plain({ name: String }), [{ _id: 1, name: 'Rex' }]);
      const schema = auto({ events: [sub({}, { discriminatorKey: 'kind' })] });
      schema.path('events').discriminator('Met', sub({ who: ref('Person', option) }));
      schema.path('events').discriminator('Fed', sub({ who: ref('Pet', option) }));
      schema.path('events').discriminator('Saw', sub({ who: ref('Person', false) }));
      const events = ['Met', 'Fed', 'Saw'].map((kind) => ({ kind, who: 1 }));
      const Day = await seeded(db, 'Day', schema, [{ _id: 1, events }]);
      expect((await read(Day)).events.map(({ who }) => who)).toEqual([ann, { _id: 1, name: 'Rex' }, 1]);
    },
  );

  test('works on the top schema and a child, twice, or for all schemas', async () => {
    const instance = new mongoose.Mongoose().plugin(autopopulate);
    const connection = await db.open(instance);
    await people(connection);
    const child = sub({ user: ref('Person') }).plugin(autopopulate);
    const Desk = await seeded(connection, 'Desk', auto({ child }).plugin(autopopulate), [
      { _id: 1, child: { user: 1 } },
    ]);
    expect((await read(Desk)).child.user).toEqual(ann);
    expect(await db.commands(() => Desk.findOne())).toHaveLength(2);
    expect(await db.commands(() => Desk.create({ _id: 2, child: { user: 2 } }))).toHaveLength(2);
  });
});

describe('ids', () => {
  const uuid = '0b6f1d1e-5d0c-4b5e-9f55-0c1c7d3a2a11';
  test.each([
    ['ObjectId', 'ObjectId', new Types.ObjectId()],
    ['String', 'ObjectId', new Types.ObjectId().toString()],
    ['String', 'String', '__proto__'],
    ['String', 'String', '$name'],
    ['String', 'Number', '7'],
    ['Number', 'Number', 0],
    ['UUID', 'UUID', uuid],
    ['Buffer', 'Buffer', Buffer.from([255, 0, 254])],
    ['Date', 'Date', new Date(1234)],
    ['BigInt', 'BigInt', 2n ** 60n],
    ['Decimal128', 'Decimal128', '1.5'],
    ['Mixed', 'Mixed', { shop: 1, number: 2 }],
  ])('a %s ref finds a %s id', async (refType, idType, id) => {
    await db.model('Target', new Schema({ _id: idType, name: String })).create({ _id: id, name: 'found' });
    const Holder = db.model('Holder', auto({ one: { type: refType, ref: 'Target', autopopulate: true } }));
    const created = await Holder.create({ _id: 1, one: id });
    const stored = await Holder.collection.findOne({});
    const found = await Holder.findOne();
    expect([created, found, await Holder.findOne().lean(LEAN)].map(({ one }) => one.name)).toEqual(
      Array(3).fill('found'),
    );
    found.markModified('one');
    await found.save();
    expect(await Holder.collection.findOne({})).toEqual(stored);
  });

  test.each([[{ $gt: '' }], [{ $ne: null }], [/./], ['not a number']])(
    'the stored value %p finds nothing',
    async (x) => {
      await people(db);
      await seeded(db, 'Any', new Schema({ _id: 'Mixed' }), [{ _id: 'a' }]);
      const mixed = (model) => ({ type: 'Mixed', ref: model, autopopulate: true });
      const Holder = db.model('Holder', auto({ person: mixed('Person'), any: mixed('Any') }));
      await Holder.collection.insertOne({ _id: 1, person: x, any: x });
      expect(await read(Holder)).toEqual({ _id: 1, person: null, any: null });
    },
  );

  test('a stored key named __proto__ stays a key', async () => {
    const data = JSON.parse('{ "__proto__": { "polluted": 1 } }');
    await db.model('Person', plain({ data: 'Mixed' })).collection.insertOne({ _id: 1, data });
    const Holder = db.model('Holder', auto({ by: { type: Map, of: ref('Person') } }));
    await Holder.collection.insertOne({ _id: 1, by: JSON.parse('{ "__proto__": 1 }') });
    const { by } = await Holder.findOne().lean(LEAN);
    expect(JSON.stringify(by)).toBe('{"__proto__":{"_id":1,"data":{"__proto__":{"polluted":1}}}}');
    expect({}.polluted).toBeUndefined();
  });
});

describe('targets', () => {
  const pets = () => seeded(db, 'Pet', plain({ name: String }), [{ _id: 1, name: 'Rex' }]);
  const rex = { _id: 1, name: 'Rex' };
  const rows = [
    { _id: 1, kind: 'Person', x: 1 },
    { _id: 2, kind: 'Pet', x: 1 },
    { _id: 3, x: 1 },
  ];
  const dynamic = {
    refPath: { refPath: 'kind' },
    'refPath function': { refPath: () => 'kind' },
    'ref function': { ref: (doc) => doc.kind },
    'ref function that uses this': {
      ref() {
        return this.kind;
      },
    },
  };

  test.each(Object.keys(dynamic))('follows a %s, and leaves an id that names no model', async (name) => {
    await Promise.all([people(db), pets()]);
    const Feed = await seeded(
      db,
      'Feed',
      auto({ kind: String, x: { type: Number, ...dynamic[name], autopopulate: true } }),
      rows,
    );
    expect(json(await Feed.find()).map(({ x }) => x)).toEqual([ann, rex, 1]);
    expect((await Feed.find().lean(LEAN)).map(({ x }) => x)).toEqual([ann, rex, 1]);
  });

  test('follows a Model', async () => {
    const Band = await seeded(db, 'Band', auto({ lead: ref(await people(db.another())) }), [{ _id: 1, lead: 1 }]);
    expect((await read(Band)).lead).toEqual(ann);
  });

  test.each(['refPath', 'ref function'])('perModel shapes or skips each model under a %s', async (name) => {
    await Promise.all([people(db), pets()]);
    const perModel = { Person: { select: 'age' }, File: false };
    const x = { type: Number, ...dynamic[name], autopopulate: { select: '-name', perModel } };
    const Feed = await seeded(db, 'Feed', auto({ kind: String, x }), [...rows, { _id: 4, kind: 'File', x: 1 }]);
    const feed = await Feed.find();
    expect(json(feed).map(({ x }) => x)).toEqual([{ _id: 1, age: 30 }, { _id: 1 }, 1, 1]);
    expect(feed.map((item) => item.populated('x'))).toEqual([1, 1, undefined, undefined]);
  });

  test('a mixed array keeps the ids that perModel skips, through depopulate() and a rewrite', async () => {
    await Promise.all([people(db), pets()]);
    const ids = [{ type: Number, refPath: 'kinds', autopopulate: { perModel: { Pet: false } } }];
    const stored = { _id: 1, kinds: ['Pet', 'Person'], ids: [1, 2] };
    const Feed = await seeded(db, 'Feed', auto({ kinds: [String], ids }), [stored]);
    const feed = await Feed.findOne();
    expect(json(feed.ids)).toEqual([1, bob]);
    feed.depopulate().markModified('ids');
    await feed.save();
    expect(await Feed.collection.findOne({})).toEqual(stored);
  });

  test('each connection loads from its own database', async () => {
    const schema = auto({ lead: ref('Person') });
    const names = [];
    for (const name of ['first', 'second']) {
      const connection = db.another();
      await seeded(connection, 'Person', plain({ name: String }), [{ _id: 1, name }]);
      names.push((await read(await seeded(connection, 'Band', schema, [{ _id: 1, lead: 1 }]))).lead.name);
    }
    expect(names).toEqual(['first', 'second']);
  });
});

describe('options', () => {
  const band = async (option, members = [3, 9, 1, 2]) => {
    await people(db);
    return seeded(db, 'Band', auto({ members: [ref('Person', option)] }), [{ _id: 1, members }]);
  };

  test.each([
    [
      { select: 'name' },
      [
        { _id: 3, name: 'Cy' },
        { _id: 1, name: 'Ann' },
        { _id: 2, name: 'Bob' },
      ],
    ],
    [{ select: 'age -_id' }, [{ age: 40 }, { age: 30 }, { age: 20 }]],
    [{ select: { age: 1, _id: 0 } }, [{ age: 40 }, { age: 30 }, { age: 20 }]],
    [{ match: { age: { $gt: 25 } } }, [cy, ann]],
    [{ match: { _id: { $lt: 3 } } }, [ann, bob]],
    [{ match: () => ({ name: 'Bob' }) }, [bob]],
    [{ transform: (doc, id) => doc?.name ?? id }, ['Cy', 9, 'Ann', 'Bob']],
    [{ retainNullValues: true }, [cy, null, ann, bob]],
    [{ options: { sort: { age: 1 } } }, [bob, ann, cy]],
    [{ options: { sort: { age: -1 }, limit: 2 } }, [cy, ann]],
    [{ perDocumentLimit: 1 }, [ann]],
  ])('takes the populate options %j', async (option, members) => {
    const Band = await band(option);
    expect((await Band.findOne().lean(LEAN)).members).toEqual(members);
    expect(json([...(await Band.findOne()).members])).toEqual(members);
  });

  test.each([['+secret'], [['+secret']], ['-_id +secret']])('takes the select %j of a hidden field', async (select) => {
    await seeded(db, 'Person', plain({ name: String, secret: { type: String, select: false } }), [
      { ...ann, secret: 's' },
    ]);
    const Band = await seeded(db, 'Band', auto({ a: ref('Person', { select }), b: ref('Person') }), [
      { _id: 1, a: 1, b: 1 },
    ]);
    const { a, b } = await read(Band);
    expect([a.name, a.secret, b.secret]).toEqual(['Ann', 's', undefined]);
  });

  test('takes model and connection', async () => {
    const other = db.another();
    await seeded(other, 'Person', plain({ name: String }), [{ _id: 1, name: 'Far' }]);
    await seeded(db, 'Pet', plain({ name: String }), [{ _id: 1, name: 'Rex' }]);
    const fields = { far: ref('Person', { connection: other }), pet: { type: Number, autopopulate: { model: 'Pet' } } };
    const Holder = await seeded(db, 'Holder', auto(fields), [{ _id: 1, far: 1, pet: 1 }]);
    expect(await read(Holder)).toMatchObject({ far: { name: 'Far' }, pet: { name: 'Rex' } });
  });

  test('takes a nested populate', async () => {
    await people(db);
    await seeded(db, 'Band', plain({ lead: ref('Person', false) }), [{ _id: 1, lead: 2 }]);
    const Gig = await seeded(db, 'Gig', auto({ band: ref('Band', { populate: 'lead' }) }), [{ _id: 1, band: 1 }]);
    expect((await read(Gig)).band.lead).toEqual(bob);
  });

  test('a function runs once per query, with the query and the path', async () => {
    const calls = [];
    const Band = await band(
      function (context) {
        calls.push({ self: this, context: { ...context } });
        return { select: this.getOptions().comment };
      },
      [1],
    );
    await Band.collection.insertOne({ _id: 2, members: [2] });
    const query = Band.find().comment('age');
    expect(json(await query).map(({ members }) => members)).toEqual([[{ _id: 1, age: 30 }], [{ _id: 2, age: 20 }]]);
    expect(calls).toHaveLength(1);
    expect(calls[0].self).toBe(query);
    expect(calls[0].context).toEqual({ path: 'members', options: { maxDepth: 10 }, ref: 'Person', model: 'Person' });
  });

  test('a function under refPath gets the refPath', async () => {
    const choose = jest.fn();
    await db.model('Feed', auto({ kind: String, x: { type: Number, refPath: 'kind', autopopulate: choose } })).find();
    expect(choose.mock.calls).toEqual([[{ path: 'x', options: { maxDepth: 10 }, refPath: 'kind' }]]);
  });

  test.each([
    ['true', () => true, ann],
    ['false', () => false, 1],
    ['null', () => null, 1],
    ['a promise of false', async () => false, 1],
    ['a promise of options', async () => ({ select: '_id' }), { _id: 1 }],
    ['its argument', (context) => context, ann],
    ['true after editing its argument', (context) => Boolean((context.select = '_id')), { _id: 1 }],
    ['another function', () => () => true, ann],
  ])('a function may return %s', async (_name, choose, member) => {
    expect((await read(await band(choose, [1]))).members).toEqual([member]);
  });

  test('leaves the declaration unchanged', async () => {
    const option = { maxDepth: 2, select: { name: 1 }, match: { age: { $gt: '1' } }, options: { comment: 'a' } };
    const before = structuredClone(option);
    await read(await band(option));
    expect(option).toEqual(before);
  });
});
