import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import { authorRef, column, errorOf, library, namesOf, newId, ready, schemaOf, stored } from './support/library';

const db = useDatabase();

describe('with a source and a holder', () => {
  const models = db.share(() => ({
    ...library(db, { declaration: { snapshot: { firstName: 'name' } }, book: { firstName: String } }),
    Listing: db.model('Listing', schemaOf({ title: String, author: mongoose.Schema.Types.ObjectId }), 'books'),
  }));
  let Author, Book, Listing, ian, agatha;
  beforeEach(async () => {
    ({ Author, Book, Listing } = models);
    [ian, agatha] = await Author.insertMany([{ name: 'Ian' }, { name: 'Agatha' }]);
  });

  const failing = (mode, command, collection, more, action) =>
    db.failCommand(
      mode,
      { failCommands: [command], namespace: `${db.connection.name}.${collection}`, ...more },
      action,
    );

  test.each(['uiS', 'iuidS', 'uiSdN', 'iSiNuS', 'dSiuiNS'])(
    'each upsert of an unordered bulkWrite is filled by its own step (%s)',
    async (kinds) => {
      const upsert = (title, update) => ({ updateOne: { filter: { title, author: ian._id }, update, upsert: true } });
      const steps = {
        u: () => ({ updateOne: { filter: { title: 'none' }, update: { title: 'x' } } }),
        i: () => ({ insertOne: { document: { title: 'i', author: ian._id } } }),
        d: () => ({ deleteOne: { filter: { title: 'none' } } }),
        S: (n) => upsert(`S${n}`, { $inc: { __v: 1 } }),
        N: (n) => upsert(`N${n}`, { $unset: { firstName: 1 } }),
      };
      await Book.bulkWrite(
        [...kinds].map((kind, n) => steps[kind](n)),
        { ordered: false },
      );
      const books = await Book.collection.find().toArray();
      expect(books).toHaveLength(kinds.replace(/[ud]/g, '').length);
      for (const { title, authorName, firstName } of books) {
        expect([title, authorName, firstName]).toEqual([title, 'Ian', title[0] === 'N' ? undefined : 'Ian']);
      }
    },
  );

  test.each([
    ['a step-down', 'update', 'books', { errorCode: 189 }, 1],
    ['a member that is not primary', 'update', 'books', { errorCode: 10107 }, 2],
    ['a lost connection', 'update', 'books', { closeConnection: true }, 1],
    ['a shutdown while it waits for its write concern', 'update', 'books', { writeConcernError: { code: 91 } }, 1],
    ['more failed reads than the driver repeats', 'find', 'authors', { errorCode: 7 }, 3],
  ])('a sync is repeated after %s', async (_name, command, collection, more, times) => {
    await Book.create({ author: ian });
    await failing({ times }, command, collection, more, () => Author.updateOne({ _id: ian._id }, { name: 'I. F.' }));
    expect(await column(Book, 'authorName')).toEqual(['I. F.']);
  });

  test('a sync of several sources is repeated after a lost connection', async () => {
    await Book.insertMany([{ author: ian }, { author: agatha }]);
    await failing({ times: 1 }, 'update', 'books', { closeConnection: true }, () =>
      Author.updateMany({}, { name: 'x' }),
    );
    expect(await column(Book, 'authorName')).toEqual(['x', 'x']);
  });

  test('a sync that keeps failing is given up', async () => {
    const rename = () => errorOf(() => Author.updateOne({ _id: ian._id }, { name: 'I. F.' }));
    const error = await failing('alwaysOn', 'update', 'books', { errorCode: 7 }, rename);
    expect(error).toMatchObject({ code: 'SYNC_FAILED', cause: { code: 7 } });
  });

  test.each([
    ['updateOne', (author) => Listing.updateOne({}, { author })],
    ['findOneAndUpdate', (author) => Listing.findOneAndUpdate({}, { author }, { returnDocument: 'after' })],
    ['save', async (author) => (await Listing.findOne()).set({ author }).save()],
    ['replaceOne', (author) => Listing.replaceOne({}, { author })],
    ['bulkWrite', (author) => Listing.bulkWrite([{ updateMany: { filter: {}, update: { author } } }])],
    ['create', (author) => Listing.deleteMany({}).then(() => Listing.create({ author }))],
    ['insertMany', (author) => Listing.deleteMany({}).then(() => Listing.insertMany([{ author }]))],
    ['bulkSave', (author) => Listing.deleteMany({}).then(() => Listing.bulkSave([new Listing({ author })]))],
    [
      'a bulkWrite insert',
      (author) => Listing.bulkWrite([{ deleteMany: { filter: {} } }, { insertOne: { document: { author } } }]),
    ],
  ])("%s through a second model on the holder's collection keeps its copies true", async (_name, write) => {
    await Book.create({ author: ian });
    await write(agatha._id);
    expect(await Book.collection.find().toArray()).toMatchObject([{ authorName: 'Agatha', firstName: 'Agatha' }]);
  });

  test('checkCopies runs in a snapshot session', async () => {
    await Book.create({ author: ian });
    await Author.collection.updateOne({ _id: ian._id }, { $set: { name: 'x' } }, { writeConcern: { w: 'majority' } });
    const session = await db.connection.startSession({ snapshot: true });
    const report = await checkCopies(Book, { session, onProgress: () => {} }).finally(() => session.endSession());
    expect(report).toMatchObject({ scanned: 1, stale: 1 });
  });

  const half = { $lt: [{ $rand: {} }, 0.5] };

  test.each([
    ['$rand', (update) => Author.updateMany({ bio: 'x', $expr: half }, update)],
    ['$rand inside $and', (update) => Author.updateMany({ $and: [{ bio: 'x' }, { $expr: half }] }, update)],
    ['$where', (update) => Author.updateMany({ bio: 'x', $where: 'Math.random() < 0.5' }, update)],
    [
      '$rand in a bulkWrite',
      (update) => Author.bulkWrite([{ updateMany: { filter: { bio: 'x', $expr: half }, update } }]),
    ],
  ])('a filter with %s is drawn once', async (_name, write) => {
    const authors = Array.from({ length: 1000 }, () => ({ _id: newId(), name: 'old', bio: 'x' }));
    await Author.collection.insertMany(authors);
    await Book.collection.insertMany(authors.map(({ _id }) => ({ author: _id, authorName: 'old' })));
    const { modifiedCount } = await write({ name: 'new' });
    // Half of 1,000 is off by 100 less than once in a billion runs. Drawn twice, it would be near 250.
    expect(Math.abs(modifiedCount - 500)).toBeLessThan(100);
    expect(await Book.countDocuments({ authorName: 'new' })).toBe(modifiedCount);
  });

  test("a write's maxTimeMS reaches every command of its sync", async () => {
    await Book.insertMany([{ author: ian }, { author: agatha }]);
    const options = { maxTimeMS: 54_321 };
    const sent = await db.commands(async () => {
      await Author.updateOne({ name: 'Ian' }, { name: 'I. F.' }, options);
      await Author.updateMany({}, { name: 'x' }, options);
      await Book.findOneAndUpdate({}, { author: agatha._id }, { ...options, runValidators: true });
      await Book.updateMany({}, { authorName: 'forged' }, options);
      await Book.findOneAndReplace({}, { author: ian._id }, { ...options, runValidators: true });
      await Author.bulkWrite([{ updateOne: { filter: { name: 'x' }, update: { name: 'y' } } }], options);
      await Book.insertMany([{ author: ian }], options);
    });
    expect(sent.length).toBeGreaterThan(20);
    expect(namesOf(sent.filter(({ command }) => command.maxTimeMS !== 54_321))).toEqual([]);
  });

  test('an upsert that meets a document which came after its read says whether it changed it', async () => {
    async function upsert(name) {
      await Author.deleteMany({ bio: 'late' });
      const { findOne } = Author.collection;
      jest.spyOn(Author.collection, 'findOne').mockImplementationOnce(async function (...args) {
        const found = await findOne.apply(this, args);
        await Author.collection.insertOne({ bio: 'late', name: 'Late', __v: 0 });
        return found;
      });
      return Author.updateOne({ bio: 'late' }, { name }, { upsert: true });
    }
    expect(await upsert('Late')).toMatchObject({ matchedCount: 1, modifiedCount: 0, upsertedCount: 0 });
    expect(await upsert('Other')).toMatchObject({ matchedCount: 1, modifiedCount: 1, upsertedCount: 0 });
    jest.restoreAllMocks();
  });
});

