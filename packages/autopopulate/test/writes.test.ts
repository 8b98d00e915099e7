import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import autopopulate, { AutopopulateError } from '../src';
import { auto, json, PEOPLE, people, plain, ref, seeded, sub } from './support';

const db = useDatabase();
const [ann, bob, cy] = PEOPLE;
const names = (sent) => sent.map(({ name }) => name);
const functions = ['find', 'findOne', 'findOneAndUpdate', 'save', 'insertMany'];
const rows = () => [1, 2, 3].map((_id) => ({ _id, lead: _id, members: [1, 2] }));
const band = (option?) =>
  auto({ title: String, lead: ref('Person', option), members: [ref('Person', option)] }, { functions });

async function bands(schema = band(), stored = []) {
  return { Person: await people(db), Band: await seeded(db, 'Band', schema, stored) };
}

describe('save', () => {
  test('resolves filled and unmodified, and stores ids', async () => {
    const { Band } = await bands();
    const saved = await new Band(rows()[0]).save();
    expect(json(saved)).toEqual({ _id: 1, lead: ann, members: [ann, bob] });
    expect([saved.isModified(), saved.populated('members')]).toEqual([false, [1, 2]]);
    expect(await Band.collection.findOne({})).toEqual(rows()[0]);
  });

  test.each([
    true,
    { select: 'name' },
    { options: { sort: { age: 1 } } },
    { options: { lean: true } },
    { transform: (doc) => ({ name: doc.name }) },
  ])('fetches no unchanged ref again, and keeps edits to it: %j', async (option) => {
    const { Band } = await bands(band(option), rows());
    const found = await Band.findOne();
    const { lead } = found;
    lead.name = 'Edited';
    expect(names(await db.commands(() => found.set('title', 'A').save()))).toEqual(['update']);
    expect(found.lead).toBe(lead);
    expect(found.lead.name).toBe('Edited');
    await found.set('lead', 3).save();
    expect(found.lead.name).toBe('Cy');
  });

  test('fetches only the ref that changed', async () => {
    const { Band } = await bands(band(), rows());
    const found = await Band.findOne();
    const [member] = found.members;
    const sent = await db.commands(() => found.set('lead', 3).save());
    expect(sent.slice(1).map(({ command }) => command.filter)).toEqual([{ _id: { $in: [3] } }]);
    expect(found.members[0]).toBe(member);
  });

  test.each([
    ['push', (members) => members.push(3), [ann, bob, cy]],
    ['unshift', (members) => members.unshift(3), [cy, ann, bob]],
    ['addToSet', (members) => members.addToSet(3), [ann, bob, cy]],
    ['set', (members) => members.set(0, 3), [cy, bob]],
    ['a plain object', (members) => members.push({ _id: 3 }), [ann, bob, cy]],
  ])('fills an id that came by %s', async (_name, change, members) => {
    const { Band } = await bands(band(), rows());
    const found = await Band.findOne();
    change(found.members);
    expect(json(await found.save()).members).toEqual(members);
    expect(found.populated('members')).toEqual(members.map(({ _id }) => _id));
    expect((await Band.collection.findOne({})).members).toEqual(members.map(({ _id }) => _id));
  });

  test('fills a new subdocument, and keeps its siblings’ targets and missing ids', async () => {
    const { Band } = await bands(auto({ seats: [sub({ user: ref('Person') })] }), [
      { _id: 1, seats: [{ user: 1 }, { user: 9 }] },
    ]);
    const found = await Band.findOne();
    const { user } = found.seats[0];
    found.seats.push({ user: 2 });
    expect(json(await found.save()).seats).toEqual([{ user: ann }, { user: null }, { user: bob }]);
    expect(found.seats[0].user).toBe(user);
    expect(found.populated('seats.user')).toEqual([1, 9, 2]);
  });

  test('keeps an assigned document that is not stored yet', async () => {
    const { Band, Person } = await bands();
    const unsaved = new Person({ _id: 7, name: 'New' });
    expect((await Band.create({ _id: 1, members: [unsaved] })).members[0]).toBe(unsaved);
  });

  test.each([true, { options: { sort: { _id: 1 } } }])(
    'shows no hidden field of an assigned document: %j',
    async (option) => {
      const Person = await people(db, plain({ name: String, age: { type: Number, select: false } }));
      const Band = db.model('Band', band(option));
      const [lead, other] = await Person.find().select('+age');
      const saved = await Band.create({ _id: 1, lead, members: [lead] });
      expect(JSON.stringify(saved)).not.toContain('age');
      saved.members.push(other);
      expect(json(await saved.save()).members).toEqual([
        { _id: 1, name: 'Ann' },
        { _id: 2, name: 'Bob' },
      ]);
    },
  );

  test('leaves no cycle after documents were assigned to each other', async () => {
    const Person = db.model('Person', auto({ bands: [ref('Band', { maxDepth: 1 })] }));
    const Band = db.model('Band', auto({ lead: ref('Person', { maxDepth: 1 }) }));
    const lead = await Person.create({ _id: 1 });
    const saved = await Band.create({ _id: 1, lead });
    lead.bands.push(saved);
    expect(json(await lead.save())).toEqual({ _id: 1, bands: [{ _id: 1, lead: 1 }] });
  });

  test.each([
    ['an edit beside a push', (seats) => [seats[0].set('row', 2), seats.push({ user: 2 })], [9, 1, 2]],
    ['an unshift', (seats) => seats.unshift({ user: 2 }), [2, 9, 1]],
    ['a splice', (seats) => seats.splice(1, 1), [9]],
    ['clearing it', (seats) => [seats[0].set('user', null), seats.unshift({ user: 2 })], [2, null, 1]],
  ])('a missing target in a document array keeps its id through %s, unless cleared', async (_name, change, ids) => {
    const schema = auto({ seats: [sub({ row: Number, user: ref('Person') })] });
    const { Band } = await bands(schema, [{ _id: 1, seats: [{ user: 9 }, { user: 1 }] }]);
    const found = await Band.findOne();
    change(found.seats);
    await found.save();
    expect((await Band.collection.findOne({})).seats.map(({ user }) => user)).toEqual(ids);
    expect(found.seats.map(({ user }) => user?._id ?? null)).toEqual(ids.map((id) => (id === 9 ? null : id)));
  });

  test('loads a virtual again only when its local field changed', async () => {
    const schema = auto({ title: String, age: Number });
    schema.virtual('peer', {
      ref: 'Person',
      localField: 'age',
      foreignField: 'age',
      justOne: true,
      autopopulate: true,
    });
    const { Band } = await bands(schema);
    const saved = await Band.create({ _id: 1, age: 20 });
    expect(saved.peer.name).toBe('Bob');
    expect(names(await db.commands(() => saved.set('title', 'A').save()))).toEqual(['update']);
    expect((await saved.set('age', 40).save()).peer.name).toBe('Cy');
  });

  test('does not undo an edit that was made while it was filling', async () => {
    await people(
      db,
      plain({ name: String }).pre('find', () => void (saving.lead = 3)),
    );
    const saving = new (db.model('Band', band()))({ _id: 1, lead: 1 });
    await saving.save();
    expect([saving.lead, saving.populated('lead')]).toEqual([3, undefined]);
  });

  test('passes over subdocuments that were removed while it was filling', async () => {
    await people(
      db,
      plain({ name: String }).pre('find', () => void (saving.seats = undefined)),
    );
    const saving = new (db.model('Band', auto({ seats: [sub({ user: ref('Person') })] })))({
      _id: 1,
      seats: [{ user: 1 }],
    });
    expect(json(await saving.save())).toEqual({ _id: 1 });
  });

  test('gives a function each document as this', async () => {
    const { Band } = await bands(
      band(function () {
        return this._id !== 2;
      }),
    );
    let saved;
    expect(names(await db.commands(async () => (saved = await Band.create(rows()))))).toHaveLength(4);
    expect(json(saved).map(({ lead }) => lead)).toEqual([ann, 2, cy]);
  });
});

