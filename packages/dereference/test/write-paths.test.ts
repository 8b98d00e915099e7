import mongoose from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import { newId, PIPELINE, stored } from './support/library';
import { compileShape, shapes } from './support/shapes';

const db = useDatabase();

const AFTER = { returnDocument: 'after' };
const UPSERT = { upsert: true };
const literal = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, { $literal: value }]));

/** Each gets `_id` and `title`, which both find the holder, and gives a document where the call returns one. */
const holderInserts = {
  save: ({ Holder, doc }) => new Holder(doc).save(),
  'save without validation': ({ Holder, doc }) => new Holder(doc).save({ validateBeforeSave: false }),
  create: ({ Holder, doc }) => Holder.create(doc),
  insertOne: ({ Holder, doc }) => Holder.insertOne(doc),
  insertMany: async ({ Holder, doc }) => (await Holder.insertMany([doc]))[0],
  'insertMany, lean': async ({ Holder, doc }) => (await Holder.insertMany([doc], { lean: true }))[0],
  'insertMany, rawResult': async ({ Holder, doc }) => void (await Holder.insertMany([doc], { rawResult: true })),
  async bulkSave({ Holder, doc }) {
    const holder = new Holder(doc);
    await Holder.bulkSave([holder]);
    return holder;
  },
  bulkWrite: async ({ Holder, doc }) => void (await Holder.bulkWrite([{ insertOne: { document: doc } }])),
  'bulkWrite, skipValidation': async ({ Holder, doc }) =>
    void (await Holder.bulkWrite([{ insertOne: { document: doc } }], { skipValidation: true })),
  'bulkWrite upsert': async ({ Holder, _id, content }) =>
    void (await Holder.bulkWrite([{ updateOne: { filter: { _id }, update: content, upsert: true } }])),
  'updateOne upsert': async ({ Holder, _id, content }) => void (await Holder.updateOne({ _id }, content, UPSERT)),
  'updateMany upsert': async ({ Holder, _id, title, content }) =>
    void (await Holder.updateMany({ title }, { $set: content, $setOnInsert: { _id } }, UPSERT)),
  $setOnInsert: ({ Holder, _id, content }) =>
    Holder.findOneAndUpdate({ _id }, { $setOnInsert: content }, { ...UPSERT, ...AFTER }),
  'replaceOne upsert': async ({ Holder, title, doc }) => void (await Holder.replaceOne({ title }, doc, UPSERT)),
};

/** These point a stored holder at another source: `content` replaces whole fields, and `set` the id alone. */
const holderUpdates = {
  'save, the id': async ({ Holder, _id, set }) => (await Holder.findById(_id)).set(set).save(),
  'save, whole': async ({ Holder, _id, content }) => (await Holder.findById(_id)).set(content).save(),
  async bulkSave({ Holder, _id, set }) {
    const holder = (await Holder.findById(_id)).set(set);
    await Holder.bulkSave([holder]);
    return holder;
  },
  'doc.updateOne': async ({ Holder, _id, content }) => void (await (await Holder.findById(_id)).updateOne(content)),
  'updateOne by id': async ({ Holder, _id, set, filter }) => void (await Holder.updateOne({ _id, ...filter }, set)),
  'updateOne by filter': async ({ Holder, title, set, filter }) =>
    void (await Holder.updateOne({ title, ...filter }, { ...set, title: 'moved' })),
  'updateOne, validated': async ({ Holder, _id, content }) =>
    void (await Holder.updateOne({ _id }, content, { runValidators: true })),
  updateMany: async ({ Holder, title, set, filter }) =>
    void (await Holder.updateMany({ title, ...filter }, { ...set, title: 'moved' })),
  'updateMany, whole': async ({ Holder, title, content }) => void (await Holder.updateMany({ title }, content)),
  findOneAndUpdate: ({ Holder, title, set, filter }) => Holder.findOneAndUpdate({ title, ...filter }, set, AFTER),
  'findOneAndUpdate, lean': ({ Holder, title, content }) => Holder.findOneAndUpdate({ title }, content, AFTER).lean(),
  pipeline: ({ Holder, title, content }) =>
    Holder.findOneAndUpdate({ title }, [{ $set: literal(content) }], { ...PIPELINE, ...AFTER }),
  'pipeline that replaces the root': async ({ Holder, title, content }) =>
    void (await Holder.updateMany(
      { title },
      [{ $replaceWith: { $mergeObjects: ['$$ROOT', literal(content)] } }],
      PIPELINE,
    )),
  replaceOne: async ({ Holder, title, content }) => void (await Holder.replaceOne({ title }, content)),
  findOneAndReplace: ({ Holder, title, content }) =>
    Holder.findOneAndReplace({ title }, content, { ...AFTER, runValidators: true }),
  'bulkWrite updateOne': async ({ Holder, _id, set, filter }) =>
    void (await Holder.bulkWrite([{ updateOne: { filter: { _id, ...filter }, update: set } }])),
  'bulkWrite updateMany': async ({ Holder, title, content }) =>
    void (await Holder.bulkWrite([{ updateMany: { filter: { title }, update: content } }], { ordered: false })),
  'bulkWrite replaceOne': async ({ Holder, title, content }) =>
    void (await Holder.bulkWrite([{ replaceOne: { filter: { title }, replacement: content } }])),
};

