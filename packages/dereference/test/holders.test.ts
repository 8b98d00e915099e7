import { Schema, version } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import {
  authorRef,
  column,
  errorOf,
  library,
  newId,
  ObjectId,
  PIPELINE,
  ready,
  schemaOf,
  stored,
} from './support/library';

const db = useDatabase();

const AFTER = { returnDocument: 'after' };
const arrays = (more = {}) => ({
  authors: [{ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' } } }],
  names: [String],
  lines: [{ author: authorRef(), authorName: { type: String, ...more }, n: Number }],
});

async function setUp(options = {}) {
  const models = library(db, options);
  const [ian, agatha, john] = await models.Author.insertMany(['Ian', 'Agatha', 'John'].map((name) => ({ name })));
  return { ...models, ian, agatha, john };
}

const lineNames = async (Book) => (await column(Book, 'lines'))[0].map(({ authorName }) => authorName);

describe('a copy comes from the stored source', () => {
  test('and never from a populated object', async () => {
    const { Book, ian } = await setUp();
    ian.name = 'unsaved';
    const book = await Book.create({ author: ian });
    expect([book.authorName, book.author.name]).toEqual(['Ian', 'unsaved']);
  });

  test('and never from the caller', async () => {
    const { Book, ian } = await setUp();
    const forged = { authorName: 'forged' };
    const book = await Book.create({ author: ian, ...forged });
    const writes = [
      () => book.set(forged).save(),
      () => Book.updateOne({}, forged),
      () => book.overwrite({ author: ian._id }).save(),
      () => Book.updateOne({}, { author: undefined, title: 'x' }, { ignoreUndefined: true }),
      () =>
        Book.bulkWrite([{ updateOne: { filter: {}, update: { author: undefined, title: 'y' } } }], {
          ignoreUndefined: true,
        }),
      () => Book.updateOne({}, { author: ian._id, ...forged }),
      () => Book.updateOne({}, { author: ian._id, $unset: { authorName: 1 } }),
      () => Book.updateMany({ authorName: 'Ian' }, { $unset: { authorName: 1 } }),
      () => Book.updateMany({}, { $rename: { authorName: 'title' } }),
      () => Book.replaceOne({}, { author: ian._id, ...forged }),
    ];
    for (const write of writes) {
      await write();
      expect(await column(Book, 'authorName')).toEqual(['Ian']);
    }
    expect(book.authorName).toBe('Ian');
  });

  test('so with no ref or a dangling one there is none', async () => {
    const { Book, ian } = await setUp();
    await Book.insertMany([{ authorName: 'forged' }, { author: newId(), authorName: 'forged' }]);
    for (const update of [{ author: null }, { $unset: { author: 1 } }, { author: newId(), authorName: 'forged' }]) {
      await Book.updateOne({ _id: (await Book.create({ author: ian }))._id }, update);
    }
    await (await Book.create({ author: ian })).set({ author: undefined }).save();
    expect(await column(Book, 'authorName')).toEqual(Array(6).fill(undefined));
  });
});

describe('copies are filled before validation', () => {
  const book = { authorName: { type: String, required: true }, ...arrays({ required: true }) };

  test('so required holds on every path that validates', async () => {
    const { Book, ian, agatha } = await setUp({ book });
    await Book.create({ author: ian, lines: [{ author: ian }] });
    await Book.findOneAndReplace({}, { author: agatha._id }, { runValidators: true });
    await Book.replaceOne({}, { author: agatha._id }, { runValidators: true });
    await Book.updateOne({}, { $push: { lines: { author: agatha._id } } }, { runValidators: true });
    expect(await lineNames(Book)).toEqual(['Agatha']);
    expect((await errorOf(() => Book.create({ author: newId() }))).errors).toHaveProperty('authorName');
  });

  test("so the user's hooks see them, and a ref that a hook sets is filled", async () => {
    const ids = {};
    const prepare = ({ bookSchema }) => {
      bookSchema.pre('validate', function () {
        this.title = `seen ${this.authorName}`;
        this.author = ids.validate;
      });
      bookSchema.pre('save', function () {
        this.title += `, ${this.authorName}`;
        this.author = ids.save;
      });
      bookSchema.pre('updateOne', function () {
        this.set({ author: ids.validate });
      });
    };
    const { Book, ian, agatha, john } = await setUp({ book, prepare });
    Object.assign(ids, { validate: agatha._id, save: john._id });
    expect(await stored(Book, await Book.create({ author: ian }))).toMatchObject({
      title: 'seen Ian, Agatha',
      authorName: 'John',
    });
    await Book.updateOne({}, { title: 'x' });
    expect(await column(Book, 'authorName')).toEqual(['Agatha']);
  });

  test('so a document that failed can be saved once its source exists', async () => {
    const { Author, Book } = await setUp({ book });
    const doc = new Book({ author: newId() });
    await errorOf(() => doc.save());
    await Author.create({ _id: doc.author, name: 'Late' });
    expect((await doc.save()).authorName).toBe('Late');
  });
});

describe('an array of ids', () => {
  test('has its entries follow the ids through every array operator', async () => {
    const { Book, ian, agatha, john } = await setUp({ book: arrays() });
    const gone = newId();
    await Book.create({ authors: [ian._id, gone, ian._id] });
    const steps = [
      [{ $push: { authors: { $each: [agatha._id], $position: 0 } } }, ['Agatha', 'Ian', null, 'Ian']],
      [{ $pull: { authors: ian._id } }, ['Agatha', null]],
      [{ $addToSet: { authors: john._id } }, ['Agatha', null, 'John']],
      [{ 'authors.$[one]': ian._id }, ['Agatha', 'Ian', 'John'], { arrayFilters: [{ one: gone }] }],
      [{ $pop: { authors: -1 } }, ['Ian', 'John']],
      [{ 'authors.0': gone }, [null, 'John']],
      [[{ $set: { authors: { $reverseArray: '$authors' } } }], ['John', null], PIPELINE],
      [{ $push: { names: 'forged' } }, ['John', null]],
      [{ $pullAll: { authors: [gone, john._id] } }, []],
    ];
    for (const [update, names, options] of steps) {
      const returned = await Book.findOneAndUpdate({}, update, { ...options, ...AFTER }).lean();
      expect([returned.names, ...(await column(Book, 'names'))]).toEqual([names, names]);
    }
  });

  test("keeps a deleted source's entry until the ids are next written", async () => {
    const { Author, Book, ian, agatha, john } = await setUp({ book: arrays() });
    await Book.create({ authors: [ian._id, agatha._id] });
    await ian.deleteOne();
    await Author.updateOne({ _id: agatha._id }, { name: 'A. C.' });
    await repairCopies(Book);
    expect(await column(Book, 'names')).toEqual([['Ian', 'A. C.']]);
    await Book.updateOne({}, { $push: { authors: john._id } });
    expect(await column(Book, 'names')).toEqual([[null, 'A. C.', 'John']]);
  });

  test('works while it is populated', async () => {
    const { Book, ian, agatha } = await setUp({ book: arrays() });
    await Book.create({ authors: [ian._id] });
    const book = await Book.findOne().populate('authors');
    book.authors.push(agatha);
    await book.save();
    expect([[...book.names], ...(await column(Book, 'names'))]).toEqual(Array(2).fill(['Ian', 'Agatha']));
  });
});

test('a document array is filled through array and positional operators', async () => {
  const { Book, ian, agatha, john } = await setUp({ book: arrays() });
  await Book.create({ lines: [{ author: ian, n: 1 }] });
  const steps = [
    [{}, { $push: { lines: { $each: [{ author: agatha._id, n: 0 }], $sort: { n: 1 } } } }, ['Agatha', 'Ian']],
    [{ 'lines.n': 1 }, { 'lines.$.author': john._id }, ['Agatha', 'John']],
    [{}, { 'lines.$[l].author': ian._id }, ['Ian', 'John'], { arrayFilters: [{ 'l.n': 0 }] }],
    [{}, { 'lines.1': { author: agatha._id } }, ['Ian', 'Agatha']],
    [{ 'lines.n': 0 }, { 'lines.$.authorName': 'forged' }, ['Ian', 'Agatha']],
    [
      {},
      { 'lines.$[l].author': john._id, 'lines.$[].authorName': 'x' },
      ['John', 'Agatha'],
      { arrayFilters: [{ 'l.n': 0 }] },
    ],
    [{}, { $addToSet: { lines: { author: ian._id } } }, ['John', 'Agatha', 'Ian']],
    [{}, { 'lines.$[].author': agatha._id }, ['Agatha', 'Agatha', 'Agatha']],
    [{}, { $unset: { 'lines.$[].author': 1 } }, [undefined, undefined, undefined]],
  ];
  for (const [filter, update, names, options] of steps) {
    await Book.updateOne(filter, update, options);
    expect(await lineNames(Book)).toEqual(names);
  }
});

test("under 'keep', a deleted source's last value outlives writes of the same id", async () => {
  const { Book, ian, agatha } = await setUp({ book: arrays() });
  await Book.create({ author: ian, lines: [{ author: ian }, { author: agatha }] });
  await ian.deleteOne();
  const writes = [
    () => Book.updateOne({}, { author: ian._id }),
    () => Book.updateOne({}, [{ $set: { lines: { $reverseArray: '$lines' } } }], PIPELINE),
    () => Book.updateOne({}, [{ $replaceRoot: { newRoot: '$$ROOT' } }], PIPELINE),
    async () => Book.updateOne({}, await Book.findOne().lean()),
    async () => (await Book.findOne()).set({ lines: (await column(Book, 'lines'))[0].reverse() }).save(),
  ];
  for (const write of writes) {
    await write();
    expect([await column(Book, 'authorName'), (await lineNames(Book)).sort()]).toEqual([['Ian'], ['Agatha', 'Ian']]);
  }
});

test('saving a reordered array that was loaded before a rename stores the new name', async () => {
  const { Book, ian, agatha } = await setUp({ book: arrays() });
  await Book.create({ lines: [{ author: ian }, { author: agatha }] });
  const book = await Book.findOne();
  await ian.set({ name: 'I. F.' }).save();
  book.lines = [book.lines[1], book.lines[0]];
  await book.save();
  expect(await lineNames(Book)).toEqual(['Agatha', 'I. F.']);
});

test('an upsert takes the ref from its filter, over a default of the copy', async () => {
  const { Book, ian, agatha } = await setUp({ book: { authorName: { type: String, default: 'Anonymous' } } });
  const options = { upsert: true, ...AFTER };
  expect((await Book.findOneAndUpdate({ author: ian._id }, { title: 'a' }, options)).authorName).toBe('Ian');
  await Book.updateOne({ title: 'b' }, { author: agatha._id }, options);
  await Book.updateOne({ title: 'b' }, { $setOnInsert: { author: ian._id } }, options);
  await Book.updateOne({ title: 'c' }, { title: 'c' }, options);
  expect(await column(Book, 'authorName')).toEqual(['Ian', 'Agatha', undefined]);
});

describe("the write's own outcome", () => {
  test('gains no VersionError', async () => {
    const book = { ...arrays(), tags: [String] };
    const { Author, Book, ian, agatha } = await setUp({
      book,
      author: { tags: [String] },
      declaration: { copy: ['tags'] },
    });
    await Author.updateMany({}, { tags: ['a'] });
    const { _id } = await Book.create({});
    const copies = await Promise.all([1, 2, 3].map(() => Book.findById(_id)));
    for (const [index, author] of [ian, agatha].entries()) {
      copies[index].authors.push(author._id);
      copies[index].lines.push({ author });
      await copies[index].save();
    }
    await copies[2].set({ author: ian }).save();
    expect(await stored(Book, { _id })).toMatchObject({ __v: 2, names: ['Ian', 'Agatha'], tags: ['a'] });
    expect(await lineNames(Book)).toEqual(['Ian', 'Agatha']);
  });

  test('keeps the projection, the metadata and the document from before', async () => {
    const { Book, ian, agatha } = await setUp();
    await Book.create({ title: 'a', author: ian });
    const move = ({ _id }, { projection, ...options }) =>
      Book.findOneAndUpdate({ title: 'a' }, [{ $set: { author: _id } }], {
        ...PIPELINE,
        lean: true,
        ...options,
      }).select(projection);
    expect(await move(agatha, { projection: { _id: 0, authorName: 1 } })).toEqual({ authorName: 'Ian' });
    expect(await move(ian, { projection: { _id: 0, authorName: 1 }, ...AFTER })).toEqual({ authorName: 'Ian' });
    expect(await move(agatha, { projection: { _id: 0, title: 1 }, ...AFTER })).toEqual({ title: 'a' });
    expect(await move(ian, { projection: '-authorName', ...AFTER })).not.toHaveProperty('authorName');
    expect(await move(agatha, { includeResultMetadata: true, ...AFTER })).toMatchObject({
      value: { authorName: 'Agatha' },
      lastErrorObject: { n: 1 },
    });
    expect(await Book.findOneAndUpdate({ title: 'none' }, { authorName: 'x' })).toBeNull();
  });

  test('leaves a holder that was loaded without its ref as it is', async () => {
    const { Book, ian } = await setUp();
    await Book.create({ author: ian });
    await (await Book.findOne().select('title authorName')).set({ title: 'x', authorName: 'forged' }).save();
    expect(await column(Book, 'authorName')).toEqual(['Ian']);
  });
});

test("the caller's objects stay unchanged", async () => {
  const { Author, Book, ian } = await setUp({ book: { ...arrays(), by: { _id: authorRef(), authorName: String } } });
  const make = () => ({
    update: { $set: { author: ian._id, by: { _id: ian._id } }, $push: { lines: { author: ian._id } } },
    filter: { title: { $exists: false } },
    options: { ordered: true },
    doc: { _id: ian._id, author: ian._id, lines: [{ author: ian._id }] },
  });
  const given = make();
  await Book.insertMany([given.doc], { lean: true });
  await Book.updateOne(given.filter, given.update, given.options);
  await Book.bulkWrite([{ updateOne: { filter: {}, update: given.update } }], given.options);
  await Book.replaceOne(given.filter, { ...given.doc });
  await Author.updateMany(given.filter, { name: 'x' }, { strictQuery: false });
  await checkCopies(Book, { filter: given.filter });
  expect(given).toStrictEqual(make());
  expect(Reflect.ownKeys(given.options)).toEqual(['ordered']);
});

test('a unique index on a copy holds from the first write', async () => {
  const { Book, ian, agatha } = await setUp({ book: { authorName: { type: String, unique: true } } });
  await ready(Book);
  await Book.insertMany([{ author: ian._id }, { author: agatha._id }], { lean: true });
  expect(await errorOf(() => Book.updateOne({ author: agatha._id }, { author: ian._id }))).toMatchObject({
    code: 11000,
  });
  expect(await column(Book, 'authorName')).toEqual(['Ian', 'Agatha']);
});

describe('refPath', () => {
  function setUpComments(kind = {}) {
    const Post = db.model('Post', schemaOf({ _id: Number, title: String }));
    const Film = db.model('Film', schemaOf({ _id: Number, title: String }));
    const Photo = db.model('Photo', schemaOf({ _id: Number }));
    const on = { type: Number, refPath: 'kind', dereference: { copy: ['title'] } };
    return {
      Post,
      Film,
      Photo,
      Comment: db.model('Comment', schemaOf({ kind: { type: String, ...kind }, on, title: String })),
    };
  }

  test.each([[{}], [{ enum: ['Post', 'Film', 'Photo'] }]])(
    'tells apart sources that share an id (%j)',
    async (kind) => {
      const { Post, Film, Photo, Comment } = setUpComments(kind);
      await Promise.all([
        Post.create({ _id: 1, title: 'post' }),
        Film.create({ _id: 1, title: 'film' }),
        Photo.create({ _id: 1 }),
      ]);
      const [first] = await Comment.insertMany(['Post', 'Film', 'Photo'].map((name) => ({ kind: name, on: 1 })));
      await Film.updateOne({}, { title: 'FILM' });
      expect(await column(Comment, 'title')).toEqual(['post', 'FILM', undefined]);
      expect((await first.set({ kind: 'Film' }).save()).title).toBe('FILM');
      await Comment.updateOne({ kind: 'Photo' }, { kind: 'Post' });
      expect(await column(Comment, 'title')).toEqual(['FILM', 'FILM', 'post']);
    },
  );

  test('follows holders that point at their own kind, to any depth and round a loop', async () => {
    const { Post } = setUpComments();
    const ids = Array.from({ length: 14 }, newId);
    const on = { type: Schema.Types.Mixed, refPath: 'kind', dereference: { copy: ['title'] } };
    const Reply = db.model('Reply', schemaOf({ kind: String, on, title: String }));
    await Post.create({ _id: 1, title: 'post' });
    await Reply.insertMany(
      ids.map((_id, n) => (n === 0 ? { _id, kind: 'Post', on: 1 } : { _id, kind: 'Reply', on: ids[n - 1] })),
    );
    await Post.updateOne({}, { title: 'new' });
    expect(await Reply.distinct('title')).toEqual(['new']);
    await Reply.updateOne({ _id: ids[0] }, { kind: 'Reply', on: ids[2] });
    await Reply.updateOne({ _id: ids[0] }, { title: 'forged' });
    expect(await column(Reply, 'title')).toEqual(Array(14).fill('new'));
  });

  test('leaves no copy when only the model changes, to one without that id', async () => {
    const { Post, Comment } = setUpComments();
    await Comment.create({ kind: 'Post', on: (await Post.create({ _id: 1, title: 'post' }))._id });
    await Comment.updateOne({}, { kind: 'Film' });
    expect(await column(Comment, 'title')).toEqual([undefined]);
  });
});

test('a field of the same name in another discriminator is left alone', async () => {
  const Author = db.model('Author', schemaOf({ name: String }));
  const Item = db.model('Item', new Schema({}));
  const Novel = Item.discriminator('Novel', schemaOf({ author: authorRef(), authorName: String }));
  const Letter = Item.discriminator('Letter', new Schema({ author: ObjectId, authorName: String }));
  const [ian, agatha] = await Author.create([{ name: 'Ian' }, { name: 'Agatha' }]);
  await Novel.create({ author: ian });
  await Letter.create({ author: ian._id, authorName: 'own' });
  await ian.set({ name: 'I. F.' }).save();
  expect(await column(Item, 'authorName')).toEqual(['I. F.', 'own']);
  await Item.updateMany({}, { author: agatha._id }, { strict: false });
  expect(await column(Item, 'authorName')).toEqual(['Agatha', 'own']);
});

test('a holder may point at one in the same batch, or at itself', async () => {
  const boss = { type: Number, ref: 'Person', dereference: { copy: { bossName: 'name' } } };
  const Person = db.model('Person', schemaOf({ _id: Number, name: String, boss, bossName: String }));
  const people = await Person.insertMany([
    { _id: 1, name: 'a', boss: 2 },
    { _id: 2, name: 'b', boss: 2 },
  ]);
  expect(people.map(({ bossName }) => bossName)).toEqual(['b', 'b']);
  await Person.updateOne({ _id: 1 }, { name: 'c', boss: 1 });
  expect(await column(Person, 'bossName')).toEqual(['c', 'b']);
});

test('a top-level _id can be the ref', async () => {
  const { Author, ian } = await setUp();
  const Profile = db.model('Profile', schemaOf({ _id: authorRef(), authorName: String, note: String }));
  await Profile.updateOne({ _id: ian._id }, { note: 'a' }, { upsert: true });
  await Profile.replaceOne({ note: 'a' }, { note: 'b' });
  expect(await column(Profile, 'authorName')).toEqual(['Ian']);
  await Author.updateOne({ _id: ian._id }, { name: 'I. F.' });
  expect(await column(Profile, 'authorName')).toEqual(['I. F.']);
});

test('middleware: false passes the plugin by, where Mongoose has it', async () => {
  const { Author, Book, ian } = await setUp();
  await Book.create({ author: ian });
  await Author.updateOne({}, { name: 'I. F.' }, { middleware: false });
  await ian.set({ name: 'Fleming' }).save({ middleware: false });
  const hasOption = !/^(8|9\.[01])\./.test(version);
  expect(await column(Book, 'authorName')).toEqual([hasOption ? 'Ian' : 'Fleming']);
});

test.each([
  ['a subdocument', (copy) => copy, (value) => value, (held) => held],
  ['a Map value', (of) => ({ type: Map, of }), (value) => ({ k: value }), (held) => held.get?.('k') ?? held.k],
  ['an array element', (copy) => [copy], (value) => [value], (held) => held[0]],
])(
  '%s that is assigned anew with the same id has its copies, stored and in memory',
  async (_name, type, wrap, read) => {
    const { ian } = await setUp();
    const copy = new Schema({ _id: { type: ObjectId, ref: 'Author', dereference: { copy: ['name'] } }, name: String });
    const Prize = db.model('Prize', schemaOf({ winner: type(copy) }));
    await Prize.create({ winner: wrap({ _id: ian._id }) });
    const prize = await Prize.findOne();
    prize.winner = wrap({ _id: ian._id });
    await prize.save();
    expect([prize, await Prize.collection.findOne({})].map(({ winner }) => read(winner).name)).toEqual(['Ian', 'Ian']);
  },
);
