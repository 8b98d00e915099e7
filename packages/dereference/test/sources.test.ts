import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { dereference } from '../src';
import { authorRef, column, errorOf, library, newId, ObjectId, ready, schemaOf, stored } from './support/library';

const db = useDatabase();

async function setUp(options = {}) {
  const { Author, Book } = library(db, options);
  await ready(Author, Book);
  const authors = await Author.insertMany(['a', 'b', 'c'].map((name) => ({ name })));
  const books = await Book.insertMany(authors.map(({ _id }) => ({ author: _id })));
  return { Author, Book, authors, books };
}

test('every write answers as it does without the plugin', async () => {
  const { Author } = await setUp({ declaration: { onDelete: 'clear' }, author: { tags: [String] } });
  const Plain = db.model('Plain', new Schema({ name: String, bio: String, tags: [String] }));
  await Plain.collection.insertMany(await Author.collection.find().toArray());
  const [first, second] = [newId(), newId()];
  const upsert = { upsert: true };
  const writes = [
    (M) => M.updateOne({ name: 'none' }, { name: 'x' }),
    (M) => M.updateOne({ name: 'a' }, { name: 'a' }),
    (M) => M.updateOne({ name: 'A' }, { name: 'd', tags: ['t', 'u'] }, { collation: { locale: 'en', strength: 1 } }),
    (M) => M.updateOne({ tags: 'u', _id: { $ne: first } }, { 'tags.$': 'v', name: 'e' }),
    (M) => M.updateMany({ name: { $in: ['b', 'c'] } }, { name: 'b' }),
    (M) => M.updateMany({ name: 'none' }, { name: 'x' }),
    (M) => M.updateOne({ bio: 'new' }, { name: 'f', $setOnInsert: { _id: first } }, upsert),
    (M) => M.updateMany({ bio: 'newer' }, { name: 'g', $setOnInsert: { _id: second } }, upsert),
    (M) => M.updateMany({ bio: 'newer' }, { name: 'g' }, upsert),
    (M) => M.replaceOne({ name: 'f' }, { name: 'h' }),
    (M) => M.findOneAndUpdate({}, { name: 'i' }, { sort: { name: -1 }, projection: { _id: 0 } }).lean(),
    (M) => M.findOneAndDelete({ name: 'none' }),
    (M) => M.deleteOne({ name: 'none' }),
    (M) => M.deleteOne({ name: 'i' }),
    (M) => M.deleteMany({ name: 'b' }),
    (M) => M.find().sort({ _id: 1 }).lean(),
  ];
  for (const write of writes) expect(await write(Author)).toEqual(await write(Plain));
});

test('an update that moves documents along the index that finds them writes each once', async () => {
  const { Author, Book } = library(db, {
    author: { rank: { type: Number, index: true } },
    book: { rank: Number },
    declaration: { copy: ['rank'] },
  });
  await ready(Author);
  await Book.insertMany(
    (await Author.insertMany([1, 2, 3].map((rank) => ({ rank })))).map(({ _id }) => ({ author: _id })),
  );
  await Author.updateMany({ rank: { $gt: 0 } }, { $inc: { rank: 10 } });
  expect(await column(Book, 'rank')).toEqual([11, 12, 13]);
});

test('a query that is cloned or made by toConstructor() is synced, and so is a save within a post hook', async () => {
  const prepare = ({ authorSchema }) =>
    authorSchema.post('save', async (author) => {
      if (author.name === 'draft') await author.set({ name: 'final' }).save();
    });
  const { Author, Book, authors } = await setUp({ prepare });
  const query = Author.updateOne({ name: 'a' }, { name: 'x' });
  await query;
  await query.clone().where({ name: 'b' });
  await Author.where({ name: 'b' }).toConstructor()().where({ name: 'c' }).updateOne({ name: 'y' });
  await authors[0].set({ name: 'draft' }).save();
  expect(await column(Book, 'authorName')).toEqual(['final', 'x', 'y']);
});

test('an unacknowledged write is sent once', async () => {
  const { Author } = await setUp();
  const sent = await db.commands(() => Author.updateOne({ name: 'a' }, { name: 'z' }, { writeConcern: { w: 0 } }));
  expect(sent.filter(({ name, collection }) => name !== 'find' && collection === 'authors')).toHaveLength(1);
});

test('a bulkWrite step may search text, beside other steps', async () => {
  const { Author, Book } = await setUp({ author: { bio: { type: String, text: true } } });
  await Author.updateOne({ name: 'a' }, { bio: 'spy novels' });
  await Author.bulkWrite([
    { updateOne: { filter: { $text: { $search: 'spy' } }, update: { name: 'x' } } },
    { updateOne: { filter: { name: 'B' }, update: { name: 'y' }, collation: { locale: 'en', strength: 1 } } },
    { updateOne: { filter: { name: 'c' }, update: { name: 'z' } } },
  ]);
  expect(await column(Book, 'authorName')).toEqual(['x', 'y', 'z']);
});

