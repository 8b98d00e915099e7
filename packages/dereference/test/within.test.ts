import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import { authorRef, column, errorOf, library, namesOf, newId, ObjectId, PIPELINE, stored } from './support/library';

const db = useDatabase();

const within = 'tenant';
const AFTER = { returnDocument: 'after' };

describe('under within', () => {
  const models = db.share(() =>
    library(db, {
      declaration: { within, snapshot: { firstBio: 'bio' } },
      author: { tenant: String },
      book: {
        tenant: String,
        firstBio: String,
        editors: [{ type: ObjectId, ref: 'Author', dereference: { copy: { names: 'name' }, within: [within] } }],
        names: [String],
        lines: [{ author: authorRef({ within }), authorName: String }],
      },
    }),
  );
  let ian, eve;
  beforeEach(async () => {
    [ian, eve] = await models.Author.insertMany([
      { name: 'Ian', bio: 'Spy', tenant: 'a' },
      { name: 'Eve', bio: 'Secret', tenant: 'b' },
    ]);
  });

  const pointing = ({ _id }) => ({ author: _id, editors: [_id], lines: [{ author: _id }] });
  const copiesOf = ({ authorName, names, lines }) => [authorName, names[0] ?? undefined, lines[0].authorName];
  const all = (name) => [name, name, name];
  const only = () => models.Book.collection.findOne();

  const inserts = {
    create: (Book, doc) => Book.create(doc),
    insertMany: async (Book, doc) => (await Book.insertMany([doc]))[0],
    'insertMany, lean': async (Book, doc) => (await Book.insertMany([doc], { lean: true }))[0],
    bulkWrite: async (Book, document) => void (await Book.bulkWrite([{ insertOne: { document } }])),
    'an upsert with the tenant in its filter': (Book, { tenant, ...refs }) =>
      Book.findOneAndUpdate({ tenant }, refs, { upsert: true, ...AFTER }),
    'an upsert with another tenant in its filter': (Book, { tenant, ...refs }) =>
      Book.findOneAndUpdate({ tenant: 'b' }, { $set: refs, $setOnInsert: { tenant } }, { upsert: true, ...AFTER }),
    $setOnInsert: (Book, doc) => Book.findOneAndUpdate({}, { $setOnInsert: doc }, { upsert: true, ...AFTER }),
  };
  const moves = {
    save: async (Book, refs) => (await Book.findOne()).set(refs).save(),
    'save, loaded without the tenant': async (Book, refs) => (await Book.findOne().select('-tenant')).set(refs).save(),
    updateOne: async (Book, refs) => void (await Book.updateOne({}, refs)),
    'updateMany by tenant': async (Book, refs) => void (await Book.updateMany({ tenant: 'a' }, refs)),
    'a filter on several tenants': (Book, refs) => Book.findOneAndUpdate({ tenant: { $in: ['b', 'a'] } }, refs, AFTER),
    'a filter under a collation': (Book, refs) =>
      Book.findOneAndUpdate({ tenant: 'A' }, refs, { ...AFTER, collation: { locale: 'en', strength: 1 } }),
    pipeline: (Book, refs) => Book.findOneAndUpdate({}, [{ $set: refs }], { ...PIPELINE, ...AFTER }),
    replaceOne: async (Book, refs) => void (await Book.replaceOne({}, { ...refs, tenant: 'a' })),
    bulkWrite: async (Book, update) => void (await Book.bulkWrite([{ updateOne: { filter: {}, update } }])),
  };

  async function expectBoth(write) {
    for (const [source, name, bio] of [
      [ian, 'Ian', 'Spy'],
      [eve, undefined, undefined],
    ]) {
      await models.Book.deleteMany({});
      const returned = await write(pointing(source));
      for (const book of [await only(), returned ?? (await only())]) {
        expect([copiesOf(book), book.firstBio]).toEqual([all(name), bio]);
      }
    }
  }

  test.each(Object.entries(inserts))("%s copies from the holder's own tenant only", (_name, insert) =>
    expectBoth((refs) => insert(models.Book, { ...refs, tenant: 'a' })),
  );

  test.each(Object.entries(moves))("a move by %s copies from the holder's own tenant only", async (_name, move) => {
    const old = await models.Author.create({ name: 'Old', bio: 'Old', tenant: 'a' });
    await expectBoth(async (refs) => {
      await models.Book.create({ ...pointing(old), tenant: 'a' });
      return move(models.Book, refs);
    });
  });

  const retenants = {
    save: async (Model, _id, tenant) => (await Model.findById(_id)).set({ tenant }).save(),
    updateOne: (Model, _id, tenant) => Model.updateOne({ _id }, { tenant }),
    pipeline: (Model, _id, tenant) => Model.updateMany({ _id }, [{ $set: { tenant } }], PIPELINE),
    async repair(Model, _id, tenant) {
      await Model.collection.updateOne({ _id }, { $set: { tenant } });
      expect(await checkCopies(models.Book)).toMatchObject({ stale: 1, orphaned: Number(tenant === 'b') });
      expect(await repairCopies(models.Book)).toMatchObject({ repaired: 1 });
    },
  };

  describe.each(['Author', 'Book'])("when the %s's tenant changes", (name) => {
    test.each(Object.entries(retenants))(
      'by %s, copies go and come back, and the snapshot stays',
      async (_how, write) => {
        const book = await models.Book.create({ ...pointing(ian), tenant: 'a' });
        const { _id } = name === 'Book' ? book : ian;
        await write(models[name], _id, 'b');
        expect(copiesOf(await only())).toEqual(all(undefined));
        await write(models[name], _id, 'a');
        expect([copiesOf(await only()), (await only()).firstBio]).toEqual([all('Ian'), 'Spy']);
      },
    );
  });

  test("a rename, or a source that comes later, reaches only its own tenant's holders", async () => {
    const { Author, Book } = models;
    const later = { _id: newId() };
    const tenants = ['a', 'b', undefined];
    await Book.insertMany([ian, later].flatMap((source) => tenants.map((tenant) => ({ ...pointing(source), tenant }))));
    await Author.updateOne({ _id: ian._id }, { name: 'I. F.' });
    await Author.create({ ...later, name: 'No tenant' });
    const names = ['I. F.', undefined, undefined, undefined, undefined, 'No tenant'];
    expect((await Book.collection.find().sort({ _id: 1 }).toArray()).map(copiesOf)).toEqual(names.map(all));
  });

  test("a deleted source's last value is kept until the holder leaves the tenant", async () => {
    await models.Book.create({ ...pointing(ian), tenant: 'a' });
    await ian.deleteOne();
    expect(copiesOf(await only())).toEqual(all('Ian'));
    await models.Book.updateOne({}, { tenant: 'b' });
    expect(copiesOf(await only())).toEqual(all(undefined));
  });

  test('a tenant that is set late counts, and one that looks like a path stays text', async () => {
    const { Author, Book } = models;
    const book = new Book({ ...pointing(eve), tenant: 'b' });
    await book.validate();
    await book.set({ tenant: '$tenant' }).save();
    await Author.updateOne({ _id: ian._id }, { tenant: '$tenant' });
    await Book.create({ ...pointing(ian), tenant: 'a' });
    await Author.updateOne({ _id: ian._id }, { name: 'I. F.' });
    expect([await column(Book, 'authorName'), await column(Book, 'firstBio')]).toEqual([
      [undefined, undefined],
      [undefined, undefined],
    ]);
  });
});

