import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, dereference, DereferenceError } from '../src';
import { authorRef, column, errorOf, library, newId, ObjectId, ready, schemaOf } from './support/library';

const db = useDatabase();

const withRef = (dereference, more = {}) => ({
  author: { type: ObjectId, ref: 'Author', dereference },
  authorName: String,
  ...more,
});
const copy = { authorName: 'name' };

test.each([
  [withRef(true), 'INVALID_DECLARATION', /dereference is true. Give an object/],
  [withRef({}), 'INVALID_DECLARATION', /copies nothing/],
  [withRef({ copys: copy }), 'INVALID_DECLARATION', /no key 'copys'. Did you mean 'copy'\?/],
  [withRef({ copy: 'name' }), 'INVALID_DECLARATION', /dereference.copy is 'name'. Give/],
  [withRef({ copy: { authorName: 1 } }), 'INVALID_DECLARATION', /'authorName' is copied from 1/],
  [withRef({ copy: { authorName: '$name' } }), 'INVALID_DECLARATION', /copied from '\$name'/],
  [withRef({ copy: { authorName: { from: ['name'] } } }), 'INVALID_DECLARATION', /\{ from: \[paths\], compute \}/],
  [withRef({ copy: { authorName: { form: ['name'] } } }), 'INVALID_DECLARATION', /no key 'form'/],
  [withRef({ copy, onDelete: 'cascade' }), 'INVALID_DECLARATION', /'cascade'. Use one of: keep, clear/],
  [withRef({ copy, sync: 'workers' }), 'INVALID_DECLARATION', /Did you mean 'worker'\?/],
  [withRef({ copy, snapshot: copy }), 'INVALID_DECLARATION', /overlaps another copy/],
  [withRef({ copy: { author: 'name' } }), 'INVALID_DECLARATION', /would overwrite/],
  [withRef({ copy: ['_id'] }), 'INVALID_DECLARATION', /would overwrite/],
  [withRef({ copy: { authorNam: 'name' } }), 'UNKNOWN_PATH', /no path 'authorNam'.*Did you mean 'authorName'\?/],
  [withRef({ copy: { 'lines.name': 'name' } }, { lines: [{ name: String }] }), 'UNKNOWN_PATH', /no path 'lines.name'/],
  [
    { author: { type: ObjectId, dereference: { copy } }, authorName: String },
    'INVALID_DECLARATION',
    /Add ref or refPath/,
  ],
  [{ author: [authorRef()], authorName: String }, 'INVALID_DECLARATION', /one entry per id. Declare it as an array/],
  [
    { author: authorRef({}, { type: new Schema({}) }), authorName: String },
    'INVALID_DECLARATION',
    /the path that stores the id/,
  ],
])('refuses a bad declaration as the model is compiled (%#)', async (definition, code, message) => {
  const error = await errorOf(() => db.model('Book', schemaOf(definition)));
  expect(error).toBeInstanceOf(DereferenceError);
  expect(error).toMatchObject({ code, model: 'Book', path: 'author', message: expect.stringMatching(message) });
  expect(error.message).toMatch(/^Book\.author: /);
});

test('refuses a declaration on a virtual, and plugin options', async () => {
  const schema = schemaOf({ authorName: String });
  schema.virtual('author', { ref: 'Author', localField: '_id', foreignField: 'book', dereference: { copy } });
  expect(await errorOf(() => db.model('Book', schema))).toMatchObject({ code: 'INVALID_DECLARATION', path: 'author' });
  expect(await errorOf(() => db.model('Other', new Schema({}).plugin(dereference, { sync: 'worker' })))).toMatchObject({
    code: 'INVALID_OPTION',
  });
});

