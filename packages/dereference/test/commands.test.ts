import { useDatabase } from '../../../test/support/database';
import { authorRef, column, library, namesOf, newId, ObjectId, PIPELINE, ready } from './support/library';

const db = useDatabase();
const sent = async (action) => namesOf(await db.commands(action));

async function setUp(options = {}) {
  const { Author, Book } = library(db, options);
  await ready(Author, Book);
  const ian = await Author.create({ name: 'Ian' });
  return { Author, Book, ian, book: await Book.create({ title: 'Dr. No', author: ian }) };
}

test('creating one holder takes 3 commands', async () => {
  const { Book, ian } = await setUp();
  expect(await sent(() => Book.create({ author: ian }))).toEqual(['find authors', 'insert books', 'find authors']);
});

test('renaming a source by _id takes 4 commands, and 3 when no copy changes', async () => {
  const { Author, ian } = await setUp();
  const rename = () => Author.updateOne({ _id: ian._id }, { name: 'I. F.' });
  expect(await sent(rename)).toEqual(['update authors', 'find authors', 'update books', 'find authors']);
  expect(await sent(rename)).toEqual(['update authors', 'find authors', 'update books']);
  expect(await sent(() => ian.set({ name: 'Fleming' }).save())).toHaveLength(4);
});

test('moving holders takes 3 commands however they are found, with or without validators', async () => {
  const { Book, ian } = await setUp();
  for (const runValidators of [false, true]) {
    expect(await sent(() => Book.updateMany({ title: 'Dr. No' }, { author: ian._id }, { runValidators }))).toEqual([
      'find authors',
      'update books',
      'find authors',
    ]);
  }
});

test('the other writes cost what the README says', async () => {
  const ids = [{ type: ObjectId, ref: 'Author', dereference: { copy: { bios: 'bio' }, onDelete: 'clear' } }];
  const { Author, Book, ian, book } = await setUp({ book: { authors: ids, bios: [String] } });
  const late = newId();
  await Book.create({ author: late });
  const costs = [
    [() => Book.updateOne({ _id: book._id }, [{ $set: { author: ian._id } }], PIPELINE), 4],
    [() => Book.updateOne({ _id: book._id }, { $push: { authors: ian._id } }), 6],
    [() => Author.updateOne({ name: 'Ian' }, { name: 'I. F.' }), 5],
    [() => Author.updateOne({ _id: ian._id }, { bio: 'a' }), 5],
    [() => Author.create({}), 2],
    [() => Author.create({ _id: late, name: 'Late' }), 5],
    [() => ian.deleteOne(), 5],
  ];
  const counts = [];
  for (const [write] of costs) counts.push((await sent(write)).length);
  expect(counts).toEqual(costs.map(([, count]) => count));
});

test('a write that touches no copied field and no ref costs no extra command', async () => {
  const { Author, Book, ian, book } = await setUp({
    options: { timestamps: true },
    book: { lines: [{ author: authorRef(), authorName: String, n: Number }] },
  });
  await Book.updateOne({}, { lines: [{ author: ian._id }, { author: ian._id }] });
  const writes = [
    () => ian.set({ bio: 'a' }).save(),
    () => book.set({ title: 'a' }).save(),
    () => Author.updateOne({ name: 'Ian' }, { bio: 'b' }),
    () => Author.updateMany({}, { $unset: { bio: 1 } }),
    () => Author.updateMany({}, [{ $set: { bio: '$name' } }], PIPELINE),
    () => Author.findOneAndUpdate({}, { bio: 'c' }),
    () => Author.updateOne({ name: 'Ian' }, { bio: 'd' }, { upsert: true }),
    () => Author.bulkWrite([{ updateMany: { filter: {}, update: { bio: 'e' } } }]),
    () => Author.bulkSave([ian.set({ bio: 'f' })]),
    () => Book.updateMany({ author: ian._id }, { title: 'b' }),
    () => Book.updateOne({ author: ian._id }, { title: 'c' }, { upsert: true }),
    () => Book.updateOne({}, { $inc: { 'lines.$[].n': 1 } }),
    () => Book.updateOne({}, { $pop: { lines: 1 } }),
    () => Book.bulkSave([book.set({ title: 'd' })]),
    () => Book.create({ title: 'no ref' }),
    () => Book.deleteMany({}),
    () => Author.deleteMany({}),
  ];
  const counts = [];
  for (const write of writes) counts.push((await sent(write)).length);
  expect(counts).toEqual(writes.map(() => 1));
});

