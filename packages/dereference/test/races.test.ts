import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { repairCopies } from '../src';
import {
  authorRef,
  column,
  library,
  namesOf,
  newId,
  ObjectId,
  PIPELINE,
  ready,
  stored,
  until,
} from './support/library';

const db = useDatabase();

const book = {
  lines: [{ author: authorRef(), authorName: String }],
  authors: [{ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' } } }],
  names: [String],
};

/**
 * The server holds back the first `command` on `collection` that `slow` sends, and `fast` runs meanwhile on another
 * client, as another process would. If `fast` was not done in time, it all starts again with a longer hold.
 */
async function race({ hold: [command, collection], prepare = async (_world) => ({}), slow, fast, declaration = {} }) {
  for (let blockTimeMS = 300; ; blockTimeMS *= 3) {
    const connection = db.another();
    const there = await db.open(mongoose, { dbName: connection.name, appName: `${db.appName} other` });
    const [mine, theirs] = [connection, there].map((on) => library(on, { book, declaration }));
    await ready(mine.Author, mine.Book, theirs.Author, theirs.Book);
    const [ian, agatha] = await mine.Author.create([{ name: 'Ian' }, { name: 'Agatha' }]);
    const docs = { ian, agatha, ...(await prepare({ ...mine, ian, agatha })) };

    const data = {
      failCommands: [command],
      namespace: `${connection.name}.${collection}`,
      blockConnection: true,
      blockTimeMS,
    };
    const outcome = await db.failCommand({ times: 1 }, data, async ({ entered }) => {
      const started = performance.now();
      const held = Promise.resolve(slow({ ...mine, ...docs }));
      held.catch(() => {});
      await entered();
      await fast({ ...theirs, ...docs });
      const hasPassed = performance.now() - started < blockTimeMS;
      return { hasPassed, result: await held };
    });
    if (outcome.hasPassed) return { ...mine, ...docs, result: outcome.result };
  }
}

const rename =
  (name) =>
  ({ Author, ian }) =>
    Author.updateOne({ _id: ian._id }, { name });
const oneBook = async ({ Book, ian }) => ({ novel: await Book.create({ title: 'Dr. No', author: ian }) });

describe('a holder write that a rename passes', () => {
  test.each([
    ['create', ({ Book, ian }) => Book.create({ author: ian })],
    ['insertMany', async ({ Book, ian }) => (await Book.insertMany([{ author: ian._id }]))[0]],
    ['lean insertMany', async ({ Book, ian }) => (await Book.insertMany([{ author: ian._id }], { lean: true }))[0]],
  ])('%s stores and returns the new name', async (_name, slow) => {
    const { Book, result } = await race({ hold: ['insert', 'books'], slow, fast: rename('I. F.') });
    expect([await column(Book, 'authorName'), result.authorName]).toEqual([['I. F.'], 'I. F.']);
  });

  test.each([
    ['updateMany', 'update', ({ Book, ian }) => Book.updateMany({}, { author: ian._id })],
    ['replaceOne', 'update', ({ Book, ian }) => Book.replaceOne({}, { author: ian._id })],
    [
      'bulkWrite',
      'update',
      ({ Book, ian }) => Book.bulkWrite([{ updateOne: { filter: {}, update: { author: ian._id } } }]),
    ],
    ['findOneAndUpdate', 'findAndModify', ({ Book, ian }) => Book.findOneAndUpdate({}, { author: ian._id })],
  ])('%s stores the new name', async (_name, command, slow) => {
    const prepare = ({ Book, agatha }) => Book.create({ author: agatha }).then(() => ({}));
    const { Book } = await race({ hold: [command, 'books'], prepare, slow, fast: rename('I. F.') });
    expect(await column(Book, 'authorName')).toEqual(['I. F.']);
  });

  test('save stores and returns the new name', async () => {
    const prepare = async ({ Book, agatha }) => ({ novel: await Book.create({ author: agatha }) });
    const slow = ({ novel, ian }) => novel.set({ author: ian }).save();
    const { Book, novel } = await race({ hold: ['update', 'books'], prepare, slow, fast: rename('I. F.') });
    expect([await column(Book, 'authorName'), novel.authorName, novel.isModified()]).toEqual([
      ['I. F.'],
      'I. F.',
      false,
    ]);
  });
});

test('a holder whose source is inserted while it is on its way gets the copy', async () => {
  const _id = newId();
  const { Book } = await race({
    hold: ['insert', 'books'],
    slow: ({ Book }) => Book.create({ author: _id }),
    fast: ({ Author }) => Author.create({ _id, name: 'Late' }),
  });
  expect(await column(Book, 'authorName')).toEqual(['Late']);
});

test('a holder whose source is deleted while it is on its way is cleared', async () => {
  const { Book } = await race({
    declaration: { onDelete: 'clear' },
    hold: ['insert', 'books'],
    slow: ({ Book, ian }) => Book.create({ author: ian }),
    fast: ({ Author, ian }) => Author.deleteOne({ _id: ian._id }),
  });
  expect(await column(Book, 'authorName')).toEqual([undefined]);
});

describe('a fan-out that is held back', () => {
  const held = { hold: ['update', 'books'], prepare: oneBook, slow: rename('First') };

  test.each(['Second', 'Ian'])('does not undo a later rename to %s', async (name) => {
    const { Book } = await race({ ...held, fast: rename(name) });
    expect(await column(Book, 'authorName')).toEqual([name]);
  });

  test('leaves a holder that moved to another source', async () => {
    const { Book } = await race({ ...held, fast: ({ Book, agatha }) => Book.updateOne({}, { author: agatha._id }) });
    expect(await column(Book, 'authorName')).toEqual(['Agatha']);
  });

  test('and an insert both end with the new name', async () => {
    const { Book } = await race({ ...held, fast: ({ Book, ian }) => Book.create({ author: ian }) });
    expect(await column(Book, 'authorName')).toEqual(['First', 'First']);
  });

  test('follows an id that moved within its array', async () => {
    const { Book } = await race({
      ...held,
      prepare: ({ Book, ian, agatha }) => Book.create({ authors: [ian._id, agatha._id] }).then(() => ({})),
      fast: ({ Book, ian, agatha }) => Book.updateOne({}, { authors: [agatha._id, agatha._id, ian._id] }),
    });
    expect(await column(Book, 'names')).toEqual([['Agatha', 'Agatha', 'First']]);
  });
});

describe('a source write that is held back', () => {
  test('is synced though the source ends as it began, since it changed in between', async () => {
    const { Book } = await race({
      hold: ['update', 'authors'],
      prepare: oneBook,
      slow: ({ Author }) => Author.updateMany({ bio: null }, { name: 'Ian' }),
      fast: rename('Other'),
    });
    expect(await column(Book, 'authorName')).toEqual(['Ian']);
  });

  test('writes the document that matches by then, and syncs that one', async () => {
    const { Author, Book, result } = await race({
      hold: ['update', 'authors'],
      prepare: ({ Book, ian, agatha }) =>
        Book.insertMany([{ author: ian._id }, { author: agatha._id }]).then(() => ({})),
      slow: ({ Author }) => Author.updateOne({ name: 'Ian' }, { name: 'Chosen' }),
      async fast({ Author, ian, agatha }) {
        await Author.updateOne({ _id: ian._id }, { name: 'Gone' });
        await Author.updateOne({ _id: agatha._id }, { name: 'Ian' });
      },
    });
    expect(result).toMatchObject({ matchedCount: 1, modifiedCount: 1 });
    expect([await column(Author, 'name'), await column(Book, 'authorName')]).toEqual([
      ['Gone', 'Chosen'],
      ['Gone', 'Chosen'],
    ]);
  });

  test('as an upsert updates a document that arrived meanwhile, and syncs it', async () => {
    const { Author, Book, result } = await race({
      hold: ['findAndModify', 'authors'],
      slow: ({ Author }) => Author.updateOne({ bio: 'new' }, { name: 'Upserted' }, { upsert: true }),
      fast: async ({ Author, Book }) => Book.create({ author: await Author.create({ bio: 'new', name: 'Made' }) }),
    });
    expect(result).toEqual({
      acknowledged: true,
      matchedCount: 1,
      modifiedCount: 1,
      upsertedCount: 0,
      upsertedId: null,
    });
    expect([await Author.countDocuments(), await column(Book, 'authorName')]).toEqual([3, ['Upserted']]);
  });
});

test('a pipeline that points at no source clears a copy that arrived while it was held', async () => {
  const gone = newId();
  const { Book } = await race({
    hold: ['update', 'books'],
    prepare: ({ Book }) => Book.collection.insertOne({ author: gone, authorName: 'Kept' }).then(() => ({})),
    slow: ({ Book }) => Book.updateOne({}, [{ $set: { author: gone } }], PIPELINE),
    fast: ({ Book, ian }) => Book.updateOne({}, { author: ian._id }),
  });
  expect(await column(Book, 'authorName')).toEqual([undefined]);
});

describe('a repair that is held back', () => {
  const held = { hold: ['update', 'books'], slow: ({ Book }) => repairCopies(Book) };
  const spoiled = (make) => async (world) => ({
    novel: { _id: (await world.Book.collection.insertOne(make(world))).insertedId },
  });
  const single = spoiled(({ ian }) => ({ author: ian._id, authorName: 'stale' }));

  test('does not undo a rename', async () => {
    const { Book } = await race({ ...held, prepare: single, fast: rename('I. F.') });
    expect(await column(Book, 'authorName')).toEqual(['I. F.']);
  });

  test('leaves a holder that moved', async () => {
    const { Book } = await race({
      ...held,
      prepare: single,
      fast: ({ Book, agatha }) => Book.updateOne({}, { author: agatha._id }),
    });
    expect(await column(Book, 'authorName')).toEqual(['Agatha']);
  });

  test('does not write entries for ids that were reordered', async () => {
    const { Book } = await race({
      ...held,
      prepare: spoiled(({ ian, agatha }) => ({ authors: [ian._id, agatha._id], names: [] })),
      fast: ({ Book, ian, agatha }) => Book.updateOne({}, { authors: [agatha._id, ian._id] }),
    });
    expect(await column(Book, 'names')).toEqual([['Agatha', 'Ian']]);
  });

  test('finds a stale element whose place a true one with the same id has taken', async () => {
    const { Book, novel } = await race({
      ...held,
      prepare: spoiled(({ ian }) => ({
        lines: [{}, { author: ian._id, authorName: 'stale' }, { author: ian._id, authorName: 'Ian' }],
      })),
      fast: ({ Book }) => Book.updateOne({}, { $pop: { lines: -1 } }),
    });
    expect((await stored(Book, novel)).lines.map(({ authorName }) => authorName)).toEqual(['Ian', 'Ian']);
  });
});

test('renames of one source that overlap in a process share their syncs', async () => {
  const { Author, Book } = library(db);
  const ian = await Author.create({ name: 'Ian' });
  await Book.create({ author: ian });
  await ready(Author, Book);
  // The first sync's write waits until all thirty renames are stored.
  const [renames, writeAuthor, writeBooks] = [[], Author.collection.updateOne, Book.collection.updateMany];
  jest.spyOn(Author.collection, 'updateOne').mockImplementation(function (...args) {
    renames.push(writeAuthor.apply(this, args));
    return renames.at(-1);
  });
  jest.spyOn(Book.collection, 'updateMany').mockImplementationOnce(async function (...args) {
    await until(() => renames.length === 30);
    await Promise.all(renames);
    return writeBooks.apply(this, args);
  });
  const sent = await db.commands(() =>
    Promise.all(Array.from({ length: 30 }, (_, n) => Author.updateOne({ _id: ian._id }, { name: `n${n}` }))),
  );
  // That write, one more if the name has changed since, and one for the other 29.
  expect([2, 3]).toContain(namesOf(sent).filter((name) => name === 'update books').length);
  expect(await column(Book, 'authorName')).toEqual(await column(Author, 'name'));
});