const renames = {
  save: async (Author, { _id }, name) => (await Author.findById(_id)).set({ name }).save(),
  bulkSave: async (Author, { _id }, name) => Author.bulkSave([(await Author.findById(_id)).set({ name })]),
  'doc.updateOne': (_Author, author, name) => author.updateOne({ name }),
  'updateOne by id': (Author, { _id }, name) => Author.updateOne({ _id }, { name }),
  'updateOne by its old name': (Author, author, name) => Author.updateOne({ name: author.name }, { name }),
  'updateOne upsert': (Author, author, name) => Author.updateOne({ name: author.name }, { name }, UPSERT),
  updateMany: (Author, author, name) => Author.updateMany({ name: author.name }, { name }),
  pipeline: (Author, author, name) => Author.updateMany({ name: author.name }, [{ $set: { name } }], PIPELINE),
  $rename: async (Author, { _id }, tag) => (
    await Author.updateOne({ _id }, { tag }),
    Author.updateOne({ _id }, { $rename: { tag: 'name' } })
  ),
  findOneAndUpdate: (Author, author, name) =>
    Author.findOneAndUpdate({ name: author.name }, { name }).select('-_id tag'),
  replaceOne: (Author, author, name) => Author.replaceOne({ name: author.name }, { name }),
  findOneAndReplace: (Author, author, name) => Author.findOneAndReplace({ name: author.name }, { name }),
  'bulkWrite by id': (Author, { _id }, name) =>
    Author.bulkWrite([{ updateOne: { filter: { _id }, update: { name } } }]),
  'bulkWrite replaceOne': (Author, author, name) =>
    Author.bulkWrite([{ replaceOne: { filter: { name: author.name }, replacement: { name } } }]),
  'bulkWrite, found by an earlier step': (Author, author, name) =>
    Author.bulkWrite([
      { updateOne: { filter: { name: author.name }, update: { tag: name } } },
      { updateMany: { filter: { tag: name }, update: { name } } },
    ]),
};

const arrivals = {
  create: (Author, doc) => Author.create(doc),
  insertMany: (Author, doc) => Author.insertMany([doc]),
  'insertMany, lean': (Author, doc) => Author.insertMany([doc], { lean: true }),
  bulkSave: (Author, doc) => Author.bulkSave([new Author(doc)]),
  bulkWrite: (Author, document) => Author.bulkWrite([{ insertOne: { document } }]),
  'bulkWrite upsert': (Author, { _id, name }) =>
    Author.bulkWrite([{ updateOne: { filter: { name }, update: { $setOnInsert: { _id } }, upsert: true } }]),
  'upsert that sets no copied field': (Author, { _id, name }) => Author.updateOne({ _id, name }, { tag: 'x' }, UPSERT),
  'upsert by name': (Author, { _id, name }) =>
    Author.updateOne({ name }, { $set: { name }, $setOnInsert: { _id } }, UPSERT),
  'findOneAndUpdate upsert': (Author, { _id, name }) =>
    Author.findOneAndUpdate({ name }, { $setOnInsert: { _id } }, UPSERT),
};

const deletes = {
  'doc.deleteOne': (_Author, author) => author.deleteOne(),
  deleteOne: (Author, { name }) => Author.deleteOne({ name }),
  deleteMany: (Author, { name }) => Author.deleteMany({ name }),
  findOneAndDelete: (Author, { name }) => Author.findOneAndDelete({ name }),
  bulkWrite: (Author, { name }) => Author.bulkWrite([{ deleteMany: { filter: { name } } }]),
};