test('a default on a copy does not make every save of a holder with no ref cost more', async () => {
  const { Book } = library(db, { book: { authorName: { type: String, default: 'Anonymous' } } });
  const { _id } = await Book.create({});
  const book = await Book.findById(_id);
  expect(await sent(() => book.set({ title: 'x' }).save())).toEqual(['update books']);
  expect(await column(Book, 'authorName')).toEqual([undefined]);
});

test('equal values cause no write', async () => {
  const { Author, Book, ian } = await setUp({
    book: { authors: [{ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' } } }], names: [String] },
  });
  await Book.create({ authors: [ian._id] });
  const { operationTime } = await db.connection.db.command({ ping: 1 });
  await Author.updateOne({ _id: ian._id }, { name: 'Ian', bio: 'changed' });
  const { insertedId } = await Book.collection.insertOne({});
  const stream = Book.collection.watch([], { startAtOperationTime: operationTime });
  const types = [];
  for await (const { operationType, documentKey } of stream) {
    if (documentKey._id.equals(insertedId)) break;
    types.push(operationType);
  }
  expect(types).not.toContain('update');
});

test("a source write under sync: 'worker' returns without syncing, while holder writes still fill", async () => {
  const { Author, Book, ian } = await setUp({ declaration: { sync: 'worker', onDelete: 'clear' } });
  expect(await sent(() => Author.updateOne({ name: 'Ian' }, { name: 'I. F.' }))).toEqual(['update authors']);
  await Book.create({ author: ian });
  expect(await column(Book, 'authorName')).toEqual(['Ian', 'I. F.']);
});

describe('a batch adds a few commands, not some for each document', () => {
  const COUNT = 1200;
  const slowHooks = ({ bookSchema }) => {
    let turn = 0;
    bookSchema.pre(['validate', 'save'], () => new Promise((resolve) => setTimeout(resolve, turn++ % 7)));
  };

  test.each([
    ['insertMany', (Book, docs) => Book.insertMany(docs)],
    ['bulkSave', (Book, docs) => Book.bulkSave(docs.map((doc) => new Book(doc)))],
    ['bulkWrite', (Book, docs) => Book.bulkWrite(docs.map((document) => ({ insertOne: { document } })))],
  ])('%s of holders', async (_name, write) => {
    const { Author, Book } = library(db, { prepare: slowHooks });
    const authors = await Author.insertMany(Array.from({ length: COUNT }, (_, n) => ({ name: `n${n}` })));
    const docs = authors.map(({ _id }) => ({ _id, author: _id }));
    expect(await sent(() => write(Book, docs))).toEqual(['find authors', 'insert books', 'find authors']);
    expect(await column(Book, 'authorName')).toEqual(await column(Author, 'name'));
  });

  test.each([
    ['updateMany', (Author) => Author.updateMany({}, [{ $set: { name: { $concat: ['$name', '!'] } } }], PIPELINE)],
    [
      'bulkSave',
      (Author, authors) => Author.bulkSave(authors.map((author) => author.set({ name: `${author.name}!` }))),
    ],
    [
      'bulkWrite',
      (Author, authors) =>
        Author.bulkWrite(
          authors.map(({ name }) => ({ updateOne: { filter: { name }, update: { name: `${name}!` } } })),
        ),
    ],
  ])('%s of sources', async (_name, write) => {
    const { Author, Book } = library(db, { author: { name: { type: String, index: true } } });
    await ready(Author, Book);
    const authors = await Author.insertMany(Array.from({ length: COUNT }, (_, n) => ({ name: `n${n}` })));
    await Book.insertMany(authors.map(({ _id }) => ({ _id, author: _id })));
    expect((await sent(() => write(Author, authors))).length).toBeLessThanOrEqual(10);
    expect(await column(Book, 'authorName')).toEqual(authors.map((_, n) => `n${n}!`));
  });
});

test('ids that would not fit in one command go out in chunks, and the counts add up', async () => {
  const { Author, Book } = library(db, {
    author: { _id: String, n: Number },
    book: { author: authorRef({}, { type: String }) },
  });
  const ids = Array.from({ length: 170 }, (_, n) => String(n).padEnd(100_000, '.'));
  await Author.collection.insertMany(ids.map((_id) => ({ _id, name: 'old', n: 0 })));
  await Book.insertMany(ids.map((author) => ({ author })));
  expect(await Author.updateMany({ n: { $gte: 0 } }, { name: 'new', $inc: { n: 1 } })).toMatchObject({
    matchedCount: 170,
    modifiedCount: 170,
  });
  expect([await Book.distinct('authorName'), await Author.distinct('n')]).toEqual([['new'], [1]]);
});