describe('batches', () => {
  const writes = {
    create: (Band, options) => Band.create(rows(), options),
    insertMany: (Band, options) => Band.insertMany(rows(), options),
    bulkSave: async (Band, options) => {
      const docs = rows().map((row) => new Band(row));
      await Band.bulkSave(docs, options);
      return docs;
    },
  };

  describe.each(Object.keys(writes))('%s', (name) => {
    test('fills in one query, and leaves the options unchanged', async () => {
      const { Band } = await bands();
      const options = { ordered: true };
      let docs;
      const sent = await db.commands(async () => (docs = await writes[name](Band, options)));
      expect(names(sent).filter((command) => command === 'find')).toHaveLength(1);
      expect(json(docs).map(({ lead }) => lead)).toEqual(PEOPLE);
      expect(Object.keys(options).join()).not.toContain('autopopulate');
    });

    test('skips filling under autopopulate: false', async () => {
      const { Band } = await bands();
      expect((await writes[name](Band, { autopopulate: false })).map(({ lead }) => lead)).toEqual([1, 2, 3]);
    });

    test.each([false, true])('fills in series inside a transaction; with a later hook: %p', async (hasHook) => {
      const connection = await db.open();
      const Person = await seeded(connection, 'Person', plain({ name: String }), []);
      const Band = await seeded(connection, 'Band', hasHook ? band().post('save', () => {}) : band(), []);
      let [open, most] = [0, 0];
      connection.getClient().on('commandStarted', () => (most = Math.max(most, ++open)));
      connection.getClient().on('commandSucceeded', () => open--);
      await connection.transaction(async (session) => {
        await Person.insertMany(PEOPLE, { session });
        const docs = await writes[name](Band, { session, ordered: true });
        expect(docs.map(({ lead }) => lead.name)).toEqual(['Ann', 'Bob', 'Cy']);
      });
      expect(most).toBe(1);
    });
  });

  test('save skips filling under autopopulate: false', async () => {
    const { Band } = await bands();
    expect((await new Band(rows()[0]).save({ autopopulate: false })).lead).toBe(1);
  });

  test('create with several arguments is one batch too', async () => {
    const { Band } = await bands();
    let docs;
    expect(await db.commands(async () => (docs = await Band.create(...rows())))).toHaveLength(4);
    expect(json(docs).map(({ lead }) => lead)).toEqual(PEOPLE);
  });

  test('create with aggregateErrors fills what it stored', async () => {
    const { Band } = await bands(band(), [rows()[1]]);
    const results = await Band.create(rows(), { aggregateErrors: true });
    expect(results.map((result) => result.code ?? result.lead.name)).toEqual(['Ann', 11000, 'Cy']);
  });

  test('insertMany fills raw and lean results as a query would', async () => {
    const { Band } = await bands();
    const [first, second, third] = rows();
    const raw = await Band.insertMany([first], { rawResult: true, ordered: false });
    expect(raw.mongoose.results[0].lead.name).toBe('Ann');
    expect((await Band.insertMany([second], { lean: true }))[0].lead).toBe(2);
    const given = Object.freeze({ ...third, members: Object.freeze([1]) });
    expect(await Band.insertMany([given], { lean: { autopopulate: true } })).toEqual([
      { _id: 3, lead: cy, members: [ann] },
    ]);
  });

  test.each(['create', 'bulkSave'])(
    'a post save hook after the plugin sees filled documents under %s',
    async (name) => {
      const seen = [];
      const { Band } = await bands(band().post('save', (doc) => void seen.push(doc.lead.name)));
      await writes[name](Band);
      expect(seen.sort()).toEqual(['Ann', 'Bob', 'Cy']);
    },
  );

  test('a hook before the plugin and an error handler leave the batch whole', async () => {
    const schema = plain({ lead: ref('Person') }).post('save', () => {});
    const { Band } = await bands(schema.plugin(autopopulate).post('save', (error, _doc, next) => next(error)));
    expect(await db.commands(() => Band.create(rows()))).toHaveLength(4);
  });

  test('a user’s own create keeps its arguments', async () => {
    const schema = band().static('create', function (ids, title) {
      return Promise.all(ids.map((_id) => new this({ _id, title, lead: 1 }).save()));
    });
    const { Band } = await bands(schema);
    expect((await Band.create([1, 2], 'A')).map(({ title, lead }) => title + lead.name)).toEqual(['AAnn', 'AAnn']);
  });
});

