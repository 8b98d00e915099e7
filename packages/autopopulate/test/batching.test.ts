import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { auto, json, ObjectId, people, plain, ref, seeded, sub, warningsOf } from './support';

const db = useDatabase();
const LEAN = { autopopulate: true };
const idsOf = (docs) => Array.from(docs, (doc) => doc?._id ?? null);
const SONGS = [1, 2, 3, 4, 5, 6].map((_id) => ({
  _id,
  album: _id < 4 ? 1 : 2,
  plays: (_id * 2) % 7,
  title: `s${_id}`,
}));
const ALBUMS = [
  { _id: 1, least: 4, songs: [1, 2, 3] },
  { _id: 2, least: 3, songs: [4, 5, 6] },
];
const songs = () => seeded(db, 'Song', plain({ album: Number, plays: Number, title: String }), SONGS);
const byPlays = (album) => ({ plays: { $gte: album.least } });

async function drain(cursor) {
  const docs = [];
  for await (const doc of cursor) docs.push(doc);
  return docs;
}

describe.each([
  ['a limit', { options: { limit: 1 } }, [[1], [4]]],
  ['a skip', { options: { skip: 2 } }, [[3], [6]]],
  ['a sorted page', { options: { sort: '-plays', skip: 1, limit: 1 } }, [[2], [5]]],
  [
    'a match function on a field that is not selected',
    { match: byPlays, select: 'title' },
    [
      [2, 3],
      [5, 6],
    ],
  ],
  [
    'a negated match function',
    { match: (album) => ({ _id: { $ne: album._id + 1 }, plays: { $ne: album.least } }), select: 'title' },
    [
      [1, 3],
      [4, 6],
    ],
  ],
  [
    'a match function that only the server can test',
    { match: (album) => ({ title: album._id === 1 ? /[14]/ : /[25]/ }), select: 'plays' },
    [[1], [5]],
  ],
])('%s holds for each album', (_name, options, expected) => {
  test.each(['ids', 'a virtual', 'a nested populate', "a cursor's own populate"])('%s', async (kind) => {
    await songs();
    const isFilled = kind === 'ids' || kind === 'a virtual';
    const fields = { least: Number, songs: [ref('Song', kind === 'ids' && options)], lead: ref('Song') };
    const schema = auto(fields, undefined, { toJSON: { virtuals: true } });
    const path = kind === 'a virtual' ? 'tracks' : 'songs';
    if (kind === 'a virtual')
      schema.virtual(path, { ref: 'Song', localField: '_id', foreignField: 'album', autopopulate: options });
    const Album = await seeded(db, 'Album', schema, ALBUMS);
    // Mongoose's own populate() cannot match on a field that is not selected.
    const own = { path, ...options, select: undefined };
    const shown = (albums) => albums.map((album) => idsOf(album[path]));

    if (kind === "a cursor's own populate") {
      const query = () => Album.find().populate(own);
      expect(shown(await drain(query().cursor()))).toEqual(expected);
      expect(shown(await drain(query().lean(LEAN).cursor({ batchSize: 10 })))).toEqual(expected);
      return;
    }
    const option = isFilled || { populate: own };
    const fieldsOfShelf = { a: ref('Album', option), b: ref('Album', option), all: [ref('Album', option)] };
    const Shelf = await seeded(db, 'Shelf', auto(fieldsOfShelf), [{ _id: 1, a: 1, b: 2, all: [1, 2] }]);
    for (const { a, b, all } of [await Shelf.findOne(), await Shelf.findOne().lean(LEAN)]) {
      expect([shown([a, b]), shown([...all])]).toEqual([expected, expected]);
    }
    if (!isFilled) return;
    expect(shown(await Album.find())).toEqual(expected);
    expect(shown(await drain(Album.find().cursor()))).toEqual(expected);
    await Album.deleteMany({});
    expect(shown(await Album.create(ALBUMS))).toEqual(expected);
  });
});

test('ids with a limit or a match function take one query, and a long array a limited one of its own', async () => {
  await songs();
  const fields = { least: Number, songs: [ref('Song', { match: byPlays, select: 'title', options: { limit: 1 } })] };
  const Album = await seeded(db, 'Album', auto(fields), ALBUMS);
  expect(await db.commands(() => Album.find())).toHaveLength(2);
  expect(json((await Album.find())[0].songs)).toEqual([{ _id: 2, title: 's2' }]);
  await Album.collection.insertOne({ _id: 3, least: 0, songs: Array.from({ length: 200 }, (_, id) => id) });
  expect((await db.commands(() => Album.find())).map(({ command }) => command.limit ?? 0).sort()).toEqual([0, 0, 1]);
});

