import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { softDeleteJoins } from '../src';
import { cascadeTo, idsOf, softSchema, stored, storedOne, withCode, writesIn } from './support';

const db = useDatabase();
const id = new Types.ObjectId();
const past = new Date(0);
const pipeline = { updatePipeline: true };

const LAYOUTS = {
  'the default fields': {
    fields: {},
    live: { isDeleted: false },
    stamp: { isDeleted: true, deletedAt: past, deletedBy: id, deletionId: id },
    body: { isDeleted: 'true', deletedAt: '2000-01-01', deletedBy: `${id}`, deletionId: `${id}` },
    revival: { isDeleted: false, deletedAt: null, deletionId: null },
  },
  'no flag': {
    fields: { flag: false },
    live: {},
    stamp: { deletedAt: past, deletedBy: id, deletionId: id },
    body: { deletedAt: '2000-01-01', deletionId: `${id}` },
    revival: { deletedAt: null },
  },
  'dotted fields': {
    fields: { flag: 'meta.gone', at: 'meta.at' },
    live: { meta: { gone: false } },
    stamp: { meta: { gone: true, at: past }, deletionId: id },
    body: { meta: { gone: 'true', at: '2000-01-01' }, deletionId: `${id}` },
    revival: { meta: { gone: false } },
  },
};

describe.each(Object.entries(LAYOUTS))('under strict, with %s', (_name, { fields, live, stamp, body, revival }) => {
  const models = db.share(() => {
    const schema = softSchema({ n: Number, meta: { tag: String } }, { fields, strict: true }, { strict: 'throw' });
    schema.pre('save', function () {
      if (this.$locals.late) this.set(this.$locals.late);
    });
    return { User: db.model('User', schema) };
  });
  const a = { _id: 'a' };
  const bulk = (operation) => (User, body) => User.bulkWrite([operation(body)]);
  const load = (User) => User.findOne().withDeleted();

  const inserts = {
    create: (User, body) => User.create({ ...a, ...body }),
    insertMany: (User, body) => User.insertMany([{ ...a, ...body }]),
    'lean insertMany': (User, body) => User.insertMany(Object.freeze({ ...a, ...body }), { lean: true }),
    bulkSave: (User, body) => User.bulkSave([new User({ ...a, ...body })]),
    'a copy of a deleted document': (User) =>
      Object.assign(User.hydrate({ ...a, n: 2, ...stamp }), { isNew: true }).save(),
    'bulkWrite insertOne': bulk((body) => ({ insertOne: { document: { ...a, ...body } } })),
    'an upsert': (User, body) => User.updateOne(a, body, { upsert: true }),
    'an upsert with $setOnInsert': (User, body) => User.findOneAndUpdate(a, { $setOnInsert: body }, { upsert: true }),
    "an upsert's filter": (User, body) => User.updateOne({ ...a, ...body }, { n: 2 }, { upsert: true }),
    "an upsert's $and": (User, body) =>
      User.updateOne({ ...a, $and: [body] }, { n: 2 }, { upsert: true }).withDeleted(),
    "a bulk upsert's filter": bulk((body) => ({
      updateOne: { filter: { ...a, ...body }, update: body, upsert: true },
    })),
    'a replace that upserts': (User, body) => User.replaceOne(a, body, { upsert: true }).withDeleted(),
  };

  it.each(Object.entries(inserts))('%s inserts a live document', async (_way, write) => {
    await write(models.User, { n: 2, ...body });
    const [{ meta, deletedAt, ...row }] = await stored(models.User);
    expect(deletedAt ?? null).toBeNull();
    const { meta: flag = {}, ...rest } = live;
    // Mongoose gives a lean insert no defaults.
    expect({ ...rest, ...row, meta: { ...flag, ...meta } }).toEqual({ ...a, n: 2, ...rest, meta: flag });
  });

  const ownWrites = {
    save: async (User, body) => (await load(User)).set(body).save(),
    'assigning and saving': async (User, body) => Object.assign(await load(User), body).save(),
    overwrite: async (User, body) => (await load(User)).overwrite(body).save(),
    'a save hook': async (User, late) => Object.assign(await load(User), { $locals: { late } }).save(),
    markModified: (User, body) => {
      const stale = User.hydrate({ ...a, ...body });
      for (const path of Object.keys(body)) stale.markModified(path);
      return stale.save();
    },
    bulkSave: async (User, body) => User.bulkSave([(await load(User)).set(body)]),
    'doc.updateOne': async (User, body) => (await load(User)).updateOne(body),
  };
  const queries = {
    updateOne: (User, body, options) => User.updateOne(a, body, options),
    updateMany: (User, body, options) => User.updateMany({}, { $set: body }, options),
    findOneAndUpdate: (User, body, options) => User.findOneAndUpdate(a, body, options),
    $unset: (User, { n, ...$unset }, options) => User.updateOne(a, { n, $unset }, options),
    replaceOne: (User, body, options) => User.replaceOne(a, body, options),
    findOneAndReplace: (User, body, options) => User.findOneAndReplace(a, body, options),
    'bulkWrite updateOne': (User, update, options) => User.bulkWrite([{ updateOne: { filter: a, update } }], options),
    'bulkWrite updateMany': (User, $set, options) =>
      User.bulkWrite([{ updateMany: { filter: {}, update: { $set } } }], options),
  };
  const both = Object.entries({ ...ownWrites, ...queries });
  const bulkReplace = bulk((replacement) => ({ replaceOne: { filter: a, replacement } }));

  it.each([...both, ['bulkWrite replaceOne', bulkReplace]])('%s cannot delete', async (_way, write) => {
    await models.User.collection.insertOne({ ...a, n: 1, ...live });
    await write(models.User, { n: 2, ...body });
    expect(await stored(models.User)).toEqual([{ ...a, n: 2, ...live }]);
  });

  it.each(both)('%s cannot revive', async (_way, write) => {
    await models.User.collection.insertOne({ ...a, n: 1, ...stamp });
    await write(models.User, { n: 2, ...revival }, { ignoreSoftDelete: true });
    expect(await stored(models.User)).toEqual([{ ...a, n: 2, ...stamp }]);
  });

  it("lets the plugin's own calls write them", async () => {
    const user = await models.User.create(a);
    expect((await user.softDelete({ by: id })).deletedBy).toEqual(id);
    expect(await models.User.estimatedDocumentCount()).toBe(0);
    await user.restore();
    expect(await stored(models.User)).toEqual([{ ...a, ...live }]);
  });
});

