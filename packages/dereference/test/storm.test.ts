import fc from 'fast-check';
import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { newId, ObjectId, PIPELINE, ready, schemaOf } from './support/library';

const db = useDatabase();

const [PUBLISHERS, AUTHORS, BOOKS, WRITERS, ROUNDS, WRITES_PER_ROUND] = [2, 4, 5, 8, 12, 48];

function compile(connection) {
  const ref = (to, copy) => ({ type: ObjectId, ref: to, dereference: { copy, onDelete: 'clear' } });
  return {
    Publisher: connection.model('Publisher', schemaOf({ name: String })),
    Author: connection.model(
      'Author',
      schemaOf({ name: String, slot: Number, publisher: ref('Publisher', { house: 'name' }), house: String }),
    ),
    Book: connection.model(
      'Book',
      schemaOf({
        slot: Number,
        author: ref('Author', { authorName: 'name', house: 'house' }),
        authorName: String,
        house: String,
        editors: [ref('Author', { editorNames: 'name' })],
        editorNames: [String],
        lines: [{ author: ref('Author', { authorName: 'name' }), authorName: String }],
      }),
    ),
  };
}

/** `p`, `a`, `a2` and `b` are ids, `slot` finds documents by another field, and `name` is one of three. */
const writes = [
  ({ Publisher, p, name }) => Publisher.updateOne({ _id: p }, { name }, { upsert: true }),
  ({ Publisher, name }) => Publisher.updateMany({ name: { $ne: name } }, { name }),
  ({ Publisher, p }) => Publisher.deleteOne({ _id: p }),
  ({ Author, a, name, slot }) => Author.updateOne({ _id: a }, { name, slot }, { upsert: true }),
  ({ Author, a, name }) => Author.updateOne({ _id: a }, { name }),
  ({ Author, a }) => Author.updateOne({ _id: a }, { $unset: { name: 1 } }),
  ({ Author, a, p }) => Author.updateOne({ _id: a }, { publisher: p }),
  ({ Author, name, slot }) => Author.updateOne({ name: { $ne: name } }, { name, slot }),
  ({ Author, name, slot }) => Author.updateMany({ slot }, { name, slot: 1 - slot }),
  ({ Author, name, slot }) => Author.findOneAndUpdate({ slot }, { name }),
  ({ Author, name, slot, p }) => Author.replaceOne({ slot }, { name, slot, publisher: p }),
  ({ Author, slot, p }) => Author.updateMany({ slot }, [{ $set: { publisher: p } }], PIPELINE),
  ({ Author, a, a2, name }) =>
    Author.bulkWrite([a, a2].map((_id) => ({ updateOne: { filter: { _id }, update: { name } } }))),
  async ({ Author, a, name }) => (await Author.findById(a))?.set({ name }).save(),
  ({ Author, a, name, slot, p }) => Author.create({ _id: a, name, slot, publisher: p }),
  ({ Author, slot }) => Author.findOneAndDelete({ slot }),
  ({ Book, b, a, a2, slot }) => Book.create({ _id: b, slot, author: a, editors: [a, a2], lines: [{ author: a2 }] }),
  ({ Book, a, a2, slot }) =>
    Book.insertMany([
      { slot, author: a },
      { slot, editors: [a2] },
    ]),
  ({ Book, slot }) => Book.deleteOne({ slot }),
  ({ Book, b, a, slot }) => Book.updateOne({ _id: b }, { author: a, slot }, { upsert: true }),
  ({ Book, a, slot }) => Book.updateMany({ slot }, { author: a }),
  ({ Book, b }) => Book.updateOne({ _id: b }, { $unset: { author: 1 } }),
  ({ Book, a, slot }) => Book.findOneAndUpdate({ slot }, [{ $set: { author: a } }], PIPELINE),
  ({ Book, b, a, a2, slot }) => Book.replaceOne({ _id: b }, { slot, author: a2, lines: [{ author: a }] }),
  ({ Book, b, a }) =>
    Book.updateOne({ _id: b }, { $push: { editors: { $each: [a], $position: 0 }, lines: { author: a } } }),
  ({ Book, a, slot }) => Book.updateMany({ slot }, { $pull: { editors: a } }),
  ({ Book, b }) => Book.updateOne({ _id: b }, { $pop: { lines: -1 } }),
  ({ Book, a, a2 }) => Book.updateOne({ 'lines.author': a }, { 'lines.$.author': a2 }),
  ({ Book, b, name }) => Book.updateOne({ _id: b }, { authorName: `forged ${name}` }),
  ({ Book, b, a, a2 }) =>
    Book.bulkWrite([{ updateOne: { filter: { _id: b }, update: { author: a, $addToSet: { editors: a2 } } } }]),
  async ({ Book, b, a, a2 }) => {
    const book = await Book.findById(b);
    book?.editors.push(a2);
    book?.lines.unshift({ author: a });
    await book?.set({ author: a }).save();
  },
  async ({ Book, b, a }) => Book.bulkSave((await Book.find({ _id: b })).map((book) => book.set({ author: a }))),
];

