import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { useDatabase } from '../../../test/support/database';
import { column, library, newId, ready, until, workerBook } from './support/library';
import { expectTrue, stores } from './support/stores';
import { useWorkers } from './support/workers';

const db = useDatabase();
const folder = mkdtempSync(join(tmpdir(), 'dereference-worker-'));
const script = join(folder, 'child.cjs');

beforeAll(() => {
  const mongoose = require.resolve('mongoose');
  const entryPoints = [join(__dirname, 'support/worker-child.ts')];
  const tsconfig = join(__dirname, '../../../tsconfig.base.json');
  buildSync({
    entryPoints,
    outfile: script,
    tsconfig,
    bundle: true,
    platform: 'node',
    alias: { mongoose },
    external: [mongoose],
  });
});
afterAll(() => rmSync(folder, { recursive: true }));

describe('a worker in a process of its own', () => {
  const start = useWorkers();
  const children = [];
  const kill = async (child) => child.kill('SIGKILL') && once(child, 'exit');
  afterEach(() => Promise.all(children.splice(0).map(kill)));

  function spawn(leaseMs, ...more) {
    const child = fork(script, [process.env.MONGODB_URI, db.connection.name, String(leaseMs), ...more], {
      execArgv: [],
    });
    const seen = [];
    children.push(child.on('message', (name) => seen.push(name)));
    async function told(name) {
      await until(() => seen.includes(name) || child.exitCode !== null);
      expect(seen).toContain(name);
    }
    return Object.assign(child, { seen, told });
  }

  async function setUp() {
    const { Author, Book } = library(db, workerBook);
    await ready(Author, Book);
    return { Author, Book };
  }

  const hasToken = () => db.connection.collection('dereference_state').countDocuments({ token: { $exists: true } });

  /** Sends each of `writes` in turn, for one id after another, until `action` ends. It gives how many were sent. */
  async function underWrites(writes, ids, action) {
    let [written, isWriting] = [0, true];
    const writing = (async () => {
      for (; isWriting; written++)
        await Promise.all([writes[written % writes.length](ids[written % ids.length], written), delay(5)]);
    })();
    try {
      await action();
    } finally {
      isWriting = false;
      await writing;
    }
    return written;
  }

  test('loses nothing when it is killed at random points under a stream of raw writes', async () => {
    const { Author, Book } = await setUp();
    // Each author is renamed once or twice, so that a later write seldom makes up for one that was lost.
    const ids = Array.from({ length: 1500 }, newId);
    await Author.collection.insertMany(ids.map((_id) => ({ _id, name: 'first' })));
    await Book.collection.insertMany(ids.map((id) => ({ author: id, editors: [id] })));

    const writes = [
      (_id, n) => Author.collection.updateOne({ _id }, { $set: { name: `name ${n}` } }),
      (id) => Book.collection.insertOne({ author: id, editors: [ids[0], id] }),
      (id) => Book.collection.updateOne({ author: id }, { $set: { author: ids[1] }, $push: { editors: ids[2] } }),
      (id) => Book.collection.updateOne({ author: id }, { $set: { authorName: 'forged' } }),
    ];
    const written = await underWrites(writes, ids, async () => {
      for (const [index, wait] of fc.sample(fc.nat(400), { seed: 7, numRuns: 6, unbiased: true }).entries()) {
        const child = spawn(300);
        await child.told(index === 0 ? 'repair' : 'active');
        if (index === 1) await until(hasToken);
        await delay(index === 0 ? 0 : wait);
        await kill(child);
      }
    });

    const successor = await start(db.connection);
    await successor.caughtUp();
    const nameOf = new Map((await Author.collection.find().toArray()).map(({ _id, name }) => [String(_id), name]));
    const isTrue = ({ author, authorName, editors, names }) =>
      authorName === nameOf.get(String(author)) &&
      String(names) === String(editors.map((id) => nameOf.get(String(id))));
    expect((await Book.collection.find().toArray()).filter((book) => !isTrue(book))).toEqual([]);
    expect(successor.reasons()).toEqual([]);
    expect(written).toBeGreaterThan(20);
  });

  test.each([true, false])(
    'leaves no rollup stale when it is killed under raw writes (pre-images: %s)',
    async (enabled) => {
      const models = stores(db);
      await ready(models.Store, models.Review);
      await db.connection.db.command({ collMod: 'reviews', changeStreamPreAndPostImages: { enabled } });
      const reviews = models.Review.collection;
      // Each store is written once or twice, so that a later write seldom makes up for one that was lost.
      const ids = Array.from({ length: 1500 }, newId);
      await models.Store.collection.insertMany(ids.map((_id) => ({ _id })));
      await reviews.insertMany(ids.map((store) => ({ store, stars: 3, approved: true })));

      const writes = [
        (store) => reviews.insertOne({ store, stars: 1 }),
        (store) => reviews.updateOne({ store }, { $set: { stars: 5 } }),
        (store) => reviews.updateOne({ store }, { $set: { store: ids[0] } }),
        (store) => reviews.deleteOne({ store }),
      ];
      const written = await underWrites(writes, ids, async () => {
        for (const wait of fc.sample(fc.nat(400), { seed: 7, numRuns: 3, unbiased: true })) {
          const child = spawn(300, 'stores');
          await child.told('lag');
          await until(hasToken);
          await delay(wait);
          await kill(child);
        }
      });

      const successor = await start(db.connection);
      await successor.caughtUp();
      await expectTrue(models);
      expect([successor.reasons(), written > 20]).toEqual([[], true]);
    },
  );

  test('that wakes after losing its lease does no harm, though it was in the middle of a write', async () => {
    const { Author, Book } = await setUp();
    await Book.create({ author: await Author.create({ name: 'Ian' }) });
    const rename = (name) => Author.collection.updateOne({}, { $set: { name } });
    const sleeper = spawn(500);
    await until(hasToken);

    // Its update, with the older name, waits in the server while the process is paused.
    const { name } = db.connection;
    const data = {
      appName: name,
      failCommands: ['update'],
      namespace: `${name}.books`,
      blockConnection: true,
      blockTimeMS: 3000,
    };
    await db.failCommand({ times: 1 }, data, async ({ entered }) => {
      await rename('older');
      await entered();
      sleeper.kill('SIGSTOP');
    });
    const lands = delay(3200);
    await rename('newer');
    const successor = await start(db.connection, { leaseMs: 60_000 });
    await successor.caughtUp();
    await lands;
    await successor.caughtUp();
    expect(await column(Book, 'authorName')).toEqual(['newer']);

    const ownerOf = async () => (await db.connection.collection('dereference_state').findOne({ _id: 'worker' })).owner;
    const owner = await ownerOf();
    sleeper.kill('SIGCONT');
    await sleeper.told('standby');
    await successor.caughtUp();
    expect([await column(Book, 'authorName'), await ownerOf(), successor.isActive]).toEqual([['newer'], owner, true]);
  });
});