test('under a collation, writes count and change what stock ones do, though two ids differ only in case', async () => {
  const { Author, Book } = library(db, { author: { _id: String }, book: { author: authorRef({}, { type: String }) } });
  await Author.insertMany([
    { _id: 'ian', name: 'Ian' },
    { _id: 'IAN', name: 'Ian' },
  ]);
  await Book.insertMany([{ author: 'ian' }, { author: 'IAN' }]);
  const options = { collation: { locale: 'en', strength: 1 } };
  const counts = async (write) => [(await write).matchedCount, (await write).modifiedCount];
  expect(await counts(Author.updateOne({ name: 'ian' }, { name: 'Ian' }, options).exec())).toEqual([1, 0]);
  expect(await counts(Author.updateMany({ name: 'ian' }, { name: 'Ian' }, options).exec())).toEqual([2, 0]);
  expect(await counts(Author.updateOne({ _id: 'Ian' }, { name: 'One' }, options).exec())).toEqual([1, 1]);
  const names = Object.fromEntries((await Author.find()).map(({ _id, name }) => [_id, name]));
  expect(Object.values(names).sort()).toEqual(['Ian', 'One']);
  expect(await column(Book, 'authorName')).toEqual([names.ian, names.IAN]);
});

test("a repair may take longer than the client's timeoutMS", async () => {
  const { Author, Book } = library(db);
  const ian = await Author.create({ name: 'Ian' });
  const { insertedId: _id } = await Book.collection.insertOne({ author: ian._id });
  await ready(Author, Book);
  const timed = await db.open(mongoose, { dbName: db.connection.name, timeoutMS: 300 });
  const data = { failCommands: ['find', 'update'], blockConnection: true, blockTimeMS: 350 };
  const models = library(timed, { options: { autoCreate: false, autoIndex: false } });
  const report = await db.failCommand({ times: 3 }, data, () => repairCopies(models.Book));
  expect([report.repaired, (await stored(Book, { _id })).authorName]).toEqual([1, 'Ian']);
  await db.connection.dropDatabase();
  await timed.close();
});

test('two models of one schema on one collection cost a write no more than one', async () => {
  const { Author, Book } = library(db);
  db.model('Novel', Book.schema, 'books');
  const ian = await Author.create({ name: 'Ian' });
  const sent = await db.commands(() => Book.create({ author: ian._id }));
  expect(namesOf(sent)).toEqual(['find authors', 'insert books', 'find authors']);
});

test.each(['populateField', 'autopopulate'])('a ref with %s.foreignField is refused by name', async (option) => {
  const book = { author: authorRef({}, { [option]: { as: 'writer', foreignField: 'name' } }) };
  expect(await errorOf(() => library(db, { book }))).toMatchObject({
    code: 'INVALID_DECLARATION',
    model: 'Book',
    path: 'author',
    message: expect.stringContaining(`${option}.foreignField is 'name'`),
  });
});