describe('at first use, before anything is written, refuses', () => {
  const expectRefusal = async (action, code, message) =>
    expect(await errorOf(action)).toMatchObject({ code, model: 'Book', message: expect.stringMatching(message) });

  test('an unknown source path, from either side', async () => {
    const { Author, Book } = library(db, { declaration: { copy: { authorName: 'nme' } } });
    for (const action of [
      () => Book.create({}),
      () => Author.create({}),
      () => Book.updateOne({}, { title: 'x' }),
      () => checkCopies(Book),
    ]) {
      await expectRefusal(action, 'UNKNOWN_PATH', /^Book.author: Author stores no path 'nme'. Did you mean 'name'\?/);
    }
    expect([await Author.countDocuments(), await Book.countDocuments()]).toEqual([0, 0]);
  });

  test('a source path that is a virtual', async () => {
    const { Book } = library(db, {
      declaration: { copy: { authorName: 'full' } },
      prepare: ({ authorSchema }) => authorSchema.virtual('full'),
    });
    await expectRefusal(() => Book.create({}), 'UNKNOWN_PATH', /Author.full is a virtual. Use \{ from, compute \}/);
  });

  test('a path that no source of a refPath has', async () => {
    db.model('Author', schemaOf({ name: String }));
    const author = { type: ObjectId, refPath: 'kind', dereference: { copy: { authorName: 'nme' } } };
    const Book = db.model('Book', schemaOf({ kind: String, author, authorName: String }));
    await expectRefusal(() => Book.create({ kind: 'Author', author: newId() }), 'UNKNOWN_PATH', /no path 'nme'/);
  });

  test('a source that is not registered', async () => {
    const Book = db.model('Book', schemaOf(withRef({ copy })));
    await expectRefusal(
      () => Book.create({ author: newId() }),
      'UNKNOWN_MODEL',
      /'Author' is not a model on this connection. Register/,
    );
    await expectRefusal(() => checkCopies(Book), 'UNKNOWN_MODEL', /'Author'/);
  });

  test('an inline source without the plugin', async () => {
    db.model('Author', new Schema({ name: String }));
    const Book = db.model('Book', schemaOf(withRef({ copy })));
    await expectRefusal(
      () => Book.create({}),
      'PLUGIN_MISSING',
      /^Book.author: the source Author lacks the plugin.*Add plugin\(dereference\)/,
    );
  });

  test('a holder without the plugin, or with it on a child schema alone', async () => {
    const Author = db.model('Author', schemaOf({ name: String }));
    const Book = db.model('Book', new Schema({ lines: [schemaOf(withRef({ copy }))] }));
    await expectRefusal(
      () => Author.create({}),
      'PLUGIN_MISSING',
      /^Book.lines.author: .*Add it to the top-level schema/,
    );
    expect((await errorOf(() => Book.create({ lines: [{}] }))).message).toMatch(/Add it to the top-level schema/);
  });

  test('copies that feed each other in a circle', async () => {
    const author = { book: { type: ObjectId, ref: 'Book', dereference: { copy: { name: 'authorName' } } } };
    const { Book } = library(db, { author });
    await expectRefusal(
      () => Book.create({}),
      'CIRCULAR_COPY',
      /Book.authorName <- Author.name <- Book.authorName. Remove one/,
    );
  });
});

test('refuses a circle within one model as it is compiled', async () => {
  const parent = { type: ObjectId, ref: 'Node', dereference: { copy: ['label'] } };
  expect(await errorOf(() => db.model('Node', schemaOf({ parent, label: String })))).toMatchObject({
    code: 'CIRCULAR_COPY',
    path: 'parent',
  });
});

test('two models may copy different fields from each other', async () => {
  const author = {
    best: { type: ObjectId, ref: 'Book', dereference: { copy: { bestTitle: 'title' } } },
    bestTitle: String,
  };
  const { Author, Book } = library(db, { author });
  const ian = await Author.create({ name: 'Ian' });
  await ian.set({ best: await Book.create({ title: 'Dr. No', author: ian._id }), name: 'I. F.' }).save();
  expect([await column(Author, 'bestTitle'), await column(Book, 'authorName')]).toEqual([['Dr. No'], ['I. F.']]);
});

test.each([[{ copy, sync: 'worker' }], [{ snapshot: copy }]])(
  'a source needs no plugin for %j',
  async (declaration) => {
    const Author = db.model('Author', new Schema({ name: String }));
    const Book = db.model('Book', schemaOf(withRef(declaration)));
    expect((await Book.create({ author: await Author.create({ name: 'Ian' }) })).authorName).toBe('Ian');
  },
);

describe('the index on the ref', () => {
  async function indexesOf(schema) {
    const Book = db.model('Book', schema);
    await ready(Book);
    expect(await Book.diffIndexes()).toEqual({ toDrop: [], toCreate: [] });
    return (await Book.listIndexes()).map(({ name }) => name).sort();
  }

  test('is built for each place that an index can reach', async () => {
    const line = withRef({ copy });
    const schema = schemaOf({
      ...line,
      lines: [line],
      by: { _id: authorRef(), authorName: String },
      desks: { type: Map, of: line },
    });
    expect(await indexesOf(schema)).toEqual(['_id_', 'author_1', 'by._id_1', 'lines.author_1']);
  });

  test('is left out where one starts with it', async () => {
    expect(await indexesOf(schemaOf(withRef({ copy })).index({ author: -1, authorName: 1 }))).toEqual([
      '_id_',
      'author_-1_authorName_1',
    ]);
  });

  test('is left out under index: false', async () => {
    expect(await indexesOf(schemaOf({ author: authorRef({}, { index: false }), authorName: String }))).toEqual([
      '_id_',
    ]);
  });

  test.each(['the base', 'a discriminator'])('serves the fan-out to a ref on %s', async (owner) => {
    const Author = db.model('Author', schemaOf({ name: String }));
    const Item = db.model('Item', schemaOf(owner === 'the base' ? withRef({ copy }) : {}));
    const Novel = Item.discriminator('Novel', new Schema(owner === 'the base' ? {} : withRef({ copy })));
    await ready(Item, Novel, Item.discriminator('Essay', new Schema(withRef({ copy }))));
    const author = await Author.create({ name: 'Ian' });
    const [, , { command }] = await db.commands(() => author.set({ name: 'x' }).save());
    expect(
      JSON.stringify((await Item.collection.find(command.updates[0].q).explain()).queryPlanner.winningPlan),
    ).toContain('author_1');
  });
});

