import { once } from 'node:events';
import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { dereference } from '../src';
import { startWorker } from '../src/worker';
import { compileAsReleased } from './support/first-release';
import {
  authorRef,
  column,
  errorOf,
  library,
  namesOf,
  newId,
  ObjectId,
  ready,
  schemaOf,
  stored,
  until,
} from './support/library';
import { compileShape, shapes } from './support/shapes';
import { useWorkers } from './support/workers';

const db = useDatabase();

describe('the worker', () => {
  const start = useWorkers();
  const state = () => db.connection.collection('dereference_state');
  const again = () => db.open(mongoose, { dbName: db.connection.name });

  async function setUp(options = {}, workerOptions = {}) {
    const { Author, Book } = library(db, options);
    await ready(Author, Book);
    const [ian, agatha] = await Author.insertMany([{ name: 'Ian' }, { name: 'Agatha' }]);
    await Book.create({ author: ian });
    const worker = await start(db.connection, workerOptions);
    await worker.caughtUp();
    const rename = (name) => Author.collection.updateOne({ _id: ian._id }, { $set: { name } });
    const names = async (by = worker) => (await by.caughtUp(), column(Book, 'authorName'));
    return { Author, Book, ian, agatha, worker, rename, names };
  }

  test.each(Object.entries(shapes))('follows raw writes to both sides of %s', async (_name, shape) => {
    const { Author, Holder } = compileShape(db, shape);
    const worker = await start(db.connection);
    const [ian, agatha] = await Author.insertMany([{ name: 'Ian' }, { name: 'Agatha' }]);
    await worker.caughtUp();
    const holder = { _id: newId(), ...shape.content(ian._id) };
    const point = (id) => Holder.collection.updateOne({}, { $set: { [shape.ref]: shape.asRef?.(id) ?? id } });
    const steps = [
      [() => Holder.collection.insertOne(holder), 'Ian'],
      [() => point(agatha._id), 'Agatha'],
      [() => Author.collection.updateMany({}, { $set: { name: 'raw' } }), 'raw'],
      [() => point(newId()), undefined],
    ];
    for (const [write, name] of steps) {
      await write();
      await worker.caughtUp();
      expect(shape.copy(await stored(Holder, holder))).toBe(name);
    }
  });

  test('follows every kind of write that bypasses the plugin', async () => {
    const { Author, Book, ian, names, worker } = await setUp({ declaration: { onDelete: 'clear' } });
    const { _id } = ian;
    const steps = [
      [() => Author.collection.replaceOne({ _id }, { name: 'replaced' }), 'replaced'],
      [() => Author.collection.updateOne({ _id }, { $unset: { name: 1 } }), undefined],
      [() => Author.aggregate([{ $set: { name: 'merged' } }, { $merge: 'authors' }]), 'merged'],
      [() => Book.collection.updateOne({}, { $set: { authorName: 'forged' } }), 'merged'],
      [() => Book.collection.replaceOne({}, { author: _id }), 'merged'],
      [() => Author.collection.deleteOne({ _id }), undefined],
      [() => Author.collection.insertOne({ _id, name: 'back' }), 'back'],
      [() => Book.collection.updateOne({}, { $unset: { author: 1 } }), undefined],
    ];
    for (const [write, name] of steps) {
      await write();
      expect(await names()).toEqual([name]);
    }
    expect(worker.reasons()).toEqual(['first-start']);
  });

  test("keeps a deleted source's last value under 'keep', though it meets the holder's writes late", async () => {
    const { Book, agatha, worker, names } = await setUp();
    await worker.stop();
    await Book.updateOne({}, { author: agatha._id });
    await Book.create({ author: agatha });
    await agatha.deleteOne();
    expect(await names(await start(db.connection))).toEqual(['Agatha', 'Agatha']);
  });

  test("follows sync: 'worker', and the chain beyond it, from a source without the plugin", async () => {
    const Author = db.model('Author', new Schema({ name: String }));
    const Book = db.model('Book', schemaOf({ author: authorRef({ sync: 'worker' }), authorName: String }));
    const Review = db.model(
      'Review',
      schemaOf({ book: { type: ObjectId, ref: 'Book', dereference: { copy: ['authorName'] } }, authorName: String }),
    );
    const worker = await start(db.connection);
    await Review.create({ book: await Book.create({ author: await Author.create({ name: 'Ian' }) }) });
    await worker.caughtUp();
    await Author.updateOne({}, { name: 'I. F.' });
    await worker.caughtUp();
    expect(await column(Review, 'authorName')).toEqual(['I. F.']);
  });

  test('watches a source in another database of its client, and refuses one on another client', async () => {
    const bookOn = (connection, ref) =>
      connection.model('Book', schemaOf({ author: authorRef({}, { ref }), authorName: String }));
    const Author = db.another().model('Author', schemaOf({ name: String }));
    const Book = bookOn(db.connection, Author);
    await Book.create({ author: await Author.create({ name: 'Ian' }) });
    const worker = await start(db.connection);
    await worker.caughtUp();
    await Author.collection.updateOne({}, { $set: { name: 'raw' } });
    await worker.caughtUp();
    expect(await column(Book, 'authorName')).toEqual(['raw']);
    expect(await errorOf(async () => startWorker(bookOn(await db.open(), Author).db))).toMatchObject({
      code: 'FOREIGN_SOURCE',
    });
  });

  test('follows the tenants of within, on the source and on the holder', async () => {
    const tenant = { tenant: String };
    const { Author, Book, names } = await setUp({ declaration: { within: 'tenant' }, author: tenant, book: tenant });
    for (const [write, name] of [
      [() => Author.collection.updateMany({}, { $set: { tenant: 'a' } }), undefined],
      [() => Book.collection.updateOne({}, { $set: { tenant: 'a' } }), 'Ian'],
      [() => Book.collection.updateOne({}, { $set: { tenant: 'b' } }), undefined],
      [() => Book.collection.updateOne({}, { $set: { authorName: 'Ian' } }), undefined],
      [() => Author.collection.updateMany({}, { $set: { tenant: 'b' } }), 'Ian'],
    ]) {
      await write();
      expect(await names()).toEqual([name]);
    }
  });

  describe('that can never see the changes', () => {
    const refusing = (errorCode) => ({ failCommands: ['aggregate'], errorCode });

    test.each([
      ['a view', { viewOn: 'people', pipeline: [] }],
      ['a time series', { timeseries: { timeField: 'at' } }],
    ])('of %s does not start', async (_name, options) => {
      await db.connection.db.createCollection('authors', options);
      library(db, { options: { autoCreate: false } });
      expect(await errorOf(() => startWorker(db.connection))).toMatchObject({
        code: 'UNWATCHABLE',
        model: 'Book',
        path: 'author',
        message: expect.stringMatching(/'authors'.*repairCopies/),
      });
      expect(await state().countDocuments()).toBe(0);
    });

    test('stops when a view has taken the place of a source', async () => {
      const { Author, worker } = await setUp();
      const stopped = once(worker, 'error');
      // The worker may see the drop before there is a view, so the view has to be noticed by a later `caughtUp`.
      await Author.collection.rename('people');
      await db.connection.db.createCollection('authors', { viewOn: 'people', pipeline: [] });
      expect([(await errorOf(() => worker.caughtUp())).code, (await stopped)[0].code]).toEqual([
        'UNWATCHABLE',
        'UNWATCHABLE',
      ]);
    });

    test.each([13, 115, 9])('does not start when the server refuses its stream with code %i', async (code) => {
      library(db);
      const error = await db.failCommand('alwaysOn', refusing(code), () => errorOf(() => startWorker(db.connection)));
      expect([error.code, error.cause.code]).toEqual(['UNWATCHABLE', code]);
    });

    test('stops when the server refuses it later, and tells a caller who waits', async () => {
      const { Author, worker } = await setUp();
      await db.failCommand('alwaysOn', refusing(13), async () => {
        const stopped = once(worker, 'error');
        await Author.collection.drop();
        expect([(await errorOf(() => worker.caughtUp())).code, (await stopped)[0].code]).toEqual([
          'UNWATCHABLE',
          'UNWATCHABLE',
        ]);
      });
      await worker.stop();
      expect(await state().findOne()).toMatchObject({ owner: null });
    });
  });

  test('merges the events of one source, and reports their lag', async () => {
    const { Author, ian, worker, names } = await setUp();
    await worker.stop();
    await Author.collection.bulkWrite(
      Array.from({ length: 500 }, (_, n) => ({
        updateOne: { filter: { _id: ian._id }, update: { $set: { name: `n${n}` } } },
      })),
    );
    await new Promise((resolve) => setTimeout(resolve, 50));
    let next;
    const sent = await db.commands(async () =>
      expect(await names((next = await start(db.connection)))).toEqual(['n499']),
    );
    expect(namesOf(sent).filter((name) => name === 'update books').length).toBeLessThanOrEqual(3);
    expect(next.reasons()).toEqual([]);
    expect(next.seen.lag.reduce((sum, { events }) => sum + events, 0)).toBeGreaterThanOrEqual(500);
    expect(next.seen.lag[0].lagMs).toBeGreaterThanOrEqual(50);
  });

  test.each([
    ['a plain copy', 'name'],
    [
      'a compute that never gives the same twice',
      { from: ['name'], compute: ({ name }) => `${name} ${Math.random()}` },
    ],
  ])('causes no endless echo with %s', async (_name, authorName) => {
    const { worker, rename, names } = await setUp({ declaration: { copy: { authorName } } });
    await rename('raw');
    await names();
    await worker.caughtUp();
    const sent = await db.commands(async () => [await worker.caughtUp(), await worker.caughtUp()]);
    expect(sent.filter(({ collection }) => collection === 'books' || collection === 'authors')).toEqual([]);
    expect((await names())[0]).toMatch(/^raw/);
  });

  test('reports a copy that fails, and carries on', async () => {
    const compute = ({ name }) => name.toUpperCase();
    const { ian, worker, rename, names } = await setUp({
      declaration: { copy: { authorName: { from: ['name'], compute } } },
    });
    await rename(null);
    expect(await names()).toEqual(['IAN']);
    expect(worker.seen.failure[0].error).toMatchObject({
      code: 'COPY_FAILED',
      message: expect.stringContaining(ian.id),
    });
    await rename('fine');
    expect([await names(), worker.seen.retry]).toEqual([['FINE'], []]);
  });

  test('retries with backoff, loses nothing, and needs no listener for it', async () => {
    const { worker, rename, names } = await setUp();
    const data = { failCommands: ['update'], namespace: `${db.connection.name}.books`, errorCode: 8 };
    await db.failCommand({ times: 3 }, data, async () => {
      await rename('first');
      expect(await names()).toEqual(['first']);
    });
    expect(worker.seen.retry.map(({ error }) => error.code)).toEqual([8, 8, 8]);
    expect(worker.seen.retry.map(({ attempt }) => attempt)).toEqual([1, 2, 3]);
    expect(worker.seen.retry[2].delayMs).toBeGreaterThan(worker.seen.retry[0].delayMs);
    worker.removeAllListeners();
    await db.failCommand({ times: 1 }, data, async () => {
      await rename('second');
      expect(await names()).toEqual(['second']);
    });
  });

  describe('repairs by itself', () => {
    test('on its first start, and not on the next', async () => {
      const { Author, Book } = library(db);
      await Book.collection.insertOne({ author: (await Author.create({ name: 'Ian' }))._id });
      const worker = await start(db.connection);
      await worker.caughtUp();
      expect(worker.seen.repaired).toMatchObject([
        { reason: 'first-start', report: { scanned: 1, stale: 1, repaired: 1 } },
      ]);
      await worker.stop();
      const next = await start(db.connection);
      await next.caughtUp();
      expect([next.reasons(), await column(Book, 'authorName')]).toEqual([[], ['Ian']]);
    });

    test('when the declarations differ from the last start', async () => {
      const { worker, names } = await setUp();
      await worker.stop();
      const connection = await again();
      library(connection, {
        declaration: { copy: { authorName: { from: ['name'], compute: ({ name }) => `by ${name}` } } },
      });
      const next = await start(connection);
      expect([await names(next), next.reasons()]).toEqual([['by Ian'], ['declarations-changed']]);
    });

    test('when a holder is registered while it runs', async () => {
      const { ian, worker } = await setUp();
      await db.connection.collection('notes').insertOne({ author: ian._id });
      const Note = db.model('Note', schemaOf({ author: authorRef(), authorName: String }));
      await worker.caughtUp();
      expect([await column(Note, 'authorName'), worker.reasons()]).toEqual([
        ['Ian'],
        ['first-start', 'declarations-changed'],
      ]);
    });

    test('when its token cannot be read', async () => {
      const { worker, rename, names } = await setUp();
      await worker.stop();
      await state().updateOne({ _id: 'worker' }, { $set: { token: { _data: 'not a token' } } });
      await rename('missed');
      const next = await start(db.connection);
      expect([await names(next), next.reasons()]).toEqual([['missed'], ['history-lost']]);
    });

    test.each([
      ['a drop', (Author) => Author.collection.drop(), undefined],
      ['a rename away', (Author) => Author.collection.rename('former'), undefined],
      [
        'an $out onto the source',
        (Author) => Author.aggregate([{ $set: { name: 'out' } }, { $out: 'authors' }]),
        'out',
      ],
    ])('after %s', async (_name, replace, name) => {
      const { Author, worker, names } = await setUp({ declaration: { onDelete: 'clear' } });
      await replace(Author);
      expect([await names(), worker.reasons()]).toEqual([[name], ['first-start', 'collection-replaced']]);
    });

    test('after the database is dropped, its state with it', async () => {
      const { Author, Book, names } = await setUp();
      await db.connection.dropDatabase();
      await Book.collection.insertOne({ author: (await Author.collection.insertOne({ name: 'anew' })).insertedId });
      expect(await names()).toEqual(['anew']);
    });
  });

  describe('state', () => {
    test('has the documented format, and its token advances while idle', async () => {
      const { worker } = await setUp();
      const first = await state().find().toArray();
      expect(first).toEqual([
        {
          _id: 'worker',
          version: 1,
          owner: expect.any(String),
          expiresAt: expect.anything(),
          token: { _data: expect.any(String) },
          declarations: expect.stringMatching(/^[0-9a-f]{64}$/),
        },
      ]);
      const { operationTime } = await db.connection.db.command({ insert: 'unwatched', documents: [{}] });
      const time = [operationTime.high, operationTime.low]
        .map((part) => part.toString(16).padStart(8, '0'))
        .join('')
        .toUpperCase();
      await until(async () => (await state().findOne({ _id: 'worker' })).token._data.slice(2, 18) >= time);
      await until(() => worker.seen.lag.some(({ events, lagMs }) => events === 0 && lagMs === 0));
      await worker.stop();
      expect(await state().findOne()).toMatchObject({ owner: null });
    });

    test('as release 0.1.0 wrote it keeps its place, with no repair', async () => {
      const { Author, Book } = compileAsReleased(db.connection, Schema, dereference);
      await ready(Author, Book);
      await Book.create({ author: await Author.create({ name: 'Ian' }) });
      // That release stopped at the event of a marker, and the hash is the one that it stored for these models.
      const stream = db.connection.db.watch([], {
        startAtOperationTime: (await db.connection.db.command({ ping: 1 })).operationTime,
      });
      await state().insertOne({ _id: 'marker:last', sentAt: new Date() });
      let event;
      do event = await stream.next();
      while (event.documentKey._id !== 'marker:last');
      await stream.close();
      const declarations = 'dda3139b8c841477d0e8c565f3c2a8fdeda959882a96ecff20c637ad45606578';
      await state().insertOne({
        _id: 'worker',
        version: 1,
        owner: null,
        expiresAt: new Date(),
        declarations,
        token: event._id,
      });
      await Author.collection.updateOne({}, { $set: { name: 'missed' } });

      const worker = await start(db.connection);
      await worker.caughtUp();
      expect([await column(Book, 'loud'), worker.reasons()]).toEqual([['MISSED'], []]);
      expect(await state().findOne({ _id: 'worker' })).toMatchObject({ version: 1, declarations });
    });

    test('of a newer version is refused and left unchanged', async () => {
      library(db);
      const newer = { _id: 'worker', version: 2, owner: null, more: 1 };
      await state().insertOne(newer);
      expect(await errorOf(() => startWorker(db.connection))).toMatchObject({
        code: 'NEWER_STATE',
        message: expect.stringMatching(/version 2.*Upgrade/),
      });
      expect(await state().find().toArray()).toEqual([newer]);
    });

    test('that becomes newer stops a running worker', async () => {
      const { worker } = await setUp({}, { leaseMs: 300 });
      const stopped = once(worker, 'error');
      const newer = await state().findOneAndUpdate(
        { _id: 'worker' },
        { $set: { version: 2 } },
        { returnDocument: 'after' },
      );
      expect((await stopped)[0].code).toBe('NEWER_STATE');
      await worker.stop();
      expect(await state().find().toArray()).toEqual([newer]);
    });
  });

  test('of two, one is active, the standby can wait for it, and takes over when it stops', async () => {
    const { worker, rename, names } = await setUp();
    const connection = await again();
    library(connection);
    const standby = await start(connection);
    await rename('first');
    expect([await names(standby), worker.isActive, standby.isActive]).toEqual([['first'], true, false]);
    await worker.stop();
    await rename('second');
    expect([await names(standby), worker.isActive, standby.isActive]).toEqual([['second'], false, true]);
    expect([standby.seen.standby.length, standby.seen.active.length, standby.reasons()]).toEqual([1, 1, []]);
  });

  test('of several that start at once, one gets the lease', async () => {
    library(db);
    const workers = await Promise.all([1, 2, 3, 4].map(() => start(db.connection)));
    expect(workers.filter(({ isActive }) => isActive)).toHaveLength(1);
  });

  test('caughtUp rejects once it has stopped, and leaves no marker', async () => {
    library(db);
    await state().insertOne({ _id: 'worker', version: 1, owner: 'absent', expiresAt: new Date(Date.now() + 1e7) });
    const worker = await start(db.connection);
    const waiting = errorOf(() => worker.caughtUp());
    await until(async () => (await state().countDocuments()) === 2);
    await worker.stop();
    expect([(await waiting).code, (await errorOf(() => worker.caughtUp())).code]).toEqual([
      'WORKER_STOPPED',
      'WORKER_STOPPED',
    ]);
    expect(await state().find().toArray()).toMatchObject([{ owner: 'absent' }]);
  });

  test('stops when its connection is closed', async () => {
    const connection = await again();
    await ready(...Object.values(library(connection)));
    const worker = await start(connection);
    await worker.caughtUp();
    await connection.close();
    await until(() => !worker.isActive);
    expect((await errorOf(() => worker.caughtUp())).code).toBe('WORKER_STOPPED');
  });

  test.each([
    [() => startWorker(mongoose), 'INVALID_OPTION', /Give one such as mongoose.connection/],
    [() => startWorker(db.connection, { lease: 1 }), 'INVALID_OPTION', /Did you mean 'leaseMs'\?/],
    [() => startWorker(db.connection, { leaseMs: '5s' }), 'INVALID_OPTION', /got '5s' as leaseMs/],
    [() => startWorker(db.connection), 'NO_DECLARATIONS', /Register the models first/],
  ])('refuses bad arguments (%#)', async (call, code, message) => {
    expect(await errorOf(call)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