describe('what a failed batch did store is synced', () => {
  const author = { name: { type: String, unique: true } };

  test.each([
    [true, ['x', 'b', 'c']],
    [false, ['x', 'b', 'z']],
  ])('by bulkWrite, ordered: %s', async (ordered, names) => {
    const { Author, Book } = await setUp({ author });
    const steps = Object.entries({ a: 'x', b: 'x', c: 'z' }).map(([old, name]) => ({
      updateOne: { filter: { name: old }, update: { name } },
    }));
    expect(await errorOf(() => Author.bulkWrite(steps, { ordered }))).toMatchObject({ code: 11000 });
    expect(await column(Book, 'authorName')).toEqual(names);
  });

  test('by updateMany', async () => {
    const { Author, Book } = await setUp({ author });
    expect(await errorOf(() => Author.updateMany({}, { name: 'x' }))).toMatchObject({ code: 11000 });
    expect(await column(Book, 'authorName')).toEqual(['x', 'b', 'c']);
  });

  test('by insertMany', async () => {
    const { Author, Book } = await setUp({ author });
    const [first, second] = [newId(), newId()];
    await Book.insertMany([{ author: first }, { author: second }]);
    const error = await errorOf(() =>
      Author.insertMany([
        { _id: first, name: 'x' },
        { _id: second, name: 'a' },
      ]),
    );
    expect([error.code, error.insertedDocs.length]).toEqual([11000, 1]);
    expect((await column(Book, 'authorName')).slice(3)).toEqual(['x', undefined]);
  });
});

test("what the user's hooks changed is synced, even if a post hook throws", async () => {
  const events = ['save', 'updateOne', 'updateMany', 'findOneAndUpdate'];
  let isArmed = false;
  function prepare({ authorSchema }) {
    authorSchema.pre(events, function () {
      if (isArmed) this.set({ name: `hooked ${this.get('bio')}` });
    });
    authorSchema.post(events, () => {
      if (isArmed) throw new Error('post hook');
    });
  }
  const { Author, Book, authors, books } = await setUp({ prepare });
  isArmed = true;
  const writes = [
    (bio) => authors[0].set({ bio }).save(),
    ...events.slice(1).map((name) => (bio) => Author[name]({ _id: authors[0]._id }, { bio })),
  ];
  for (const [index, write] of writes.entries()) {
    expect((await errorOf(() => write(events[index]))).message).toBe('post hook');
    expect((await stored(Book, books[0])).authorName).toBe(`hooked ${events[index]}`);
  }
});

test('syncing changes neither updatedAt nor __v, runs no hook and is narrowed by none', async () => {
  const hook = jest.fn();
  let isArmed = false;
  function prepare({ authorSchema, bookSchema }) {
    for (const schema of [authorSchema, bookSchema]) {
      schema.pre(['find', 'findOne', 'updateMany'], function () {
        if (isArmed) hook(this.where({ _id: null }));
      });
    }
  }
  const { Book, authors, books } = await setUp({ prepare, options: { timestamps: true } });
  const before = await stored(Book, books[0]);
  isArmed = true;
  await authors[0].set({ name: 'x' }).save();
  expect(await stored(Book, books[0])).toEqual({ ...before, authorName: 'x' });
  expect((await Book.create({ author: authors[1] })).authorName).toBe('b');
  expect(hook).not.toHaveBeenCalled();
});

test('a chain is followed to its end, from any link', async () => {
  const from = (ref, copy) => ({ type: ObjectId, ref, dereference: { copy, onDelete: 'clear' } });
  const Publisher = db.model('Publisher', schemaOf({ name: String }));
  const Author = db.model('Author', schemaOf({ publisher: from('Publisher', { house: 'name' }), house: String }));
  const Book = db.model('Book', schemaOf({ author: from('Author', ['house']), house: String }));
  const Shelf = db.model('Shelf', schemaOf({ books: [from('Book', { houses: 'house' })], houses: [String] }));
  const [cape, collins] = await Publisher.create([{ name: 'Cape' }, { name: 'Collins' }]);
  const book = await Book.create({ author: await Author.create({ publisher: cape }) });
  await Shelf.create({ books: [book._id] });
  const steps = [
    [() => cape.set({ name: 'J. Cape' }).save(), 'J. Cape'],
    [() => Author.updateOne({}, { publisher: collins._id }), 'Collins'],
    [() => Author.updateOne({}, { house: 'forged' }), 'Collins'],
    [() => collins.deleteOne(), null],
  ];
  for (const [write, house] of steps) {
    await write();
    expect(await column(Shelf, 'houses')).toEqual([[house]]);
  }
});

