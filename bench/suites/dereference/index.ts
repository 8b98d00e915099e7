// Each workload runs with the plugin and by hand, on two databases with the same data and indexes. What they store is
// compared first; then they are timed in turns, and the medians give the ratio. Short writes are timed 20 in a row.
// Heap figures are sampled every 5 ms in a process of their own, and include garbage not yet collected.
import { strictEqual } from 'node:assert';
import { mongo, type ClientSession } from 'mongoose';
import { repairCopies } from '@mongoose-suite/dereference';
import { compare, type Contender, type Measured } from '../../harness/compare';
import { documentsRead } from '../../harness/documents-read';
import { figure } from '../../harness/format';
import type { Bench, Suite } from '../../harness/suite';
import { reportHeap } from './heap';
import { countStale, idOf, IN_A_ROW, inARow, openLibrary, stock, type Book, type Library } from './library';

/** Short writes take many short turns, so that a slow second of the server falls on both sides alike. */
const SHORT_TURNS = { rounds: 401, warmUps: 60 };

/** Each commit waits for the journal, so fewer rounds take as long. */
const TRANSACTION_ROUNDS = 61;

interface Workload {
  readonly name: string;
  readonly beside: string;
  /** Whether `byHand` has the plugin too. */
  readonly isBesidePlugin?: boolean;
  readonly authors: number;
  readonly books: number;
  readonly atMost: number;
  readonly rounds?: number;
  /** How many calls one run makes. */
  readonly calls?: number;
  prepare?(library: Library): Promise<unknown>;
  plugin(library: Library, round: number): Promise<unknown>;
  byHand(library: Library, round: number): Promise<unknown>;
}

const newBooks = (): Book[] =>
  Array.from({ length: 5000 }, (_, n) => ({ _id: idOf(n), title: `Book ${n}`, author: idOf(n % 500) }));

const editBios = ({ Author }: Library, round: number): Promise<void> =>
  inARow((n) => Author.updateOne({ _id: idOf(n) }, { bio: `Bio ${round}` }));

async function saveTitles({ Book }: Library, round: number): Promise<void> {
  for (const book of await Book.find().limit(IN_A_ROW)) await book.set({ title: `Title ${round}` }).save();
}

async function repairByHand({ authors, books }: Library): Promise<void> {
  const names = new Map<string, string>();
  for await (const { _id, name } of authors.find({}, { projection: { name: 1 } })) names.set(_id.toHexString(), name);
  let steps: mongo.AnyBulkWriteOperation<Book>[] = [];
  for await (const { _id, author, authorName } of books.find({}, { projection: { author: 1, authorName: 1 } })) {
    const name = names.get(author.toHexString());
    if (name !== authorName) steps.push({ updateOne: { filter: { _id }, update: { $set: { authorName: name } } } });
    if (steps.length < 1000) continue;
    await books.bulkWrite(steps, { ordered: false });
    steps = [];
  }
  if (steps.length > 0) await books.bulkWrite(steps, { ordered: false });
}

/** Spoils a fifth of the books, spread over all authors. */
function spoil({ books }: Library, count: number): Promise<unknown> {
  const ids = Array.from({ length: count / 5 }, (_, n) => idOf(n * 5 + (Math.floor(n / 100) % 5)));
  return books.updateMany({ _id: { $in: ids } }, { $set: { authorName: 'stale' } });
}

/** A transaction for each call. The driver's own method commits without the plugin's check afterwards. */
function inTransactions(
  { Book }: Library,
  isChecked: boolean,
  write: (n: number, session: ClientSession) => PromiseLike<unknown>,
): Promise<void> {
  return inARow((n) =>
    Book.db.getClient().withSession(async (session) => {
      session.startTransaction();
      await write(n, session);
      await (isChecked ? session.commitTransaction() : mongo.ClientSession.prototype.commitTransaction.call(session));
    }),
  );
}

const createInTransactions = (library: Library, isChecked: boolean): Promise<void> =>
  inTransactions(library, isChecked, (n, session) =>
    library.Book.create([{ _id: idOf(n), title: 'Title', author: idOf(n) }], { session }),
  );

const editInTransactions = (library: Library, round: number): Promise<void> =>
  inTransactions(library, true, (n, session) =>
    library.Author.updateOne({ _id: idOf(n) }, { bio: `Bio ${round}` }, { session }),
  );

const quiet = { beside: 'no plugin', authors: 500, books: 500, atMost: 1.1, calls: IN_A_ROW };