/** Runs every write of a table, and expects each to end with `expected(its name)`. */
async function expectEach(table, run, expected) {
  const outcomes = {};
  for (const [name, write] of Object.entries(table))
    outcomes[name] = await run(write, name).catch((error) => error.stack);
  expect(outcomes).toEqual(Object.fromEntries(Object.keys(table).map((name) => [name, expected(name)])));
}

async function expectDeletes(shape, { Author, Holder }, onDelete) {
  async function run(write, name) {
    const author = await Author.create({ name });
    const holder = await Holder.create(shape.content(author._id));
    await write(Author, author);
    const doc = await stored(Holder, holder);
    return [await Author.exists({ name }), String(Holder.hydrate(doc).get(shape.ref)) === author.id, shape.copy(doc)];
  }
  await expectEach(deletes, run, (name) => [null, true, onDelete === 'keep' ? name : undefined]);
  expect(await checkCopies(Holder)).toEqual({ scanned: 5, stale: 0, orphaned: 5, samples: [] });
}

test.each(Object.entries(shapes))("%s obeys onDelete: 'clear' on every delete", (_name, shape) =>
  expectDeletes(shape, compileShape(db, shape, { onDelete: 'clear' }), 'clear'),
);

describe.each(Object.entries(shapes))('%s', (_name, shape) => {
  const models = db.share(() => compileShape(db, shape));

  function holderOf(Holder, title, id) {
    const _id = newId();
    const content = shape.content(id);
    const set = { [shape.ref]: id };
    return { Holder, _id, title, content, set, filter: shape.filter, doc: { _id, title, ...shape.content(id) } };
  }

  /** The stored copy and the returned one; the stored one twice where nothing is returned. */
  async function copiesAfter(write, holder) {
    const returned = await write(holder);
    const doc = await stored(holder.Holder, holder);
    return [shape.copy(doc), shape.copy(returned ?? doc)];
  }

  test('is filled by every insert', async () => {
    const { Author, Holder } = models;
    const { _id } = await Author.create({ name: 'Ian' });
    await expectEach(
      holderInserts,
      (write, name) => copiesAfter(write, holderOf(Holder, name, _id)),
      () => ['Ian', 'Ian'],
    );
  });

  test.each([
    ['another source', 'Agatha'],
    ['no source', undefined],
  ])('follows every update that points it at %s', async (_target, name) => {
    const { Author, Holder } = models;
    const [ian, agatha] = await Author.create([{ name: 'Ian' }, { name: 'Agatha' }]);
    async function run(write, title) {
      const holder = holderOf(Holder, title, name ? agatha._id : newId());
      await Holder.create({ _id: holder._id, title, ...shape.content(ian._id) });
      return copiesAfter(write, holder);
    }
    const lost = mongoose.version.startsWith('8.10.') ? (shape.lostOnFloor ?? []) : [];
    const updates = Object.fromEntries(Object.entries(holderUpdates).filter(([title]) => !lost.includes(title)));
    await expectEach(updates, run, () => [name, name]);
  });

  test('follows every write to its source, and leaves other holders alone', async () => {
    const { Author, Holder } = models;
    const other = await Holder.create(shape.content((await Author.create({ name: 'Other' }))._id));
    async function rename(write, name) {
      const author = await Author.create({ name: `before ${name}` });
      const holder = await Holder.create(shape.content(author._id));
      await write(Author, author, name);
      return shape.copy(await stored(Holder, holder));
    }
    await expectEach(renames, rename, (name) => name);

    async function arrive(write, name) {
      const _id = newId();
      const holder = await Holder.create(shape.content(_id));
      await write(Author, { _id, name: `new ${name}` });
      return shape.copy(await stored(Holder, holder));
    }
    await expectEach(arrivals, arrive, (name) => `new ${name}`);
    expect(shape.copy(await stored(Holder, other))).toBe('Other');
  });

  test("obeys onDelete: 'keep' on every delete", () => expectDeletes(shape, models, 'keep'));

  test('is found stale by check and made true by repair', async () => {
    const { Author, Holder } = models;
    const author = await Author.create({ name: 'Ian' });
    const holder = await Holder.create(shape.content(author._id));
    await Author.collection.updateOne({}, { $set: { name: 'I. F.' } });
    expect(await checkCopies(Holder)).toMatchObject({ scanned: 1, stale: 1, orphaned: 0 });
    expect(shape.copy(await stored(Holder, holder))).toBe('Ian');
    expect(await repairCopies(Holder)).toMatchObject({ stale: 1, repaired: 1 });
    expect(shape.copy(await stored(Holder, holder))).toBe('I. F.');
  });
});
