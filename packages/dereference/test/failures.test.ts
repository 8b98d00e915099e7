import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { DereferenceError } from '../src';
import { column, errorOf, library, ObjectId, PIPELINE, ready } from './support/library';

const db = useDatabase();

async function setUp(options = {}, on = db) {
  const { Author, Book } = library(on, options);
  await ready(Author, Book);
  const ian = await Author.create({ name: 'Ian' });
  await Book.create({ author: ian });
  return { Author, Book, ian };
}

const failing = (command, collection, action, more = {}, mode = 'alwaysOn') =>
  db.failCommand(
    mode,
    { failCommands: [command], namespace: `${db.connection.name}.${collection}`, errorCode: 8, ...more },
    action,
  );

describe('when syncing fails outside a transaction', () => {
  test.each([
    ['save', ({ ian }) => ian.set({ name: 'x' }).save()],
    ['updateOne', ({ Author }) => Author.updateOne({}, { name: 'x' })],
    ['updateMany', ({ Author }) => Author.updateMany({}, { name: 'x' })],
    ['findOneAndUpdate', ({ Author }) => Author.findOneAndUpdate({}, { name: 'x' })],
    ['bulkWrite', ({ Author }) => Author.bulkWrite([{ updateOne: { filter: {}, update: { name: 'x' } } }])],
    ['bulkSave', ({ Author, ian }) => Author.bulkSave([ian.set({ name: 'x' })])],
  ])('%s rejects with SYNC_FAILED, and its write is stored', async (_name, write) => {
    const world = await setUp();
    const error = await failing('update', 'books', () => errorOf(() => write(world)));
    expect(error).toBeInstanceOf(DereferenceError);
    expect(error).toMatchObject({ code: 'SYNC_FAILED', model: 'Author', cause: { code: 8 } });
    expect(error.message).toMatch(/the write itself was stored.*repairCopies/);
    expect([await column(world.Author, 'name'), world.ian.isModified()]).toEqual([['x'], false]);
  });

  test('a new document counts as saved, and its post hooks run', async () => {
    const saved = jest.fn();
    const { Author } = await setUp({
      prepare: ({ authorSchema }) => authorSchema.post('save', ({ name }) => void saved(name)),
    });
    const docs = [new Author({ name: 'saved' }), new Author({ name: 'batched' })];
    const errors = await failing('find', 'books', async () => [
      await errorOf(() => docs[0].save()),
      await errorOf(() => Author.insertMany([docs[1]])),
    ]);
    expect(errors.map(({ code }) => code)).toEqual(['SYNC_FAILED', 'SYNC_FAILED']);
    expect(docs.map(({ isNew }) => isNew)).toEqual([false, false]);
    expect(saved).toHaveBeenLastCalledWith('saved');
  });

  test('a batch that failed too keeps its own error, with the other as syncError', async () => {
    const { Author } = await setUp({ author: { name: { type: String, unique: true } } });
    const steps = [{ updateOne: { filter: {}, update: { name: 'x' } } }, { insertOne: { document: { name: 'x' } } }];
    const error = await failing('update', 'books', () => errorOf(() => Author.bulkWrite(steps)));
    expect(error).toMatchObject({ code: 11000, syncError: { code: 'SYNC_FAILED' } });
  });

  test('a holder that the server refuses holds up no other', async () => {
    const { Author, Book, ian } = await setUp({
      prepare: ({ bookSchema }) => bookSchema.index({ authorName: 1, title: 1 }, { unique: true }),
    });
    await Book.insertMany([
      { author: ian._id, title: 'other' },
      { author: (await Author.create({ name: 'Taken' }))._id },
    ]);
    const error = await errorOf(() => ian.set({ name: 'Taken' }).save());
    expect(error).toMatchObject({ code: 'SYNC_FAILED', cause: { code: 'COPY_FAILED', cause: { code: 11000 } } });
    expect(await column(Book, 'authorName')).toEqual(['Ian', 'Taken', 'Taken']);
  });
});

test.each([
  ['create', (Book, doc) => Book.create(doc)],
  ['an unordered insertMany', (Book, doc) => Book.insertMany([doc], { ordered: false })],
  ['updateOne', (Book, doc) => Book.updateOne({}, { ...doc, title: 'x' })],
])(
  "when the source cannot be read first, %s rejects with the driver's error and stores nothing",
  async (_name, write) => {
    const { Book, ian } = await setUp();
    expect(await failing('find', 'authors', () => errorOf(() => write(Book, { author: ian._id })))).toMatchObject({
      code: 8,
    });
    expect(await column(Book, 'title')).toEqual([undefined]);
  },
);

test('an unordered insertMany does not take a failed read for an invalid document', async () => {
  const prepare = ({ bookSchema }) =>
    bookSchema.pre('validate', function () {
      this.author ??= this.title;
    });
  const { Book, ian } = await setUp({ prepare });
  const error = await failing('find', 'authors', () =>
    errorOf(() => Book.insertMany([{ title: ian.id }], { ordered: false })),
  );
  expect(error).toMatchObject({ code: 8 });
});