describe('under strict', () => {
  const models = db.share(() => {
    const definition = { n: Number, at: [Number], payload: Object, deletedBy: { type: String, ref: 'User' } };
    const User = db.model('User', softSchema(definition, { strict: true }).index({ at: '2d' }));
    return {
      User,
      Admin: User.discriminator('Admin', new Schema({})),
      Note: db.model('Note', softSchema({ user: cascadeTo('User') }, { strict: true })),
      Team: db.model('Team', new Schema({ _id: String, lead: { type: String, ref: 'User' } }).plugin(softDeleteJoins)),
      Nested: db.model(
        'Nested',
        softSchema({ meta: { a: Number, b: Number } }, { strict: true, fields: { flag: 'meta.gone' } }),
      ),
    };
  });
  const trash = { isDeleted: true };
  const rows = [
    { _id: 'gone', n: 1, at: [0, 0], isDeleted: true, deletedAt: past, deletedBy: 'here' },
    { _id: 'here', n: 1, at: [0, 0], isDeleted: false },
  ];
  beforeEach(async () => {
    await models.User.collection.insertMany(rows);
    await models.Team.create({ _id: 't', lead: 'gone' });
  });

  const graph = { from: 'users', startWith: '$lead', connectFromField: 'x', connectToField: '_id', as: 'found' };
  it.each(
    Object.entries({
      find: ({ User }, filter) => User.find(filter),
      cursor: ({ User }, filter) => User.find(filter).cursor().toArray(),
      distinct: ({ User }, filter) => User.distinct('_id', filter),
      findOneAndUpdate: ({ User }, filter) => User.findOneAndUpdate(filter, { n: 2 }),
      findOneAndDelete: ({ User }, filter) => User.findOneAndDelete(filter),
      bulkWrite: ({ User }, filter) => User.bulkWrite([{ deleteMany: { filter } }]),
      populate: ({ Team }, match) => Team.findOne().populate({ path: 'lead', match }).lean(),
      $match: ({ User }, filter) => User.aggregate().match(filter),
      $geoNear: ({ User }, query) => User.aggregate([{ $geoNear: { near: [0, 0], distanceField: 'd', query } }]),
      $lookup: ({ Team }, $match) => Team.aggregate().lookup({ from: 'users', pipeline: [{ $match }], as: 'lead' }),
      $graphLookup: ({ Team }, filter) =>
        Team.aggregate()
          .graphLookup({ ...graph, restrictSearchWithMatch: filter })
          .project('found'),
    }),
  )('a condition on the flag only narrows %s', async (_name, run) => {
    for (const filter of [trash, { $and: [trash] }, { isDeleted: { $exists: true } }]) {
      expect(JSON.stringify(await run(models, filter))).not.toContain('gone');
    }
    expect(await storedOne(models.User, 'gone')).toEqual(rows[0]);
  });

  it('the three ways to ask still show deleted documents, whose actor can be populated', async () => {
    const { User } = models;
    expect(idsOf(await User.find(trash).withDeleted())).toEqual(['gone']);
    expect(idsOf(await User.aggregate([{ $match: trash }], { ignoreSoftDelete: true }))).toEqual(['gone']);
    const user = await (await User.findOne().onlyDeleted()).populate('deletedBy');
    expect(user.deletedBy._id).toBe('here');
  });

  it('estimatedDocumentCount counts what a find would give', async () => {
    const { User, Admin } = models;
    await Admin.create({ _id: 'admin' });
    const count = () => User.estimatedDocumentCount();
    const counts = [count(), count().withDeleted(), count().onlyDeleted(), Admin.estimatedDocumentCount()];
    expect(await Promise.all(counts)).toEqual([2, 3, 1, 1]);
  });

  it('an update of stored fields alone changes nothing, and reports its match', async () => {
    const { User } = models;
    for (const update of [trash, { $currentDate: { deletedAt: true } }, { $rename: { n: 'deletedAt' } }]) {
      expect(await User.updateOne({}, update)).toMatchObject({ matchedCount: 1, modifiedCount: 0 });
    }
    const operations = [trash, { n: 2 }].map((update) => ({ updateOne: { filter: {}, update } }));
    expect(await User.bulkWrite(operations)).toMatchObject({ matchedCount: 2, modifiedCount: 1 });
    expect((await User.findOneAndUpdate({}, trash))._id).toBe('here');
  });

  it.each([
    [{ $set: { isDeleted: true } }],
    [{ $addFields: { 'deletedBy.name': 'x' } }],
    [{ $unset: ['n', 'deletedAt'] }],
    [{ $project: { isDeleted: 0 } }],
    [{ $replaceWith: { $mergeObjects: ['$$ROOT', { isDeleted: true }] } }],
  ])('a pipeline with %j is refused', async (stage) => {
    const { User } = models;
    const refusal = withCode('STORED_FIELD_WRITE', /User\.\S+: the stage \$.*call softDelete\(\)/);
    const sent = await db.commands(async () => {
      await expect(User.updateMany({}, [stage], pipeline)).rejects.toEqual(refusal);
      await expect(User.bulkWrite([{ updateOne: { filter: {}, update: [stage] } }])).rejects.toEqual(refusal);
    });
    expect(writesIn(sent)).toEqual([]);
  });

  it('a pipeline may read them, and one that builds a new document leaves it live or is refused', async () => {
    const { User } = models;
    await User.updateOne({}, [{ $set: { payload: { was: '$isDeleted', x: 1 } } }], pipeline);
    await User.updateOne({}, { 'payload.isDeleted': true, 'payload.deletedAt': past });
    const unpack = () => User.updateMany({}, [{ $replaceWith: { $mergeObjects: ['$payload'] } }], pipeline);
    await expect(unpack().withDeleted()).rejects.toEqual(withCode('STORED_FIELD_WRITE'));
    await unpack();
    expect(await stored(User)).toEqual([rows[0], { _id: 'here', was: false, x: 1, isDeleted: false }]);
  });

  describe('a bulk update', () => {
    const update = (User, update, upsert) =>
      User.bulkWrite([{ updateOne: { filter: { _id: 'here' }, update, upsert } }]);
    const deletedCopy = (User) => User.hydrate({ ...rows[0], _id: 'here', n: 2 });

    it.each(
      Object.entries({
        'a document': (doc) => doc,
        'a document under $set': (doc) => ({ $set: doc }),
        'a spread document under $set': (doc) => ({ $set: { ...doc } }),
      }),
    )('with %s writes its other fields', async (_name, updateOf) => {
      const { User } = models;
      for (const upsert of [false, true]) {
        if (upsert) await User.collection.deleteOne({ _id: 'here' });
        await update(User, updateOf(deletedCopy(User)), upsert);
        const { __v, ...row } = await storedOne(User, 'here');
        expect(row).toEqual({ ...rows[1], n: 2 });
      }
    });

    // Mongoose 8 takes any object with these two keys for a spread document.
    const posing = (_doc) => ({ $__: { activePaths: {} }, _doc });
    it.each([
      [{ $__: 1, _doc: trash }],
      [{ $set: { $__: 1, _doc: trash } }],
      [{ $set: posing(posing(trash)) }],
      [[{ $set: { n: 2 }, $__: 1, _doc: { $set: trash } }]],
      [[{ $set: posing(trash) }]],
    ])('with the body %j is refused', async (body) => {
      await expect(update(models.User, body)).rejects.toEqual(withCode('STORED_FIELD_WRITE'));
      expect(await stored(models.User)).toEqual(rows);
    });
  });

  it('a bulk replace that could revive is refused', async () => {
    const operations = [{ replaceOne: { filter: {}, replacement: {} } }];
    await expect(models.User.bulkWrite(operations, { ignoreSoftDelete: true })).rejects.toEqual(
      withCode('STORED_FIELD_WRITE', /operation 0/),
    );
  });

  it.each([
    ['an update', (Nested, meta) => Nested.updateOne({}, { meta }).withDeleted()],
    ['a save', async (Nested, meta) => (await Nested.findOne().withDeleted()).set('meta', meta).save()],
  ])('%s of the object that holds the flag replaces its other keys', async (_name, write) => {
    await models.Nested.collection.insertOne({ _id: 'a', meta: { a: 1, b: 1, gone: true } });
    await write(models.Nested, { a: 2 });
    expect(await stored(models.Nested)).toEqual([{ _id: 'a', meta: { a: 2, gone: true } }]);
  });

  it('an assignment inside the object that holds the flag is dropped', async () => {
    const schema = softSchema({ meta: { a: Number } }, { strict: true, fields: { flag: 'meta.gone' } });
    schema.pre('save', function () {
      Object.assign(this.meta, { a: 1, gone: true });
    });
    const Nested = db.another().model('Nested', schema);
    const doc = await Nested.create({ _id: 'a' });
    await doc.save();
    expect([doc.toObject(), ...(await stored(Nested))]).toEqual(
      Array(2).fill({ _id: 'a', meta: { a: 1, gone: false } }),
    );
  });

  it.each(
    Object.entries({
      create: (User, body) => User.create(body),
      insertMany: (User, body) => User.insertMany([body]),
      'lean insertMany': (User, body) => User.insertMany([body], { lean: true }),
      'bulkWrite insertOne': (User, document) => User.bulkWrite([{ insertOne: { document } }]),
      replaceOne: (User, body) => User.replaceOne({ _id: body._id }, body, { upsert: true }),
    }),
  )('%s stores a flag that the schema requires and gives no default', async (_name, write) => {
    const options = { strict: true, fields: { flag: 'active' }, values: { live: true, deleted: false } };
    const User = db.another().model('User', softSchema({ active: { type: Boolean, required: true } }, options));
    await write(User, { _id: 'a', active: true });
    await write(User, { _id: 'b', active: false });
    expect(await stored(User)).toEqual(['a', 'b'].map((_id) => ({ _id, active: true })));
  });

  it('a cascade and its restore write them', async () => {
    const { User, Note } = models;
    await Note.create({ _id: 'n', user: 'here' });
    expect((await User.softDelete({ _id: 'here' })).cascaded).toEqual({ Note: 1 });
    expect(await Note.countDocuments()).toBe(0);
    await User.restore({ _id: 'here' });
    expect(await stored(Note)).toEqual([{ _id: 'n', user: 'here', isDeleted: false }]);
  });
});
