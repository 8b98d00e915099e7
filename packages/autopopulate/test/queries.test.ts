import { useDatabase } from '../../../test/support/database';
import { auto, json, PEOPLE, people, plain, ref, seeded, sub } from './support';

const db = useDatabase();
const [ann, bob, cy] = PEOPLE;
const LEAN = { autopopulate: true };

async function bands(pluginOptions?, schemaOptions?, option?) {
  await people(db);
  const fields = { title: String, lead: ref('Person', option), members: [ref('Person')] };
  return seeded(db, 'Band', auto(fields, pluginOptions, schemaOptions), [
    { _id: 1, title: 'A', lead: 1, members: [2, 3] },
  ]);
}

describe('functions', () => {
  const calls = {
    find: async (Band) => (await Band.find())[0],
    findOne: (Band) => Band.findById(1),
    findOneAndUpdate: (Band) => Band.findOneAndUpdate({}, { title: 'B' }),
    findOneAndReplace: (Band) => Band.findOneAndReplace({}, { lead: 1 }),
    save: (Band) => new Band({ _id: 2, lead: 1 }).save(),
    insertMany: async (Band) => (await Band.insertMany([{ _id: 3, lead: 1 }]))[0],
    findOneAndDelete: (Band) => Band.findOneAndDelete({ _id: 1 }),
  };
  const six = Object.keys(calls).filter((name) => name !== 'insertMany');

  test.each([
    [undefined, six],
    [/./g, six],
    [/^findOneAnd[UD]/, ['findOneAndUpdate', 'findOneAndDelete']],
    [[], []],
    [
      ['findOne', 'insertMany'],
      ['findOne', 'insertMany'],
    ],
  ])('%p picks the calls that fill', async (functions, expected) => {
    const Band = await bands({ functions });
    const filling = [];
    for (const [name, call] of Object.entries(calls)) if ((await call(Band)).lead.name === 'Ann') filling.push(name);
    expect(filling).toEqual(expected);
  });

  test('fills the value under includeResultMetadata, and passes a miss', async () => {
    const Band = await bands();
    const options = { includeResultMetadata: true };
    expect((await Band.findOneAndUpdate({}, { title: 'B' }, options)).value.lead.name).toBe('Ann');
    expect((await Band.findOneAndUpdate({}, { title: 'C' }, options).lean(LEAN)).value.lead).toEqual(ann);
    expect((await Band.findOneAndUpdate({ _id: 9 }, { title: 'C' }, options)).value).toBeNull();
    expect(await Band.findById(9)).toBeNull();
  });

  test('fills toConstructor(), clone() and where() queries, and leaves explain() alone', async () => {
    const Band = await bands();
    const First = Band.findOne().toConstructor();
    const query = Band.findOne();
    const results = [
      await new First(),
      await new First(),
      await query,
      await query.clone(),
      await Band.where({}).findOne(),
    ];
    expect(results.map(({ lead }) => lead.name)).toEqual(Array(5).fill('Ann'));
    expect(await db.commands(() => Band.find().explain())).toHaveLength(1);
  });

  test('transforms and post hooks see filled documents, wherever they were added', async () => {
    await people(db);
    const seen = [];
    const schema = plain({ lead: ref('Person') }).post('find', ([band]) => void seen.push(band.lead.name));
    const Band = await seeded(db, 'Band', auto().add(schema), [{ _id: 1, lead: 1 }]);
    await Band.find().transform((found) => (seen.push(found[0].lead.name), found));
    expect(seen).toEqual(['Ann', 'Ann']);
  });
});

