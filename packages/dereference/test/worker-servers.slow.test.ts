import mongoose from 'mongoose';
import { startOwnServer } from '../../../test/server';
import { startWorker } from '../src/worker';
import { column, errorOf, library, ready, until } from './support/library';

async function withServer(options, action) {
  const server = await startOwnServer(options);
  try {
    const connection = await mongoose.createConnection(server.uri, { dbName: 'library' }).asPromise();
    try {
      const models = library(connection);
      await ready(models.Author, models.Book);
      await action({ connection, ...models });
    } finally {
      await connection.close();
    }
  } finally {
    await server.stop();
  }
}

test('on a standalone server copies are kept inline, and the worker says what it needs', () =>
  withServer({ members: 0 }, async ({ connection, Author, Book }) => {
    await Book.create({ author: await Author.create({ name: 'Ian' }) });
    await Author.updateMany({}, { name: 'I. F.' });
    expect(await column(Book, 'authorName')).toEqual(['I. F.']);
    expect(await errorOf(() => startWorker(connection))).toMatchObject({
      code: 'NO_REPLICA_SET',
      message: expect.stringContaining('--replSet'),
    });
  }));

test('the worker follows writes through a step-down of the primary', () =>
  withServer({ members: 3 }, async ({ connection, Author, Book }) => {
    const authors = await Author.insertMany(Array.from({ length: 40 }, () => ({ name: 'old' })));
    await Book.insertMany(authors.map(({ _id }) => ({ _id, author: _id })));
    const worker = await startWorker(connection, { leaseMs: 2000 });
    const reasons = [];
    worker.on('repair', ({ reason }) => reasons.push(reason));
    try {
      await worker.caughtUp();
      const admin = connection.db.admin();
      const primary = async () => (await admin.command({ hello: 1 })).me;
      const former = await primary();
      let steppingDown;
      for (const [index, { _id }] of authors.entries()) {
        if (index === 10)
          steppingDown = until(() =>
            admin
              .command({ replSetStepDown: 60, secondaryCatchUpPeriodSecs: 30 })
              .catch(async () => (await primary()) !== former),
          );
        if (index === 30) await steppingDown;
        await until(() => Author.collection.updateOne({ _id }, { $set: { name: `new ${index}` } }).catch(() => false));
      }
      await worker.caughtUp();
      expect(await primary()).not.toBe(former);
      expect(await column(Book, 'authorName')).toEqual(authors.map((_, index) => `new ${index}`));
      expect(reasons).toEqual(['first-start']);
    } finally {
      await worker.stop();
    }
  }));

test('the worker repairs when the oplog no longer has its place', () =>
  withServer({ args: ['--oplogSize', '1', '--syncdelay', '1'] }, async ({ connection, Author, Book }) => {
    await Book.create({ author: await Author.create({ name: 'Ian' }) });
    const first = await startWorker(connection);
    await first.caughtUp();
    await first.stop();
    await Author.collection.updateOne({}, { $set: { name: 'missed' } });

    const { token } = await connection.collection('dereference_state').findOne();
    await until(async () => {
      await connection.collection('filler').insertOne({ text: 'x'.repeat(200_000) });
      const stream = connection.db.watch([], { resumeAfter: token, batchSize: 1 });
      return stream.tryNext().then(
        () => stream.close(),
        ({ code }) => code === 286,
      );
    });

    const second = await startWorker(connection);
    const reasons = [];
    second.on('repair', ({ reason }) => reasons.push(reason));
    await second.caughtUp().finally(() => second.stop());
    expect([reasons[0], await column(Book, 'authorName')]).toEqual(['history-lost', ['missed']]);
  }));
