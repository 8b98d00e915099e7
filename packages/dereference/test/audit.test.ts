import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import { authorRef, column, errorOf, library, newId, ObjectId, ready, schemaOf } from './support/library';

const db = useDatabase();

async function setUp(options = {}) {
  const { Author, Book } = library(db, { ...options, book: { _id: Number, ...options.book } });
  await ready(Author, Book);
  const ian = await Author.create({ name: 'Ian' });
  await Book.collection.insertMany([
    { _id: 1, author: ian._id, authorName: 'Ian' },
    { _id: 2, author: ian._id, authorName: 'wrong' },
    { _id: 3, author: ian._id },
    { _id: 4, authorName: 'no ref' },
    { _id: 5, author: newId(), authorName: 'orphan' },
    { _id: 6 },
  ]);
  return { Author, Book, ian };
}

const sample = (id, expected, actual) => ({ model: 'Book', id, path: 'authorName', expected, actual });
const samples = [sample(2, 'Ian', 'wrong'), sample(3, 'Ian', undefined), sample(4, undefined, 'no ref')];

test('check counts holders, shows samples and writes nothing', async () => {
  const { Book } = await setUp();
  let report;
  const sent = await db.commands(async () => (report = await checkCopies(Book)));
  expect(report).toStrictEqual({ scanned: 6, stale: 3, orphaned: 1, samples });
  expect(new Set(sent.map(({ name }) => name))).toEqual(new Set(['find']));
});

test('repair reports the same, and a second finds nothing', async () => {
  const { Book } = await setUp({ options: { timestamps: true } });
  expect(await repairCopies(Book)).toStrictEqual({ scanned: 6, stale: 3, orphaned: 1, repaired: 3, samples });
  expect(await column(Book, 'authorName')).toEqual(['Ian', 'Ian', 'Ian', undefined, 'orphan', undefined]);
  expect(
    await Book.collection.countDocuments({ $or: [{ updatedAt: { $exists: true } }, { __v: { $exists: true } }] }),
  ).toBe(0);
  expect(await repairCopies(Book)).toMatchObject({ stale: 0, repaired: 0 });
});

test("under 'clear' an orphan with a copy is stale", async () => {
  const { Book } = await setUp({ declaration: { onDelete: 'clear' } });
  expect(await repairCopies(Book, { filter: { _id: 5 } })).toMatchObject({
    scanned: 1,
    stale: 1,
    orphaned: 1,
    repaired: 1,
  });
  expect((await column(Book, 'authorName'))[4]).toBeUndefined();
});

test('the filter is cast like any query', async () => {
  const { Book, ian } = await setUp();
  const filter = Object.freeze({ author: ian.id, _id: Object.freeze({ $gte: '2' }) });
  expect(await checkCopies(Book, { filter })).toMatchObject({ scanned: 2, stale: 2 });
  expect(await errorOf(() => checkCopies(Book, { filter: { author: 'no id' } }))).toMatchObject({ name: 'CastError' });
});

test('a holder with several stale copies counts once, and samples name their positions', async () => {
  const { Book, ian } = await setUp({ book: { lines: [{ author: authorRef(), authorName: String }] } });
  await Book.collection.updateOne({ _id: 2 }, { $set: { lines: [null, { author: ian._id }] } });
  await Book.collection.updateOne({ _id: 1 }, { $set: { lines: { author: ian._id } } });
  const report = await repairCopies(Book, { filter: { _id: { $lte: 2 } } });
  expect([report.stale, report.repaired, report.samples.map(({ path }) => path)]).toEqual([
    2,
    2,
    ['lines.authorName', 'authorName', 'lines.1.authorName'],
  ]);
  expect(await checkCopies(Book, { filter: { _id: { $lte: 2 } } })).toMatchObject({ stale: 0 });
});

test('both stream in batches and report progress', async () => {
  const { Book, ian } = await setUp();
  await Book.collection.insertMany(Array.from({ length: 10_994 }, (_, n) => ({ _id: n + 7, author: ian._id })));
  for (const [run, more] of [
    [checkCopies, {}],
    [repairCopies, { repaired: 10_997 }],
  ]) {
    const seen = [];
    const report = await run(Book, { onProgress: (progress) => seen.push(progress) });
    expect(seen.map(({ scanned }) => scanned)).toEqual([10_000, 11_000]);
    expect(seen.at(-1)).toEqual({ model: 'Book', total: 11_000, scanned: 11_000, stale: 10_997, orphaned: 1, ...more });
    expect(report.samples).toHaveLength(20);
  }
  expect(await Book.countDocuments({ authorName: 'Ian' })).toBe(10_997);
  expect(
    (await errorOf(() => checkCopies(Book, { onProgress: () => Promise.reject(new Error('enough')) }))).message,
  ).toBe('enough');
});