/** What these writes do to each other with or without the plugin. */
const isContention = ({ code, name }) =>
  code === 11000 || ['VersionError', 'DocumentNotFoundError', 'MongooseBulkSaveIncompleteError'].includes(name);

/** Every copy beside what its source has, read through the driver. */
async function pairsIn({ Publisher, Author, Book }) {
  const [publishers, authors, books] = await Promise.all(
    [Publisher, Author, Book].map((Model) => Model.collection.find().toArray()),
  );
  const of = (docs, id) => docs.find(({ _id }) => _id.equals(id)) ?? {};
  return [
    ...authors.map(({ publisher, house }) => [house, of(publishers, publisher).name]),
    ...books.flatMap(({ author, authorName, house, editors = [], editorNames = [], lines = [] }) => [
      [authorName, of(authors, author).name],
      [house, of(authors, author).house],
      [editorNames, editors.map((id) => of(authors, id).name ?? null)],
      ...lines.map((line) => [line.authorName, of(authors, line.author).name]),
    ]),
  ];
}

test.each([
  [7, 0],
  [1953, 0],
  [42, 4],
])('a storm of concurrent writes leaves no stale copy (seed %i, %i writers in transactions)', async (seed, atomic) => {
  const instance = new mongoose.Mongoose({ transactionAsyncLocalStorage: true });
  const other = await db.open(instance, { dbName: db.connection.name });
  const apps = [compile(db.connection), compile(other)];
  await ready(...apps.flatMap(Object.values));
  const [p, a, b] = [PUBLISHERS, AUTHORS, BOOKS].map((length) => fc.constantFrom(...Array.from({ length }, newId)));
  const name = fc.constantFrom('x', 'y', 'z');
  const step = fc.record({ write: fc.constantFrom(...writes), p, a, a2: a, b, name, slot: fc.nat(1) });
  const steps = fc.sample(step, { seed, numRuns: ROUNDS * WRITES_PER_ROUND, unbiased: true });
  expect(new Set(steps.map(({ write }) => write)).size).toBe(writes.length);

  let filled = 0;
  // A later write would mend what an earlier race left, so the store is judged after each short round.
  for (let round = 0; round < ROUNDS; round++) {
    const queue = steps.splice(0, WRITES_PER_ROUND);
    async function writer(_, index) {
      for (let next; (next = queue.shift());) {
        const write = async () => next.write({ ...apps[index % 2], ...next });
        const isAtomic = index % 2 === 1 && index < 2 * atomic;
        await (isAtomic ? other.transaction(write) : write()).catch(
          (error) => isContention(error) || Promise.reject(error),
        );
      }
    }
    await Promise.all(Array.from({ length: WRITERS }, writer));
    const pairs = await pairsIn(apps[0]);
    expect(pairs.map(([copy]) => copy)).toEqual(pairs.map(([, source]) => source));
    filled += pairs.filter(([copy]) => typeof copy === 'string').length;
  }
  expect(filled).toBeGreaterThan(50);
});