describe.each([
  [
    'compute throws',
    { from: ['bio'], compute: ({ bio }) => (bio === 'bad' ? JSON.parse(bio) : 1) },
    /compute failed.*JSON/,
  ],
  ['a value cannot be cast', 'bio', /casting failed.*Cast to Number/],
])('when %s', (_name, origin, reason) => {
  const options = { book: { n: Number }, declaration: { copy: { n: origin } } };

  test("a holder write names the source's id and is not stored", async () => {
    const { Author, Book } = await setUp(options);
    const bad = await Author.create({ bio: 'bad' });
    for (const write of [() => Book.create({ author: bad }), () => Book.updateOne({}, { author: bad._id })]) {
      const error = await errorOf(write);
      expect(error).toMatchObject({
        code: 'COPY_FAILED',
        model: 'Book',
        path: 'n',
        message: expect.stringMatching(reason),
      });
      expect(error.message).toMatch(new RegExp(`^Book.n: .*Author.*${bad.id}.*The write was not stored`));
    }
    expect(await Book.countDocuments({ author: bad._id })).toBe(0);
  });

  test("a source write names the source's id, is stored, and syncs the other sources", async () => {
    const { Author, Book, ian } = await setUp(options);
    const good = await Author.create({});
    await Book.collection.insertOne({ author: good._id });
    const error = await errorOf(() => Author.bulkSave([ian.set({ bio: 'bad' }), good.set({ bio: '1' })]));
    expect(error).toMatchObject({
      code: 'SYNC_FAILED',
      cause: { code: 'COPY_FAILED' },
      message: expect.stringMatching(reason),
    });
    expect(error.message).toMatch(new RegExp(`was stored.*${ian.id}`));
    expect([await column(Author, 'bio'), (await column(Book, 'n'))[1]]).toEqual([['bad', '1'], 1]);
  });

  test('an unordered insertMany takes that holder for invalid, and stores the others', async () => {
    const { Author, Book, ian } = await setUp(options);
    const docs = [{ author: (await Author.create({ bio: 'bad' }))._id }, { author: ian._id }];
    const error = await errorOf(() => Book.insertMany(docs, { ordered: false, throwOnValidationError: true }));
    expect([error.validationErrors.map(({ code }) => code), await Book.countDocuments()]).toEqual([['COPY_FAILED'], 2]);
  });

  test('a source that has no holder can be written', async () => {
    const { Author } = await setUp(options);
    const { _id } = await Author.create({});
    expect(await Author.updateOne({ _id }, { bio: 'bad' })).toMatchObject({ modifiedCount: 1 });
  });

  test('in a transaction nothing is stored', async () => {
    const { Author } = await setUp(options);
    const error = await errorOf(() =>
      db.connection.transaction((session) => Author.updateOne({}, { bio: 'bad' }, { session })),
    );
    expect(error).toMatchObject({
      code: 'COPY_FAILED',
      message: expect.stringContaining('not stored unless you commit'),
    });
    expect(await column(Author, 'bio')).toEqual([undefined]);
  });
});

describe.each(['explicit', 'ambient'])('in a transaction with an %s session', (kind) => {
  const book = {
    authorName: { type: String, required: true },
    authors: [{ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' } } }],
    names: [String],
  };

  async function writeAll({ Author, Book, ian }, session) {
    const options = kind === 'explicit' ? { session } : {};
    const [{ _id }] = await Author.create([{ name: 'New' }], options);
    await Book.create([{ author: _id }], options);
    await Book.insertMany([{ author: _id }, { author: ian._id, authors: [_id] }], options);
    await Book.bulkSave([new Book({ author: _id }), new Book({ author: _id })], options);
    await Book.bulkWrite([{ insertOne: { document: { title: 'r', author: _id } } }], options);
    await Book.findOneAndReplace({ title: 'r' }, { title: 'r', author: _id }, { ...options, runValidators: true });
    await Book.replaceOne({ title: 'r' }, { author: _id }, { ...options, runValidators: true });
    await Book.updateMany({ author: ian._id }, { author: _id }, { ...options, runValidators: true });
    await Book.updateOne({}, [{ $set: { authors: [_id] } }], { ...options, ...PIPELINE });
    await Author.updateMany({ name: 'New' }, { name: 'Newer' }, options);
  }

  async function open() {
    const connection = await db.open(new mongoose.Mongoose({ transactionAsyncLocalStorage: kind === 'ambient' }));
    return { connection, ...(await setUp({ book }, connection)) };
  }

  test('copies commit with the write, and every command is part of it, one at a time', async () => {
    const world = await open();
    let [running, most] = [0, 0];
    world.connection
      .getClient()
      .on(
        'commandStarted',
        ({ command }) => (++running, command.autocommit === false && (most = Math.max(most, running))),
      )
      .on('commandSucceeded', () => running--);
    const sent = await db.commands(() => world.connection.transaction((session) => writeAll(world, session)));
    const inside = sent.slice(
      0,
      sent.findIndex(({ name }) => name === 'commitTransaction'),
    );
    expect(inside.length).toBeGreaterThan(20);
    expect([most, inside.filter(({ command }) => command.autocommit !== false)]).toEqual([1, []]);
    expect(await column(world.Book, 'authorName')).toEqual(Array(7).fill('Newer'));
    expect(await world.Book.countDocuments({ names: 'Newer' })).toBe(2);
  });

  test('copies roll back with the write', async () => {
    const world = await open();
    const error = await errorOf(() =>
      world.connection.transaction((session) => writeAll(world, session).then(() => Promise.reject(new Error('undo')))),
    );
    expect([error.message, await column(world.Book, 'authorName')]).toEqual(['undo', ['Ian']]);
  });
});

test('a transient error while syncing keeps its label, so the transaction is tried again', async () => {
  const { Author, Book } = await setUp();
  const attempt = jest.fn((session) => Author.updateOne({}, { name: 'x' }, { session }));
  await failing('update', 'books', () => db.connection.transaction(attempt), { errorCode: 112 }, { times: 1 });
  expect([attempt.mock.calls.length, await column(Book, 'authorName')]).toEqual([2, ['x']]);
});