test("a limit follows the order that the target's hook gives", async () => {
  const schema = plain({ plays: Number });
  schema.pre('find', function () {
    this.sort('-plays');
  });
  await seeded(db, 'Song', schema, SONGS);
  const Album = await seeded(db, 'Album', auto({ songs: [ref('Song', { options: { limit: 1 } })] }), ALBUMS);
  expect((await Album.find()).map((album) => idsOf(album.songs))).toEqual([[3], [6]]);
});

test('a match function holds where a hook adds to $or, or the query has a collation', async () => {
  const schema = plain({ title: String });
  schema.pre('find', function () {
    if (this.getOptions().comment) this.or([{ _id: -1 }]);
  });
  await seeded(db, 'Song', schema, SONGS);
  const songsWith = (options, start) => [
    ref('Song', { options, match: (album) => ({ title: `${start}${album.least}` }) }),
  ];
  const fields = {
    least: Number,
    a: songsWith({ comment: 'hook' }, 's'),
    b: songsWith({ collation: { locale: 'en', strength: 1 } }, 'S'),
  };
  const Album = await seeded(
    db,
    'Album',
    auto(fields),
    [3, 4].map((least) => ({ _id: least, least, a: [3, 4], b: [3, 4] })),
  );
  const alone = [await Album.findById(3), await Album.findById(4)];
  expect(alone.map(({ b }) => idsOf(b))).toEqual([[3], [4]]);
  expect(json(await Album.find())).toEqual(json(alone));
});

test('a match function over a document array leaves each target in its row', async () => {
  await people(db);
  const match = () => ({ name: 'Bob' });
  const row = sub({ who: ref('Person', { match }), key: Number });
  row.virtual('person', {
    ref: 'Person',
    localField: 'key',
    foreignField: '_id',
    justOne: true,
    autopopulate: { match },
  });
  const rows = [1, 2, 3].map((id) => ({ who: id, key: id }));
  const Table = await seeded(db, 'Table', auto({ rows: [row] }), [{ _id: 1, rows }]);
  for (const table of [await Table.findOne(), await Table.findOne().lean(LEAN)]) {
    expect(idsOf(table.rows.map(({ who }) => who))).toEqual([null, 2, null]);
    expect(idsOf(table.rows.map(({ person }) => person))).toEqual([null, 2, null]);
  }
});

test('a counting virtual with a match function counts for each holder', async () => {
  await songs();
  const schema = auto({ least: Number });
  schema.virtual('hits', {
    ref: 'Song',
    localField: '_id',
    foreignField: 'album',
    count: true,
    match: byPlays,
    autopopulate: true,
  });
  const Album = await seeded(db, 'Album', schema, [
    { _id: 1, least: 5 },
    { _id: 2, least: 2 },
  ]);
  expect((await Album.find()).map(({ hits }) => hits)).toEqual([1, 2]);
});

test.each([{ $where: 'true' }, { $or: [{ $and: [{ $where: 'true' }] }] }, () => ({ $where: 'true' })])(
  'a match with $where is refused and never sent: %j',
  async (match) => {
    await people(db);
    const Note = await seeded(db, 'Note', auto({ by: ref('Person') }), [{ _id: 1, by: 1 }]);
    const refused = () =>
      expect(Note.findOne().populate({ path: 'by', match })).rejects.toMatchObject({
        code: 'INVALID_MATCH',
        model: 'Note',
        path: 'by',
      });
    expect((await db.commands(refused)).map(({ collection }) => collection)).toEqual(['notes']);
  },
);

test('Model.populate() goes on from filled lean targets', async () => {
  await seeded(db, 'Firm', plain({ name: String }), [{ _id: 1, name: 'Acme' }]);
  await seeded(db, 'User', plain({ firm: ref('Firm', false) }), [{ _id: 2, firm: 1 }]);
  const fields = { by: ref('User'), rows: [sub({ all: [ref('User')] })], firm: ref('Firm', false) };
  const Note = await seeded(db, 'Note', auto(fields), [{ _id: 1, by: 2, rows: [{ all: [2] }], firm: 1 }, { _id: 2 }]);
  const [note] = await Note.populate(await Note.find().lean(LEAN), 'by.firm rows.all.firm firm');
  expect([note.by.firm.name, note.rows[0].all[0].firm.name, note.firm.name]).toEqual(['Acme', 'Acme', 'Acme']);
});