describe('switches', () => {
  test('autopopulate: false and plain lean() leave ids, in one command', async () => {
    const Band = await bands();
    for (const query of [
      Band.findOne({}, null, { autopopulate: false }),
      Band.findOne().lean(),
      Band.findOne().lean({}),
    ]) {
      expect(await db.commands(async () => expect((await query).lead).toBe(1))).toHaveLength(1);
    }
  });

  test('a pre hook that was added after the plugin can turn it off, for cursors too', async () => {
    await people(db);
    const schema = auto({ lead: ref('Person') }).pre('find', function () {
      this.setOptions({ autopopulate: false });
    });
    const Band = await seeded(db, 'Band', schema, [{ _id: 1, lead: 1 }]);
    expect([(await Band.find())[0].lead, (await Band.find().cursor().next()).lead]).toEqual([1, 1]);
  });

  test('a model for another collection is filled too', async () => {
    await bands();
    const Archived = db.connection.model('Band', undefined, 'archive');
    expect((await Archived.create({ _id: 1, lead: 2 })).lead.name).toBe('Bob');
    expect([await Archived.findOne(), await Archived.find().cursor().next()].map(({ lead }) => lead.name)).toEqual([
      'Bob',
      'Bob',
    ]);
  });

  test('enabled: false needs a query to ask, and the asking reaches every level', async () => {
    const rows = [1, 2, 3].map((_id) => ({ _id, next: _id + 1 }));
    const Node = await seeded(db, 'Node', auto({ next: ref('Node') }, { enabled: false }), rows);
    expect((await Node.findById(1)).next).toBe(2);
    for (const autopopulate of [true, {}])
      expect((await Node.findById(1, null, { autopopulate })).next.next._id).toBe(3);
    expect((await Node.findById(1).lean(LEAN)).next.next._id).toBe(3);
    expect((await Node.create({ _id: 7, next: 1 })).next).toBe(1);
    expect((await new Node({ _id: 8, next: 1 }).save({ autopopulate: true })).next.next._id).toBe(2);
  });

  test('populate({ options: { autopopulate: false } }) turns it off for the target', async () => {
    await bands();
    const Gig = await seeded(db, 'Gig', auto({ band: ref('Band'), other: ref('Band', false) }), [
      { _id: 1, band: 1, other: 1 },
    ]);
    const gig = await Gig.findOne().populate({ path: 'band other', options: { autopopulate: false } });
    expect([gig.band.lead, gig.other.lead]).toEqual([1, 1]);
    expect((await Gig.findOne().populate('other')).other.lead.name).toBe('Ann');
  });

  test.each([true, { options: { sort: { _id: 1 } } }])(
    'lean reaches every level, with its transform: %j',
    async (option) => {
      const rows = [1, 2, 3].map((_id) => ({ _id, next: _id + 1 }));
      const Node = await seeded(db, 'Node', auto({ next: ref('Node', option) }), rows);
      const transform = (doc) => {
        doc.id = `${doc._id}>${doc.next?.id}`;
        delete doc._id;
      };
      const first = { id: '1>2>3>undefined', next: { id: '2>3>undefined', next: { id: '3>undefined', next: null } } };
      expect(await Node.findById(1).lean({ ...LEAN, transform })).toEqual(first);
      expect(await Node.find({ _id: 1 }).lean({ ...LEAN, transform })).toEqual([first]);
    },
  );

  test('only and except pick among the queried model’s paths, not the targets’', async () => {
    await bands();
    const fields = { lead: ref('Person'), sets: [sub({ band: ref('Band') })] };
    const Gig = await seeded(db, 'Gig', auto(fields), [{ _id: 1, lead: 2, sets: [{ band: 1 }] }]);
    for (const autopopulate of [{ only: ['sets.band'] }, { only: ['sets'] }, { except: ['lead'] }]) {
      const gig = await Gig.findOne({}, null, { autopopulate });
      expect([gig.lead, gig.sets[0].band.lead.name]).toEqual([2, 'Ann']);
    }
    expect(await db.commands(() => Gig.findOne({}, null, { autopopulate: { only: [] } }))).toHaveLength(1);
  });
});

describe('the caller’s populate()', () => {
  test('merges key by key, wins, and loads the path once', async () => {
    const Band = await bands({}, {}, { select: 'age', match: { age: 30 } });
    const lead = async (options) => json(await Band.findOne().populate({ path: 'lead', ...options })).lead;
    expect(await lead({})).toEqual({ _id: 1, age: 30 });
    expect(await lead({ select: 'name' })).toEqual({ _id: 1, name: 'Ann' });
    expect(await lead({ match: { age: 31 } })).toBeNull();
    expect(await db.commands(() => lead({ select: 'name' }))).toHaveLength(3);
  });

  test('leaves its options and the query as they were', async () => {
    const Band = await bands();
    const options = { path: 'lead', match: { age: { $gt: '1' } }, options: { comment: 'a' } };
    const before = structuredClone(options);
    const query = Band.findOne().populate(options);
    await query;
    expect(options).toEqual(before);
    expect(query.getPopulatedPaths()).toEqual(['lead']);
    expect(query.getOptions()).toEqual({});
  });

  test('holds against except', async () => {
    const Band = await bands();
    const band = await Band.findOne({}, null, { autopopulate: { except: ['lead'] } }).populate('lead');
    expect(band.lead.name).toBe('Ann');
  });
});