test('within adds no command to a create, a rename, or a move whose filter names the tenant', async () => {
  async function commandsWith(declaration) {
    const fields = { tenant: String, region: Number };
    const { Author, Book } = library(db.another(), { declaration, author: fields, book: fields });
    const scope = { tenant: 'a', region: 1 };
    const [ian, agatha] = await Author.create(['Ian', 'Agatha'].map((name) => ({ name, ...scope })));
    const sent = await db.commands(async () => {
      await Book.create({ author: ian._id, ...scope });
      await Book.updateOne({ title: 'x', ...scope }, { author: ian._id }, { upsert: true });
      await Book.updateOne({ title: 'x', ...scope }, { author: agatha._id });
      await Author.updateOne({ _id: ian._id }, { name: 'I. F.' });
    });
    return [namesOf(sent), (await column(Book, 'authorName')).sort()];
  }
  const [plain, scoped] = [await commandsWith({}), await commandsWith({ within: ['tenant', 'region'] })];
  expect(scoped).toEqual([plain[0], ['Agatha', 'I. F.']]);
});

test("a schema's collation does not make two tenants one", async () => {
  const { Author, Book } = library(db, {
    declaration: { within },
    author: { tenant: String },
    book: { tenant: String },
    options: { collation: { locale: 'en', strength: 1 } },
  });
  await Promise.all([Author.init(), Book.init()]);
  const ian = await Author.create({ name: 'Ian', tenant: 'acme' });
  const book = await Book.create({ author: ian, tenant: 'Acme' });
  await Author.updateOne({}, { name: 'I. F.' });
  expect((await stored(Book, book)).authorName).toBeUndefined();
});