describe('refPath', () => {
  const by = (refPath) => ({ type: Number, refPath, autopopulate: true });
  const notes = async (schema) => (
    await people(db),
    seeded(db, 'Note', schema, [{ _id: 1, by: 1, kind: 'Person', meta: { kind: 'Person' } }])
  );

  test('may name a virtual in a lean query', async () => {
    const schema = auto({ kind: String, by: by('target') });
    schema.virtual('target').get(function () {
      return this.kind;
    });
    expect((await (await notes(schema)).findOne().lean(LEAN)).by.name).toBe('Ann');
  });

  test.each(['-kind', { kind: 0 }])('is fetched under select(%j)', async (select) => {
    const Note = await notes(auto({ kind: String, by: by('kind') }));
    expect((await Note.findOne().select(select)).by.name).toBe('Ann');
    expect((await Note.find().select(select).lean(LEAN))[0].by.name).toBe('Ann');
    expect(await Note.findOne().select('-kind -by -meta').lean(LEAN)).toEqual({ _id: 1 });
  });

  test('inside a deselected object stays out, with a warning', async () => {
    const Note = await notes(auto({ meta: { kind: String }, by: by('meta.kind') }));
    const warnings = await warningsOf(async () => expect((await Note.findOne().select('-meta')).by).toBe(1));
    expect(warnings).toMatchObject([{ code: 'INVALID_OPTION', model: 'Note', path: 'by' }]);
  });

  test('as a function must give a string', async () => {
    const failure = await (await notes(auto({ by: by(() => 42) }))).findOne().catch((error) => error);
    expect(failure).toBeInstanceOf(mongoose.Error);
    expect(failure.message).toBe('`refPath` must be a string or a function that returns a string, got 42');
  });
});

test('an unknown nested path is named in full', async () => {
  await people(db);
  const Note = await seeded(db, 'Note', auto({ by: ref('Person', { populate: { path: 'nope' } }) }), [
    { _id: 1, by: 1 },
  ]);
  await expect(Note.findOne()).rejects.toThrow('Cannot populate path `by.nope`');
});

test('an empty document array is marked populated', async () => {
  await people(db);
  const Table = await seeded(db, 'Table', auto({ rows: [sub({ who: ref('Person') })] }), [{ _id: 1, rows: [] }]);
  expect((await Table.findOne()).populated('rows.who')).toEqual([]);
});

test('getters, foreignField and clone apply to ids', async () => {
  await people(db);
  const schema = auto({
    next: { ...ref('Person', { options: { getters: true } }), get: (id) => (typeof id === 'number' ? id + 1 : id) },
    named: { type: String, ref: 'Person', autopopulate: { foreignField: 'name' } },
    twins: [ref('Person', { options: { clone: true } })],
  });
  const Note = await seeded(db, 'Note', schema, [{ _id: 1, next: 1, named: 'Cy', twins: [1, 1] }]);
  const note = await Note.findOne();
  expect(idsOf([note.next, note.named, ...note.twins])).toEqual([2, 3, 1, 1]);
  expect(note.twins[0]).not.toBe(note.twins[1]);
});

describe('a lean query that was meant to be filled', () => {
  const warningsFor = async (name, read) => {
    const Note = db.model(name, auto({ by: ref('Person') }));
    return warningsOf(async () => [await read(Note), await read(Note)]);
  };

  test.each([
    ['Misspelt', 'UNKNOWN_OPTION', (Note) => Note.find().lean({ autoPopulate: true })],
    ['Plain', 'INVALID_OPTION', (Note) => Note.findOne({}, null, { autopopulate: true }).lean()],
    [
      'Streamed',
      'INVALID_OPTION',
      (Note) =>
        drain(
          Note.find({}, null, { autopopulate: { maxDepth: 1 } })
            .lean()
            .cursor(),
        ),
    ],
  ])('%s warns once with %s', async (model, code, read) => {
    const message = expect.stringContaining('Write lean({ autopopulate: true })');
    expect(await warningsFor(model, read)).toMatchObject([{ code, model, message }]);
  });

  test('and no other warns', async () => {
    const read = async (Note) => [
      await Note.find().lean(),
      await Note.find().lean({ virtuals: true }),
      await Note.find({}, null, { autopopulate: false }).lean(),
      await Note.find({}, null, { autopopulate: true }).lean({ autopopulate: false }),
      await Note.find({}, null, { autopopulate: true }).lean(LEAN),
    ];
    expect(await warningsFor('Right', read)).toEqual([]);
  });
});

test('a match function orders ObjectIds as the server does, in one query', async () => {
  const ids = ['00', '7f', '80', 'ff'].map((byte) => new mongoose.Types.ObjectId(byte.padStart(24, 'a')));
  await db.model('Track', plain({ code: ObjectId })).create(ids.map((code, _id) => ({ _id, code })));
  const List = db.model(
    'List',
    auto({ after: ObjectId, tracks: [ref('Track', { match: ({ after }) => ({ code: { $gt: after } }) })] }),
  );
  await List.collection.insertMany(ids.map((after, _id) => ({ _id, after, tracks: [0, 1, 2, 3] })));
  let lists;
  expect(await db.commands(async () => (lists = await List.find().sort('_id')))).toHaveLength(2);
  expect(lists.map(({ tracks }) => tracks.map(({ _id }) => _id))).toEqual([[1, 2, 3], [2, 3], [3], []]);
});