describe('projections', () => {
  test.each([
    ['title', { _id: 1, title: 'A', lead: ann, members: [bob, cy] }],
    ['title -lead', { _id: 1, title: 'A', members: [bob, cy] }],
    [
      { title: 1, members: 0 },
      { _id: 1, title: 'A', lead: ann },
    ],
    ['-lead -title', { _id: 1, members: [bob, cy] }],
    [{ members: { $slice: 1 } }, { _id: 1, title: 'A', lead: ann, members: [bob] }],
  ])('autopopulated paths join %j', async (select, expected) => {
    const Band = await bands();
    expect(json(await Band.findOne().select(select))).toEqual(expected);
    expect(await Band.findOne().select(select).lean(LEAN)).toEqual(expected);
  });

  test.each([
    [{}, { selectPopulatedPaths: false }],
    [{ respectProjection: true }, {}],
  ])('they do not join under %j %j', async (pluginOptions, schemaOptions) => {
    const Band = await bands(pluginOptions, schemaOptions);
    expect(json(await Band.findOne().select('title lead'))).toEqual({ _id: 1, title: 'A', lead: ann });
    expect(await db.commands(() => Band.findOne().select('title'))).toHaveLength(1);
    expect(json(await Band.findOne()).members).toEqual([bob, cy]);
  });

  test('a hidden path is fetched and filled, as by populate(), and other hidden paths are not', async () => {
    await people(db);
    const fields = { lead: { ...ref('Person'), select: false }, secret: { type: String, select: false } };
    const Band = await seeded(db, 'Band', auto(fields), [{ _id: 1, lead: 1, secret: 's' }]);
    expect(json(await Band.findOne())).toEqual({ _id: 1, lead: ann });
    expect(json(await Band.find().cursor().next())).toEqual({ _id: 1, lead: ann });
    expect(json(await Band.findOne().select('-lead'))).toEqual({ _id: 1 });
  });

  test('respectProjection also spares a virtual and a hidden path', async () => {
    await people(db);
    const schema = auto({ hidden: { ...ref('Person'), select: false } }, { respectProjection: true });
    schema.virtual('self', {
      ref: 'Person',
      localField: '_id',
      foreignField: '_id',
      justOne: true,
      autopopulate: true,
    });
    const Card = await seeded(db, 'Card', schema, [{ _id: 1, hidden: 2 }]);
    expect(await Card.findOne().select('_id').lean(LEAN)).toEqual({ _id: 1 });
    expect(await Card.findOne().lean(LEAN)).toEqual({ _id: 1, self: ann });
    expect(await Card.findOne().select('+hidden').lean(LEAN)).toEqual({ _id: 1, hidden: bob, self: ann });
    expect(await Card.findOne().select('self').lean(LEAN)).toEqual({ _id: 1, self: ann });
  });

  test('a refPath, a Map and an embedded discriminator’s key come with their refs', async () => {
    await people(db);
    const schema = auto({
      title: String,
      kind: String,
      x: { type: Number, refPath: 'kind', autopopulate: true },
      desks: { type: Map, of: sub({ user: ref('Person') }) },
      events: [sub({ note: String }, { discriminatorKey: 'type' })],
    });
    schema.path('events').discriminator('Met', sub({ who: ref('Person') }));
    const row = { _id: 1, title: 'A', kind: 'Person', x: 1, desks: { a: { user: 2 } } };
    const Day = await seeded(db, 'Day', schema, [{ ...row, events: [{ type: 'Met', who: 3, note: 'n' }] }]);
    const expected = { ...row, x: ann, desks: { a: { user: bob } }, events: [{ type: 'Met', who: cy }] };
    expect(json(await Day.findOne().select('title'))).toEqual(expected);
    expect((await Day.findOne().select('desks.a').lean(LEAN)).desks).toEqual(expected.desks);
  });
});