test.each([
  ['a number', 1, {}, {}, 'INVALID_DECLARATION', /within is 1/],
  ['an empty list', [], {}, {}, 'INVALID_DECLARATION', /Give a top-level path/],
  ['a path that the holder lacks', 'tenent', { tenant: String }, {}, 'UNKNOWN_PATH', /Book does not store.*'tenant'/],
  ['a path that the source lacks', within, { tenant: String }, {}, 'UNKNOWN_PATH', /Author does not store/],
  [
    'an array',
    within,
    { tenant: [String] },
    { tenant: String },
    'INVALID_DECLARATION',
    /Book.tenant, which is an array/,
  ],
  ['two types', within, { tenant: String }, { tenant: ObjectId }, 'INVALID_DECLARATION', /String here and ObjectId/],
  ['a copy', 'authorName', {}, { authorName: String }, 'INVALID_DECLARATION', /would overwrite a path that within/],
])('within is refused for %s', async (_name, given, book, author, code, message) => {
  const error = await errorOf(() => library(db, { declaration: { within: given }, book, author }).Book.create({}));
  expect(error).toMatchObject({ code, model: 'Book', path: 'author', message: expect.stringMatching(message) });
});

describe("Mongoose's encrypt", () => {
  const secret = () => ({
    type: String,
    encrypt: { keyId: [newId()], algorithm: 'AEAD_AES_256_CBC_HMAC_SHA_512-Random' },
  });
  const options = { encryptionType: 'csfle' };
  const compile = (declaration, book) =>
    library(db, {
      declaration,
      book,
      options,
      author: {
        ssn: secret(),
        card: { number: secret(), brand: String },
        pass: new Schema({ code: secret() }, options),
      },
    });

  test.each([
    ['a copy', { copy: { out: 'ssn' } }, String, 'ssn'],
    ['a snapshot', { snapshot: { out: 'ssn' } }, String, 'ssn'],
    ['a computed copy', { copy: { out: { from: ['name', 'ssn'], compute: String } } }, String, 'ssn'],
    ['an object around it', { copy: { out: 'card' } }, { number: String, brand: secret() }, 'card.number'],
    ['a path in a subdocument', { copy: { out: 'pass.code' } }, String, 'pass.code'],
  ])('is not undone by %s', async (_name, declaration, out, path) => {
    const error = await errorOf(() => compile(declaration, { out }).Book.create({}));
    expect(error).toMatchObject({ code: 'INVALID_DECLARATION', model: 'Book', path: 'author' });
    expect(error.message).toContain(`'out' would store the encrypted Author.${path} as plaintext`);
  });

  test('allows a copy into an encrypted path, and of the paths beside one', async () => {
    const copy = { ssn: 'ssn', card: 'card', brand: 'card.brand' };
    const { Book } = compile({ copy }, { ssn: secret(), card: { number: secret(), brand: String }, brand: String });
    expect(await checkCopies(Book)).toMatchObject({ scanned: 0 });
  });
});