describe('attaching', () => {
  async function expectToWork(Author, Book, Holder = Book) {
    const author = await Author.create({ name: 'Ian' });
    expect(await db.commands(() => Holder.create({ author }))).toHaveLength(3);
    await Holder.insertMany([{ author: author._id }]);
    expect(await db.commands(() => Author.updateOne({ _id: author._id }, { name: 'x' }))).toHaveLength(4);
    expect(await column(Book, 'authorName')).toEqual(['x', 'x']);
  }

  test('works globally, on a connection and on the schemas, all at once', async () => {
    const connection = (await db.open(new mongoose.Mongoose().plugin(dereference))).plugin(dereference);
    const { Author, Book } = library(connection, { book: { part: schemaOf({}) } });
    await expectToWork(Author, Book, Book.discriminator('Novel', schemaOf({})));
  });

  test('covers paths added after plugin(), and after compiling', async () => {
    const Author = db.model('Author', schemaOf({}).add({ name: String }));
    const Book = db.model('Book', schemaOf({}));
    await Book.create({}).then((book) => book.deleteOne());
    Book.schema.add(withRef({ copy }));
    Book.recompileSchema();
    await expectToWork(Author, Book);
  });

  describe('as a global plugin', () => {
    const required = () => ({ ...withRef({ copy }), authorName: { type: String, required: true } });

    async function globally() {
      const instance = new mongoose.Mongoose().plugin(dereference);
      const connection = await db.open(instance);
      const model = (name, fields) => connection.model(name, new instance.Schema(fields));
      return { model, Author: model('Author', { name: String }) };
    }

    test.each([true, false])("fills after the schema's hooks (%s), and before a later plugin's", async (isHooked) => {
      const { Author } = await globally();
      const seen = new Set();
      const look = (name) =>
        function () {
          seen.add(`${name} ${this.authorName}`);
        };
      const schema = new Author.base.Schema(required());
      if (isHooked) schema.pre('validate', look('own'));
      Author.base.plugin((each) => each.pre('validate', look('later')));
      await expectToWork(Author, Author.db.model('Book', schema));
      expect([...seen]).toEqual(isHooked ? ['own undefined', 'later Ian'] : ['later Ian']);
    });

    test('covers a model that had nothing to fill when it was first used', async () => {
      const { model, Author } = await globally();
      const Book = model('Book', {});
      await Book.create({}).then((book) => book.deleteOne());
      Book.schema.add(required());
      Book.recompileSchema();
      await expectToWork(Author, Book);
    });

    test('covers a discriminator of a model that had nothing to fill', async () => {
      const { model, Author } = await globally();
      const Book = model('Book', {});
      await Book.create({}).then((book) => book.deleteOne());
      await expectToWork(Author, Book, Book.discriminator('Novel', new Book.base.Schema(required())));
    });
  });

  test.each([true, false])('a replacement through the base (with the plugin: %s) reads in its session', async (has) => {
    const Author = db.model('Author', schemaOf({ name: String }));
    const Book = db.model('Book', has ? schemaOf({}) : new Schema({}));
    const Novel = Book.discriminator(
      'Novel',
      schemaOf({ ...withRef({ copy }), authorName: { type: String, required: true } }),
    );
    await Promise.all([Author, Book, Novel].map((model) => model.init()));
    const { _id } = await Novel.create({ author: await Author.create({ name: 'Ian' }) });
    await db.connection.transaction(async (session) => {
      const [author] = await Author.create([{ name: 'New' }], { session });
      await Book.findOneAndReplace({ _id }, { __t: 'Novel', author: author._id }, { runValidators: true, session });
    });
    expect(await column(Book, 'authorName')).toEqual(['New']);
  });

  test('covers a discriminator that is a class', async () => {
    const Author = db.model('Author', schemaOf({ name: String }));
    const Book = db.model(class Book extends mongoose.Model {}, schemaOf(withRef({ copy })));
    class Novel extends Book {}
    await expectToWork(Author, Book, Book.discriminator(Novel, new Schema({})));
  });

  test("keeps the user's own statics and methods", async () => {
    const seen = [];
    function prepare({ bookSchema }) {
      bookSchema.statics.insertMany = function (...args) {
        seen.push('insertMany');
        return mongoose.Model.insertMany.apply(this, args);
      };
    }
    const { Author, Book } = library(db, { prepare });
    await expectToWork(Author, Book);
    expect(seen).toEqual(['insertMany']);
  });

  test('leaves Model.collection and the prototypes of Mongoose as they were', async () => {
    const members = () =>
      [mongoose.Model, mongoose.Model.prototype, mongoose.Query.prototype].map(Object.getOwnPropertyDescriptors);
    const before = members();
    const { Author, Book } = library(db);
    await expectToWork(Author, Book);
    await Author.collection.updateOne({}, { $set: { name: 'raw' } });
    expect(await column(Book, 'authorName')).toEqual(['x', 'x']);
    expect(members()).toEqual(before);
  });
});
