import fc from 'fast-check';
import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import autopopulate from '../../autopopulate/src';
import denormalizedRef from '../../denormalized-ref/src';
import populateField from '../../populate-field/src';

const db = useDatabase();
const json = (value) => JSON.parse(JSON.stringify(value));
const schemaOf = (fields) => new Schema({ _id: Number, ...fields }, { versionKey: false });
const runs = (count) => Number(process.env.PROPERTY_RUNS ?? count);

describe('each holder shows what it would alone', () => {
  let options;
  const PATHS = ['one', 'many', 'rows.who'];
  const fieldsOf = (declare, suffix = '') => ({
    least: Number,
    [`one${suffix}`]: { type: Number, ref: 'Song', ...declare('one') },
    [suffix ? 'manyIds' : 'many']: [{ type: Number, ref: 'Song', ...declare('many') }],
    rows: [new Schema({ [`who${suffix}`]: { type: Number, ref: 'Song', ...declare('who') } }, { _id: false })],
  });
  const models = db.share(() => ({
    Song: db.model(
      'Song',
      schemaOf({ plays: Number, title: String, tags: [String], at: Date, info: { year: Number } }),
    ),
    Stock: db.model('Stock', schemaOf(fieldsOf(() => ({}))), 'albums'),
    Auto: db.model(
      'Auto',
      schemaOf(fieldsOf((name) => ({ autopopulate: () => options(name) }))).plugin(autopopulate),
      'albums',
    ),
    Beside: db.model(
      'Beside',
      schemaOf(fieldsOf((name) => ({ populateField: name }), 'Id')).plugin(populateField),
      'albums',
    ),
  }));

  const MATCHES = [
    () => ({ plays: { $gt: 2 } }),
    ({ least }) => ({ plays: { $gte: least } }),
    ({ least }) => ({ _id: { $ne: least }, title: { $lt: `s${least + 2}` } }),
    ({ least }) => ({ $or: [{ tags: `t${least % 3}` }, { 'info.year': { $in: [least, String(least + 1)] } }] }),
    ({ least }) => ({ $nor: [{ at: { $lte: new Date(least) } }], tags: { $nin: [`t${least}`] } }),
    ({ least }) => ({ at: least % 2 ? null : { $ne: null } }),
    ({ least }) => ({ title: new RegExp(`[${least}-6]`) }),
  ];
  const id = fc.integer({ min: 1, max: 8 });
  const album = fc.record({
    least: fc.nat(5),
    one: id,
    many: fc.uniqueArray(id, { maxLength: 6 }),
    rows: fc.array(id, { maxLength: 3 }),
  });
  const scenario = fc.record({
    albums: fc.array(album, { minLength: 2, maxLength: 4 }),
    select: fc.constantFrom(undefined, 'title', '-plays -tags', 'title -_id'),
    match: fc.option(fc.nat(MATCHES.length - 1), { nil: undefined, freq: 4 }),
    sort: fc.constantFrom(undefined, 'plays', '-title'),
    page: fc.constantFrom({}, {}, { limit: 2 }, { skip: 1 }, { skip: 1, limit: 2 }),
    lean: fc.constantFrom(false, { autopopulate: true }),
  });

  test('under autopopulate, populate-field and populate()', async () => {
    const { Song, Stock, Auto, Beside } = models;
    const songs = [1, 2, 3, 4, 5, 6].map((_id) => ({
      _id,
      plays: (_id * 2) % 7,
      title: `s${_id}`,
      tags: [`t${_id % 3}`, `t${_id}`],
      info: { year: _id },
    }));
    await Song.collection.insertMany(songs.map((song) => (song._id % 2 ? song : { ...song, at: new Date(song._id) })));
    const shown = ({ one, many, rows }) => json({ one, many: [...many], rows: rows.map(({ who }) => who) });

    const property = fc.asyncProperty(scenario, async ({ albums, select, match, sort, page, lean }) => {
      // With no sort, populate-field pages in the order of the ids, and the others in that of the server.
      const ordered = (ids) => (!sort && Object.keys(page).length > 0 ? ids.toSorted() : ids);
      const rows = albums.map(({ least, one, many, rows }, _id) => {
        return {
          _id,
          least,
          one,
          oneId: one,
          many: ordered(many),
          manyIds: ordered(many),
          rows: rows.map((who) => ({ who, whoId: who })),
        };
      });
      await Stock.collection.deleteMany({});
      await Stock.collection.insertMany(rows);
      const optionsWith = (filter) => (name) => ({
        select,
        match: filter,
        ...(name === 'many' && { options: { ...(sort && { sort }), ...page } }),
      });
      const requests = (of) => PATHS.map((path) => ({ path, ...of(path) }));
      options = optionsWith(MATCHES[match]);

      const expected = [];
      for (const row of rows) {
        const alone = requests(optionsWith(MATCHES[match]?.(row)));
        expected.push(shown(await Stock.findById(row._id).populate(alone).lean(lean)));
      }
      expect((await Auto.find().lean(lean)).map(shown)).toEqual(expected);
      expect((await Beside.find().select('least').populate(requests(options)).lean(lean)).map(shown)).toEqual(expected);
    });
    await fc.assert(property, { seed: 12, numRuns: runs(25), endOnFailure: true });
  });
});