test('a connection is covered whole, sources before their holders, each collection once', async () => {
  const from = (ref, copy) => ({ type: ObjectId, ref, dereference: { copy } });
  const Book = db.model('Book', schemaOf({ author: from('Author', ['house']), house: String }));
  const Novel = Book.discriminator('Novel', new Schema({}));
  const Author = db.model('Author', schemaOf({ publisher: from('Publisher', { house: 'name' }), house: String }));
  const Publisher = db.model('Publisher', schemaOf({ name: String }));
  const author = await Author.create({ publisher: await Publisher.create({ name: 'Cape' }) });
  await Promise.all([Book.create({ author }), Novel.create({ author })]);
  await Publisher.collection.updateOne({}, { $set: { name: 'J. Cape' } });
  expect(await checkCopies(Novel)).toMatchObject({ scanned: 1 });
  expect(await repairCopies(db.connection)).toMatchObject({ scanned: 3, stale: 1, repaired: 1 });
  expect(await column(Book, 'house')).toEqual(['J. Cape', 'J. Cape']);
});

test('a copy that cannot be worked out is reported, and the rest carry on', async () => {
  const compute = ({ name }) => name.toUpperCase();
  const { Author, Book } = await setUp({ declaration: { copy: { authorName: { from: ['name'], compute } } } });
  const { insertedId } = await Author.collection.insertOne({});
  await Book.collection.insertOne({ _id: 7, author: insertedId, authorName: 'as it was' });
  const failed = {
    ...sample(7, undefined, 'as it was'),
    error: expect.stringMatching(`compute failed for Author .*${insertedId}`),
  };
  expect((await checkCopies(Book)).samples[0]).toEqual(failed);
  const report = await repairCopies(Book);
  expect([report.stale, report.repaired, report.samples[0]]).toEqual([5, 4, failed]);
  expect(await column(Book, 'authorName')).toEqual(['IAN', 'IAN', 'IAN', undefined, 'orphan', undefined, 'as it was']);
});

test('a holder that the server refuses is reported, and the rest carry on', async () => {
  const { Book } = await setUp();
  await db.connection.db.command({ collMod: 'books', validator: { $nor: [{ _id: 2, authorName: 'Ian' }] } });
  const report = await repairCopies(Book);
  expect(report).toMatchObject({ stale: 3, repaired: 2 });
  expect(report.samples[0]).toEqual({ ...samples[0], error: expect.stringContaining('failed validation') });
  expect((await column(Book, 'authorName')).slice(1, 3)).toEqual(['wrong', 'Ian']);
});

test('a holder that no update can address is reported, not retried for ever', async () => {
  const { Book, ian } = await setUp({
    book: { desks: { type: Map, of: { author: authorRef(), authorName: String } } },
  });
  await Book.collection.updateOne({ _id: 1 }, [{ $set: { desks: { $literal: { 'a.b': { author: ian._id } } } } }]);
  const report = await repairCopies(Book, { filter: { _id: 1 } });
  expect(report).toMatchObject({
    stale: 1,
    repaired: 0,
    samples: [{ error: expect.stringContaining('shape of its schema') }],
  });
});

test('repair rolls back with the transaction that it is given', async () => {
  const { Book } = await setUp();
  const undone = db.connection.transaction(async (session) => {
    throw new Error(`repaired ${(await repairCopies(Book, { session, onProgress() {} })).repaired}`);
  });
  await expect(undone).rejects.toThrow('repaired 3');
  expect(await checkCopies(Book)).toMatchObject({ stale: 3 });
});

test.each([
  [({ Book }) => checkCopies(Book, { filtr: {} }), 'INVALID_OPTION', /no option 'filtr'. Did you mean 'filter'\?/],
  [({ Book }) => repairCopies(Book, { filter: 'x' }), 'INVALID_OPTION', /repairCopies got 'x' as filter/],
  [({ Book }) => checkCopies(Book, { onProgress: 1 }), 'INVALID_OPTION', /Give a function/],
  [() => checkCopies('Book'), 'INVALID_OPTION', /Give a model or a connection/],
  [({ Author }) => checkCopies(Author), 'NO_DECLARATIONS', /^Author: this model declares no copies/],
  [() => repairCopies(db.another()), 'NO_DECLARATIONS', /Register the models first/],
])('refuses bad arguments (%#)', async (call, code, message) => {
  const models = library(db);
  expect(await errorOf(() => call(models))).toMatchObject({ code, message: expect.stringMatching(message) });
});