describe('when filling fails', () => {
  const failFinds = (action, data = {}) =>
    db.failCommand({ times: 1 }, { failCommands: ['find'], errorCode: 2, ...data }, action);

  test.each([
    ['save', (Band) => new Band(rows()[0]).save()],
    ['create', (Band) => Band.create(rows())],
    ['insertMany', (Band) => Band.insertMany(rows())],
    ['bulkSave', (Band) => Band.bulkSave([new Band(rows()[0])])],
    [
      'findOneAndUpdate',
      (Band) => Band.findOneAndUpdate({ _id: 1 }, { lead: 1 }, { upsert: true, returnDocument: 'after' }),
    ],
  ])('after %s, the error says that the write was stored', async (_name, write) => {
    const { Band } = await bands();
    const error = await failFinds(() => write(Band).catch((thrown) => thrown));
    expect(error).toBeInstanceOf(AutopopulateError);
    expect(error).toMatchObject({ code: 'FILL_FAILED', model: 'Band', cause: { code: 2 } });
    expect(error.message).toContain('The write was stored');
    expect(await Band.collection.findOne({ _id: 1 })).toMatchObject({ lead: 1 });
  });

  test('after a read, the driver’s error comes as it is', async () => {
    const { Band } = await bands(band(), rows());
    const failing = db.failCommand({ skip: 1 }, { failCommands: ['find'], errorCode: 2 }, () => Band.find());
    await expect(failing).rejects.toMatchObject({ name: 'MongoServerError', code: 2 });
  });

  test('in a transaction, the driver’s label makes it retry', async () => {
    const connection = await db.open(new mongoose.Mongoose({ transactionAsyncLocalStorage: true }));
    await people(connection);
    const Band = await seeded(connection, 'Band', band(), []);
    let tries = 0;
    const write = () => connection.transaction(() => (tries++, Band.create(rows()[0])));
    const saved = await failFinds(write, { errorCode: 112, errorLabels: ['TransientTransactionError'] });
    expect([tries, saved.lead.name]).toEqual([2, 'Ann']);
  });
});
