import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { column, errorOf, library, namesOf, newId, ObjectId, PIPELINE, ready, schemaOf } from './support/library';

const db = useDatabase();

const publisher = { type: ObjectId, ref: 'Publisher', dereference: { copy: { house: 'name' } } };

describe('a transaction', () => {
  const models = db.share(() => ({
    Publisher: db.model('Publisher', schemaOf({ name: String })),
    ...library(db, {
      declaration: { copy: { authorName: 'name', house: 'house' }, onDelete: 'clear' },
      author: { publisher, house: String },
      book: { house: String },
    }),
  }));

  async function stock() {
    const cape = await models.Publisher.create({ name: 'Cape' });
    const [ian, agatha] = await models.Author.create([{ name: 'Ian', publisher: cape }, { name: 'Agatha' }]);
    return { ...models, cape, ian, agatha };
  }

  /** Each runs `work` in a transaction and commits it. */
  const commits = {
    'connection.transaction()': (work) => db.connection.transaction(work),
    withTransaction: (work) => db.connection.getClient().withSession((session) => session.withTransaction(work)),
    commitTransaction: (work) =>
      db.connection.getClient().withSession(async (session) => {
        session.startTransaction();
        await work(session);
        await session.commitTransaction();
      }),
  };

  const createBook = ({ Book, ian }, options) => Book.create([{ author: ian._id }], options);
  const rename = ({ Author, ian }, options) => Author.updateOne({ _id: ian._id }, { name: 'I. F.' }, options);

  describe.each(Object.entries(commits))('when %s has returned', (_name, commit) => {
    test.each([
      ['a holder that it created has the name that its source got meanwhile', createBook, rename],
      ['a holder that was created meanwhile has the name that it gave the source', rename, createBook],
    ])('%s', async (_title, inside, beside) => {
      const world = await stock();
      await commit(async (session) => {
        await inside(world, { session });
        await commit((other) => beside(world, { session: other }));
      });
      expect(await column(world.Book, 'authorName')).toEqual(['I. F.']);
    });
  });

  describe('beside a write outside the transaction', () => {
    test.each([
      ['save', async ({ novel, ian }, options) => novel.set({ author: ian._id }).save(options)],
      ['updateOne by filter', ({ Book, ian }, options) => Book.updateOne({ title: 'x' }, { author: ian._id }, options)],
      ['updateMany', ({ Book, ian }, options) => Book.updateMany({}, { author: ian._id }, options)],
      ['findOneAndUpdate', ({ Book, ian }, options) => Book.findOneAndUpdate({}, { author: ian._id }, options)],
      ['replaceOne', ({ Book, ian }, options) => Book.replaceOne({}, { author: ian._id }, options)],
      [
        'a pipeline',
        ({ Book, ian }, options) => Book.updateOne({}, [{ $set: { author: ian._id } }], { ...options, ...PIPELINE }),
      ],
      [
        'bulkWrite',
        ({ Book, ian }, options) =>
          Book.bulkWrite([{ updateMany: { filter: {}, update: { author: ian._id } } }], options),
      ],
      [
        'an upsert',
        async ({ Book, ian }, options) => {
          await Book.deleteMany({}, options);
          await Book.updateOne({ author: ian._id }, { title: 'y' }, { ...options, upsert: true });
        },
      ],
    ])('a holder that %s pointed at a source follows its rename', async (_name, move) => {
      const world = await stock();
      const novel = await world.Book.create({ title: 'x', author: world.agatha });
      await db.connection.transaction(async (session) => {
        await move({ ...world, novel }, { session });
        await rename(world);
      });
      expect(await column(world.Book, 'authorName')).toEqual(['I. F.']);
    });

    test('a source that it deleted or inserted reaches a holder that came meanwhile', async () => {
      const { Author, Book, ian } = await stock();
      const _id = newId();
      await db.connection.transaction(async (session) => {
        await Author.deleteOne({ _id: ian._id }, { session });
        await Author.create([{ _id, name: 'New' }], { session });
        await Book.insertMany([{ author: ian._id }, { author: _id }]);
      });
      expect(await column(Book, 'authorName')).toEqual([undefined, 'New']);
    });

    test('a chain is followed to its end', async () => {
      const world = await stock();
      await db.connection.transaction(async (session) => {
        await world.Publisher.updateOne({}, { name: 'Penguin' }, { session });
        await createBook(world);
      });
      expect(await column(world.Book, 'house')).toEqual(['Penguin']);
    });
  });

  test('books and a rename of their author, each in a transaction of its own, all end true', async () => {
    const world = await stock();
    for (let round = 0; round < 10; round++) {
      const name = `Ian ${round}`;
      const renaming = (_world, options) => world.Author.updateOne({ _id: world.ian._id }, { name }, options);
      const writes = [createBook, createBook, renaming, createBook, createBook];
      await Promise.all(writes.map((write) => db.connection.transaction((session) => write(world, { session }))));
      expect(await world.Book.distinct('authorName')).toEqual([name]);
    }
  });

  const afterCommit = (sent) => namesOf(sent.slice(sent.findLastIndex(({ name }) => name === 'commitTransaction') + 1));

  test('a transaction that touches no copy sends nothing more, and leaves its session as it is', async () => {
    const { Author, Book, ian } = await stock();
    await Book.create({ author: ian });
    const sent = await db.commands(() =>
      db.connection.transaction(async (session) => {
        await Author.updateOne({}, { bio: 'x' }, { session });
        await Book.updateMany({}, { title: 'x' }, { session });
        expect(Object.hasOwn(session, 'commitTransaction')).toBe(false);
      }),
    );
    expect(sent.map(({ name }) => name)).toEqual(['update', 'update', 'commitTransaction']);
  });

  test('however many holders a transaction creates, one read of their sources follows it', async () => {
    const world = await stock();
    const sent = await db.commands(() =>
      db.connection.transaction(async (session) => {
        for (let n = 0; n < 3; n++) await createBook(world, { session });
      }),
    );
    expect(afterCommit(sent)).toEqual(['find authors']);
  });

  test('an aborted transaction leaves nothing for the next one of its session', async () => {
    const world = await stock();
    await createBook(world);
    const sent = await db.commands(() =>
      db.connection.getClient().withSession(async (session) => {
        session.startTransaction();
        await rename(world, { session });
        await session.abortTransaction();
        await session.withTransaction(() => world.Book.updateMany({}, { title: 'x' }, { session }));
      }),
    );
    expect(sent.slice(-3).map(({ name }) => name)).toEqual(['abortTransaction', 'update', 'commitTransaction']);
    expect(await column(world.Book, 'authorName')).toEqual(['Ian']);
  });

  test('a commit that has to be sent again is still followed by its check', async () => {
    const world = await stock();
    const data = { failCommands: ['commitTransaction'], errorCode: 50 };
    await db.connection.getClient().withSession(async (session) => {
      session.startTransaction();
      await createBook(world, { session });
      await rename(world);
      expect(await db.failCommand({ times: 1 }, data, () => errorOf(() => session.commitTransaction()))).toMatchObject({
        code: 50,
      });
      await session.commitTransaction();
    });
    expect(await column(world.Book, 'authorName')).toEqual(['I. F.']);
  });

  test('a check that fails after the commit gives a warning, and the transaction neither fails nor runs again', async () => {
    const world = await stock();
    // Node's own function has to run, since it throws for an argument that it does not take.
    const warn = jest.spyOn(process, 'emitWarning');
    const work = jest.fn(async (session) => {
      await createBook(world, { session });
      await world.Author.collection.findOneAndUpdate({ _id: world.ian._id }, { $set: { name: 'I. F.' } });
      return 'result';
    });
    const data = {
      failCommands: ['update'],
      namespace: `${db.connection.name}.books`,
      errorCode: 112,
      errorLabels: ['TransientTransactionError'],
    };
    const result = await db.failCommand('alwaysOn', data, () => db.connection.transaction(work));
    const warnings = warn.mock.calls.map(([warning]) => warning);
    warn.mockRestore();
    expect([result, work.mock.calls.length, await column(world.Book, 'authorName')]).toEqual(['result', 1, ['Ian']]);
    expect(warnings).toMatchObject([{ code: 'SYNC_FAILED', model: 'Book', cause: { code: 112 } }]);
    expect(warnings[0].message).toMatch(/the transaction was committed.*repairCopies/);
  });
});

test('the ambient session is checked after its commit too', async () => {
  const connection = await db.open(new mongoose.Mongoose({ transactionAsyncLocalStorage: true }));
  const { Author, Book } = library(connection);
  await ready(Author, Book);
  const ian = await Author.create({ name: 'Ian' });
  await connection.transaction(async () => {
    await Book.create({ author: ian._id });
    await Author.updateOne({ _id: ian._id }, { name: 'I. F.' }, { session: null });
  });
  expect(await column(Book, 'authorName')).toEqual(['I. F.']);
});