describe('discriminators', () => {
  async function events(childHasPlugin = false) {
    await seeded(db, 'Node', auto({ next: ref('Node') }), [{ _id: 1, next: 2 }, { _id: 2 }]);
    const rows = [
      { _id: 1, __t: 'Click', by: 1, on: 1 },
      { _id: 2, __t: 'View', by: 1, on: 1 },
      { _id: 3, by: 1 },
    ];
    const Event = await seeded(db, 'Event', auto({ by: ref('Node') }), rows);
    const click = (childHasPlugin ? auto : plain)({ on: ref('Node') });
    return {
      Event,
      Click: Event.discriminator('Click', click),
      View: Event.discriminator('View', plain({ on: ref('Node', false) })),
    };
  }
  const node = { _id: 1, next: { _id: 2 } };

  test.each([false, true])('a base query fills each result’s own paths; plugin on the child too: %p', async (both) => {
    const { Event, Click } = await events(both);
    for (const found of [
      json(await Event.find()),
      await Event.find().lean(LEAN),
      json(await Event.find().select('_id')),
    ]) {
      expect(found.map(({ by }) => by)).toEqual([node, node, node]);
      expect(found[0].on).toEqual(node);
    }
    expect((await Event.findById(2)).on).toBe(1);
    expect(await db.commands(() => Event.find())).toHaveLength(3);
    expect(await db.commands(() => Click.find())).toHaveLength(3);
    expect(await db.commands(() => Click.create({ _id: 4, on: 9 }))).toHaveLength(2);
    const [first, second] = await Event.find();
    expect(first.by).toBe(second.by);
  });

  test('their paths follow the opt-out, the depth, the session and includeResultMetadata', async () => {
    const { Event } = await events();
    expect((await Event.findById(1, null, { autopopulate: false })).on).toBe(1);
    expect((await Event.findById(1, null, { maxDepth: 1 })).on.next).toBe(2);
    const { value } = await Event.findOneAndUpdate({ _id: 1 }, { by: 2 }, { includeResultMetadata: true });
    expect(json(value.on)).toEqual(node);
    const session = await db.connection.startSession();
    expect((await Event.findById(1).session(session)).on.next.$session()).toBe(session);
    await session.endSession();
  });

  test('the caller’s populate() reaches a discriminator that does not autopopulate the path', async () => {
    const { Event } = await events();
    const found = await Event.find().populate('on');
    expect(found.map(({ on }) => on?._id)).toEqual([1, 1, undefined]);
  });

  test('an inherited function runs once', async () => {
    const choose = jest.fn(() => true);
    const Event = db.model('Event', auto({ by: ref('Event', choose) }));
    Event.discriminator('Click', plain());
    await Event.find();
    expect(choose).toHaveBeenCalledTimes(1);
  });
});

describe('results', () => {
  test('are unmodified, and know their ids and their parent', async () => {
    const band = await (await bands()).findOne();
    expect(band.modifiedPaths()).toEqual([]);
    expect([band.populated('lead'), band.populated('members')]).toEqual([1, [2, 3]]);
    expect(band.lead.parent()).toBe(band);
    const ids = { _id: 1, title: 'A', lead: 1, members: [2, 3] };
    expect(band.toObject({ depopulate: true })).toEqual(ids);
    expect(band.depopulate().toObject()).toEqual(ids);
  });

  test('take a push, a pull and a plain object, and store ids', async () => {
    const Band = await bands();
    const band = await Band.findOne();
    band.members.push(band.lead);
    band.lead = { _id: 2, name: 'Plain' };
    expect(band.members[2].name).toBe('Ann');
    await band.save();
    band.members.pull(3);
    await band.save();
    expect(await Band.collection.findOne({})).toMatchObject({ lead: 2, members: [2, 1] });
  });

  test('keep the ids that match hides when their array is rewritten', async () => {
    await people(db);
    const Band = await seeded(db, 'Band', auto({ members: [ref('Person', { match: { age: 30 } })] }), [
      { _id: 1, members: [1, 2] },
    ]);
    const band = await Band.findOne();
    band.members.pop();
    await band.save();
    expect((await Band.collection.findOne({})).members).toEqual([2]);
  });

  test('can be saved when an array with a match is not stored yet', async () => {
    await people(db);
    const schema = auto({ title: String, members: [ref('Person', { match: { age: 30 } })] });
    const band = await (await seeded(db, 'Band', schema, [{ _id: 1 }])).findOne();
    expect(json(await band.set('title', 'A').save())).toEqual({ _id: 1, title: 'A', members: [] });
  });

  test('keep a missing target’s id when another field is saved', async () => {
    const Band = await bands();
    await Band.collection.updateOne({}, { $set: { lead: 9, members: [9, 1] } });
    const band = await Band.findOne();
    expect(json(band)).toMatchObject({ lead: null, members: [ann] });
    await band.set('title', 'B').save();
    expect(await Band.collection.findOne({})).toEqual({ _id: 1, title: 'B', lead: 9, members: [9, 1] });
    expect(band.populated('members')).toEqual([9, 1]);
  });

  test('are read with the query’s read preference and read concern', async () => {
    const Band = await bands();
    const sent = await db.commands(() => Band.findOne().read('primaryPreferred').readConcern('majority'));
    const modes = sent.map(({ command }) => [command.$readPreference.mode, command.readConcern.level]);
    expect(modes).toEqual(Array(2).fill(['primaryPreferred', 'majority']));
  });
});