describe.each([
  ['autopopulate alone', {}, 'byId'],
  ['beside populateField', { populateField: 'by' }, 'by'],
])('perModel, %s', (_name, beside, path) => {
  async function notes(perModel) {
    const User = db.model(
      'User',
      schemaOf({ name: String, secret: String, boss: { type: Number, ref: 'User', autopopulate: true } }).plugin(
        autopopulate,
      ),
    );
    await User.discriminator('Admin', new Schema({})).create([{ _id: 1, name: 'Ann', secret: 's', boss: 1 }], {
      autopopulate: false,
    });
    const byId = { type: Number, refPath: 'kind', autopopulate: { perModel }, ...beside };
    const Note = db.model('Note', schemaOf({ kind: String, byId }).plugin(autopopulate).plugin(populateField));
    await Note.collection.insertMany(['User', 'Admin'].map((kind, _id) => ({ _id, kind, byId: 1 })));
    return (await Note.find()).map((note) => note[path]);
  }

  test("a base's entry covers its discriminators", async () => {
    const shown = await notes({ User: { select: '-secret' } });
    expect(shown.map(({ name, secret }) => [name, secret])).toEqual([
      ['Ann', undefined],
      ['Ann', undefined],
    ]);
  });

  test("a discriminator's own entry wins, and transform runs", async () => {
    const shown = await notes({
      User: { transform: ({ name }) => ({ name }) },
      Admin: { transform: ({ _id }) => ({ admin: _id }) },
    });
    expect(json(shown)).toEqual([{ name: 'Ann' }, { admin: 1 }]);
  });

  test('maxDepth holds for its model', async () => {
    const [user, admin] = await notes({ User: { maxDepth: 1 }, Admin: { maxDepth: 2 } });
    expect([user.boss, admin.boss.boss]).toEqual([1, 1]);
  });
});

test('Model.populate() goes on from the lean targets of populate-field', async () => {
  await db.model('Firm', schemaOf({ name: String })).create({ _id: 1, name: 'Acme' });
  await db.model('User', schemaOf({ firm: { type: Number, ref: 'Firm' } })).create({ _id: 2, firm: 1 });
  const Note = db.model(
    'Note',
    schemaOf({ byId: { type: Number, ref: 'User', populateField: 'by' } }).plugin(populateField),
  );
  await Note.create({ _id: 3, byId: 2 });
  expect((await Note.populate(await Note.findOne().populate('by').lean(), 'by.firm')).by.firm.name).toBe('Acme');
});

test('denormalized-ref leaves a bare id with no declared ref to Mongoose', async () => {
  await db.model('Author', schemaOf({ name: String, age: Number })).create({ _id: 7, name: 'Ann', age: 30 });
  const Book = db.model('Book', schemaOf({ author: { _id: Number, name: String } }).plugin(denormalizedRef));
  const books = await Book.populate([{ author: 7 }, { author: { _id: 7, name: 'Old' } }], {
    path: 'author',
    model: 'Author',
  });
  expect(json(books)).toEqual(['Ann', 'Old'].map((name) => ({ author: { _id: 7, name, age: 30 } })));
});
