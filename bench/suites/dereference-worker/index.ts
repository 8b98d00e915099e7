// The worker beside a plain loop that reads the same change stream and sends one updateMany per event, on two
// databases with the same data. A backlog is written through the driver while neither runs, and is timed from the start
// of the consumer until its copies are stored. Lag is the time from sending one rename until a third change stream
// sees the copy change. The heap is sampled every 5 ms in a process of its own.
import { strictEqual } from 'node:assert';
import { setTimeout as delay } from 'node:timers/promises';
import type { mongo } from 'mongoose';
import { startWorker } from '@mongoose-suite/dereference/worker';
import { compare, percentile } from '../../harness/compare';
import { figure } from '../../harness/format';
import type { Bench, Suite } from '../../harness/suite';
import { reportHeap } from '../dereference/heap';
import { countStale, idOf, openLibrary, stock, type Author, type Library } from '../dereference/library';

type Renames = mongo.ChangeStream<Author, mongo.ChangeStreamUpdateDocument<Author>>;

async function stocked(bench: Bench, hasPlugin: boolean, authors: number, books: number): Promise<Library> {
  const library = await openLibrary(await bench.connect(), hasPlugin);
  await stock(library, authors, books);
  return library;
}

async function catchUp({ Book }: Library): Promise<void> {
  const worker = await startWorker(Book.db);
  await worker.caughtUp();
  await worker.stop();
}

async function loop({ books }: Library, renames: Renames, count: number): Promise<void> {
  for (let n = 0; n < count; n++) {
    const { documentKey, updateDescription } = await renames.next();
    await books.updateMany(
      { author: documentKey._id },
      { $set: { authorName: updateDescription.updatedFields!.name } },
    );
  }
}

/** A change stream that has its place already, so that it misses nothing written from now on. */
async function watch<Stream extends mongo.ChangeStream<never, never> | Renames>(stream: Stream): Promise<Stream> {
  while (await stream.tryNext());
  return stream;
}

const renamesOf = ({ authors }: Library, options: mongo.ChangeStreamOptions = {}): Renames =>
  authors.watch([], options);

async function renameAll({ authors }: Library, times: number, round: number): Promise<void> {
  const count = await authors.countDocuments();
  for (let start = 0; start < count * times; start += 1000) {
    const rename = (n: number) => ({
      filter: { _id: idOf(n % count) },
      update: { $set: { name: `Name ${round}.${n}` } },
    });
    await authors.bulkWrite(Array.from({ length: 1000 }, (_, n) => ({ updateOne: rename(start + n) })));
  }
}

async function measureBacklog(bench: Bench, workload: string): Promise<void> {
  const [ours, theirs] = [await stocked(bench, true, 1000, 10_000), await stocked(bench, false, 1000, 10_000)];
  const rounds = { worker: 0, loop: 0 };
  let resumeAfter: unknown;
  const outcomeOf = (library: Library) => async () => {
    strictEqual(await countStale(library), 0);
    return library.books.find().sort({ _id: 1 }).toArray();
  };
  const { worker, plain } = await compare(
    {
      worker: {
        prepare: () => catchUp(ours).then(() => renameAll(ours, 10, rounds.worker++)),
        run: () => catchUp(ours),
        outcome: outcomeOf(ours),
      },
      plain: {
        async prepare() {
          const stream = await watch(renamesOf(theirs));
          resumeAfter = stream.resumeToken;
          await stream.close();
          await renameAll(theirs, 10, rounds.loop++);
        },
        async run() {
          const stream = renamesOf(theirs, { resumeAfter });
          await loop(theirs, stream, 10_000).finally(() => stream.close());
        },
        outcome: outcomeOf(theirs),
      },
    },
    { count: bench.count, rounds: 3, warmUps: 0 },
  );
  const detail = `${figure(worker.ms)} ms against ${figure(plain.ms)} ms; ${worker.commands} commands against ${figure(plain.commands)}`;
  bench.report({
    workload,
    measure: 'times faster than one updateMany per event',
    value: plain.ms / worker.ms,
    atLeast: 5,
    detail,
  });
}

async function measureLag(bench: Bench, workload: string): Promise<void> {
  const [WARM_UPS, WRITES] = [100, 1000];
  const libraries = [await stocked(bench, true, 1000, 1000), await stocked(bench, false, 1000, 1000)] as const;
  const worker = await startWorker(libraries[0].Book.db);
  await worker.caughtUp();
  const renames = await watch(renamesOf(libraries[1]));
  const looping = loop(libraries[1], renames, WARM_UPS + WRITES);
  const sides = await Promise.all(
    libraries.map(async (library) => ({
      library,
      copies: await watch(library.books.watch<never, never>()),
      lags: [] as number[],
    })),
  );
  for (let n = -WARM_UPS; n < WRITES; n++) {
    for (const { library, copies, lags } of sides) {
      const seen = copies.next();
      await delay(10);
      const start = performance.now();
      await Promise.all([library.authors.updateOne({ _id: idOf(Math.abs(n)) }, { $set: { name: `Name ${n}` } }), seen]);
      if (n >= 0) lags.push(performance.now() - start);
    }
  }
  await Promise.all([worker.stop(), looping.then(() => renames.close()), ...sides.map(({ copies }) => copies.close())]);
  for (const library of libraries) strictEqual(await countStale(library), 0);
  for (const [name, share, atMost] of [
    ['median', 0.5, 2],
    ['99th-percentile', 0.99, undefined],
  ] as const) {
    const [ours, theirs] = sides.map(({ lags }) => percentile(lags, share)) as [number, number];
    const detail = `${figure(ours)} ms against ${figure(theirs)} ms`;
    bench.report({
      workload,
      measure: `${name} lag over one updateMany per event`,
      value: ours / theirs,
      atMost,
      detail,
    });
  }
}

const suite: Suite = async (bench) => {
  const backlog = 'A backlog of 10,000 raw renames of 1,000 sources with 10 holders each';
  if (bench.wants(backlog)) await measureBacklog(bench, backlog);
  const lag = 'Single raw renames';
  if (bench.wants(lag)) await measureLag(bench, lag);
  const flood = 'A backlog of 200,000 events, each for another source';
  if (bench.wants(flood)) {
    const library = await stocked(bench, true, 200_000, 200_000);
    await catchUp(library);
    await renameAll(library, 1, 0);
    await reportHeap(bench, flood, 'backlog', library);
  }
};

export default suite;