const WORKLOADS: Workload[] = [
  {
    name: 'Create one book',
    beside: 'findById and create',
    authors: 500,
    books: 0,
    atMost: 1.4,
    calls: IN_A_ROW,
    prepare: ({ books }) => books.deleteMany({}),
    plugin: ({ Book }) => inARow((n) => Book.create({ _id: idOf(n), title: 'Title', author: idOf(n) })),
    byHand: ({ Author, Book }) =>
      inARow(async (n) => {
        const author = await Author.findById(idOf(n));
        await Book.create({ _id: idOf(n), title: 'Title', author: idOf(n), authorName: author!.name });
      }),
  },
  {
    name: 'insertMany of 5,000 books by 500 authors',
    beside: 'one find and insertMany',
    authors: 500,
    books: 0,
    atMost: 1.4,
    prepare: ({ books }) => books.deleteMany({}),
    plugin: ({ Book }) => Book.insertMany(newBooks()),
    async byHand({ Author, Book }) {
      const books = newBooks();
      const ids = [...new Set(books.map(({ author }) => author.toHexString()))];
      const authors = await Author.find({ _id: { $in: ids } }, 'name').lean();
      const names = new Map(authors.map(({ _id, name }) => [_id.toHexString(), name]));
      return Book.insertMany(books.map((book) => ({ ...book, authorName: names.get(book.author.toHexString()) })));
    },
  },
  {
    name: 'Rename an author of 10,000 books',
    beside: 'updateOne and updateMany',
    authors: 2,
    books: 20_000,
    atMost: 1.2,
    plugin: ({ Author }, round) => Author.updateOne({ _id: idOf(0) }, { name: `Name ${round}` }),
    async byHand({ Author, Book }, round) {
      await Author.updateOne({ _id: idOf(0) }, { name: `Name ${round}` });
      await Book.updateMany({ author: idOf(0) }, { authorName: `Name ${round}` });
    },
  },
  { ...quiet, name: "A source's updateOne that touches no copied field", plugin: editBios, byHand: editBios },
  { ...quiet, name: "A holder's save that touches no copied field", plugin: saveTitles, byHand: saveTitles },
  {
    name: 'Create one book in a transaction',
    beside: 'the same with no check after the commit',
    isBesidePlugin: true,
    authors: 500,
    books: 0,
    atMost: 1.5,
    calls: IN_A_ROW,
    rounds: TRANSACTION_ROUNDS,
    prepare: ({ books }) => books.deleteMany({}),
    plugin: (library) => createInTransactions(library, true),
    byHand: (library) => createInTransactions(library, false),
  },
  {
    ...quiet,
    name: 'A transaction that touches no copied field',
    rounds: TRANSACTION_ROUNDS,
    plugin: editInTransactions,
    byHand: editInTransactions,
  },
  {
    name: 'Repair 50,000 books, a fifth stale',
    beside: 'a driver cursor and bulkWrite',
    authors: 500,
    books: 50_000,
    atMost: 1,
    rounds: 9,
    prepare: (library) => spoil(library, 50_000),
    plugin: ({ Book }) => repairCopies(Book),
    byHand: repairByHand,
  },
];

async function stocked(bench: Bench, hasPlugin: boolean, authors: number, books: number): Promise<Library> {
  const library = await openLibrary(await bench.connect(), hasPlugin);
  await stock(library, authors, books);
  return library;
}

function detailOf(ours: Measured, theirs: Measured, calls = 1): string {
  const commands = `${Math.round(ours.commands / calls)} commands against ${Math.round(theirs.commands / calls)}`;
  return `${figure(ours.ms / calls)} ms against ${figure(theirs.ms / calls)} ms; ${commands}`;
}

async function measure(bench: Bench, workload: Workload): Promise<void> {
  const { name, beside, atMost, rounds, calls } = workload;
  async function contender(side: 'plugin' | 'byHand'): Promise<Contender> {
    const library = await stocked(
      bench,
      side === 'plugin' || !!workload.isBesidePlugin,
      workload.authors,
      workload.books,
    );
    let round = 0;
    return {
      prepare: async () => workload.prepare?.(library),
      run: () => workload[side](library, round++),
      async outcome() {
        strictEqual(await countStale(library), 0, `${name} left stale copies`);
        return [await library.authors.find().toArray(), await library.books.find().sort({ _id: 1 }).toArray()];
      },
    };
  }
  const contenders = { plugin: await contender('plugin'), byHand: await contender('byHand') };
  const { plugin, byHand } = await compare(contenders, {
    count: bench.count,
    ...(calls && !rounds ? SHORT_TURNS : { rounds }),
  });
  if (beside === quiet.beside) strictEqual(plugin.commands, byHand.commands, `${name} costs extra commands`);
  bench.report({
    workload: name,
    measure: `time over ${beside}`,
    value: plugin.ms / byHand.ms,
    atMost,
    detail: detailOf(plugin, byHand, calls),
  });
}

async function measureSort(bench: Bench, workload: string): Promise<void> {
  const { Book } = await stocked(bench, true, 500, 50_000);
  const join = (): Promise<unknown> =>
    Book.aggregate([
      { $lookup: { from: 'authors', localField: 'author', foreignField: '_id', as: 'source' } },
      { $unwind: '$source' },
      { $sort: { 'source.name': 1, _id: 1 } },
      { $limit: 20 },
      { $project: { title: 1, authorName: '$source.name' } },
    ]);
  const read = (): Promise<unknown> =>
    Book.find({}, 'title authorName').sort({ authorName: 1, _id: 1 }).limit(20).lean();
  const { copy, lookup } = await compare(
    { copy: { run: read }, lookup: { run: join } },
    { count: bench.count, rounds: 7, warmUps: 1 },
  );
  bench.report({
    workload,
    measure: 'times faster than $lookup and $sort',
    value: lookup.ms / copy.ms,
    atLeast: 100,
    detail: detailOf(copy, lookup),
  });
  // The ratio of the times can double from run to run. This count does not move.
  bench.report({
    workload,
    measure: 'documents that the server reads',
    value: await documentsRead(Book.db, read),
    detail: `${figure(await documentsRead(Book.db, join))} for $lookup and $sort`,
  });
}

const suite: Suite = async (bench) => {
  const sorted = '20 of 50,000 books, sorted by author name';
  if (bench.wants(sorted)) await measureSort(bench, sorted);
  for (const workload of WORKLOADS) if (bench.wants(workload.name)) await measure(bench, workload);

  const repair = 'Repair 500,000 holders, a fifth stale';
  if (bench.wants(repair)) {
    const library = await stocked(bench, false, 5000, 500_000);
    await spoil(library, 500_000);
    await reportHeap(bench, repair, 'repair', library);
  }
  const update = 'updateMany over 200,000 sources with a holder each';
  if (bench.wants(update)) await reportHeap(bench, update, 'updateMany', await stocked(bench, false, 200_000, 200_000));
};

export default suite;