test('a source that is a discriminator is followed through its base too', async () => {
  const Person = db.model('Person', schemaOf({ name: String }));
  const Author = Person.discriminator('Author', new Schema({}));
  const Book = db.model('Book', schemaOf({ author: authorRef(), authorName: String }));
  await Book.create({ author: await Author.create({ name: 'Ian' }) });
  await Book.create({ author: (await Person.create({ name: 'No author' }))._id });
  await Person.updateMany({}, { name: 'x' });
  expect(await column(Book, 'authorName')).toEqual(['x', undefined]);
});

describe('connections', () => {
  test('models that share their schemas keep to their own databases', async () => {
    const { Author, Book, authors } = await setUp();
    const other = db.another();
    const [Author2, Book2] = [Author, Book].map(({ modelName, schema }) => other.model(modelName, schema));
    await Book2.create({ author: await Author2.create({ _id: authors[0]._id, name: 'elsewhere' }) });
    await Author.updateMany({}, { name: 'x' });
    expect([await Book.distinct('authorName'), await Book2.distinct('authorName')]).toEqual([['x'], ['elsewhere']]);
  });

  test.each([
    ['a Model', (Author) => Author],
    ['a function that gives a Model', (Author) => () => Author],
  ])('a ref that is %s of another client is followed', async (_name, refOf) => {
    const Author = (await db.open()).model('Author', schemaOf({ name: String }));
    const Book = db.model('Book', schemaOf({ author: authorRef({}, { ref: refOf(Author) }), authorName: String }));
    const { _id } = await Author.create({ name: 'Ian' });
    await db.connection.transaction((session) => Book.create([{ author: _id }], { session }));
    await Author.updateOne({}, { name: 'I. F.' });
    expect(await column(Book, 'authorName')).toEqual(['I. F.']);
  });

  test('a source on the parent of useDb() reaches holders on the child', async () => {
    const parent = await db.open();
    const Author = parent.model('Author', schemaOf({ name: String }));
    const Book = parent.useDb(db.connection.name).model('Book', schemaOf({ author: authorRef(), authorName: String }));
    await Book.create({ author: await Author.create({ name: 'Ian' }) });
    await Author.updateOne({}, { name: 'I. F.' });
    expect(await column(Book, 'authorName')).toEqual(['I. F.']);
  });

  test('a holder that is registered late is reached, and one that is deleted is not', async () => {
    const Author = db.model('Author', schemaOf({ name: String }));
    const author = await Author.create({ name: 'Ian' });
    const Book = db.model('Book', schemaOf({ author: authorRef(), authorName: String }));
    await Book.create({ author });
    await ready(Book);
    await Author.updateOne({}, { name: 'late' });
    db.connection.deleteModel('Book');
    await Author.updateOne({}, { name: 'deleted' });
    expect(await column(Book, 'authorName')).toEqual(['late']);
  });

  test('a model for another collection follows a declaration that its parent gains later', async () => {
    const Author = db.model('Author', schemaOf({ name: String }));
    const Book = db.model('Book', schemaOf({}));
    const Archived = db.connection.model('Book', undefined, 'archive');
    Book.schema.add({ author: { type: 'ObjectId', ref: 'Author', dereference: { copy: ['name'] } }, name: String });
    Book.recompileSchema();
    const author = await Author.create({ name: 'Ian' });
    await Archived.create({ author });
    await author.set({ name: 'x' }).save();
    expect(await column(Archived, 'name')).toEqual(['x']);
  });

  test.each(['compiled', 'subclassed'])('a model that is %s for another collection holds copies too', async (how) => {
    const { Author, Book, authors } = await setUp();
    const Archived = db.connection.model('Book', how === 'compiled' ? Book.schema : undefined, 'archive');
    await Archived.create({ author: authors[0] });
    await Author.updateMany({}, { name: 'x' });
    expect([Archived.collection.name, await column(Archived, 'authorName')]).toEqual(['archive', ['x']]);
  });

  test('writes that wait for the connection to open are synced', async () => {
    const connection = new mongoose.Mongoose().plugin(dereference).createConnection();
    const Author = connection.model('Author', new Schema({ name: String }));
    const Book = connection.model('Book', new Schema({ author: authorRef(), authorName: String }));
    const { insertedId } = await db.connection.collection('authors').insertOne({ name: 'Ian' });
    const creating = Book.create({ author: insertedId });
    await connection.openUri(process.env.MONGODB_URI, { dbName: db.connection.name });
    try {
      expect((await creating).authorName).toBe('Ian');
    } finally {
      await ready(Author, Book).finally(() => connection.close());
    }
  });
});
