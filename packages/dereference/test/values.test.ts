import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import { authorRef, column, errorOf, library, newId, ObjectId, PIPELINE, stored } from './support/library';

const db = useDatabase();
const { Mixed } = Schema.Types;

const copying = (sourceType, copyType, origin = 'value', more = {}) =>
  library(db, {
    author: { value: sourceType, ...more },
    book: { copy: copyType },
    declaration: { copy: { copy: origin } },
  });

test("'', 0, false and null are values, and an unset field unsets its copy", async () => {
  const { Author, Book } = copying(Mixed, Mixed);
  const author = await Author.create({ value: 'first' });
  const first = await Book.create({ author });
  for (const value of ['', 0, false, null, undefined]) {
    await Author.updateOne({}, value === undefined ? { $unset: { value: 1 } } : { value });
    for (const book of [first, await Book.create({ author })]) {
      const doc = await stored(Book, book);
      expect([doc.copy, 'copy' in doc]).toEqual([value, value !== undefined]);
    }
  }
});

test.each([['$name'], ['$$ROOT'], [{ $gt: '' }], [{ $literal: 1 }], [['$a', { $size: 1 }]], [{ 'a.b': 1 }]])(
  '%j is copied as data',
  async (value) => {
    const ids = { type: ObjectId, ref: 'Author', dereference: { copy: { copies: 'value' } } };
    const { Author, Book } = library(db, {
      author: { value: Mixed },
      book: { copy: Mixed, authors: [ids], copies: [Mixed] },
      declaration: { copy: { copy: 'value' } },
    });
    const { _id } = await Author.create({ value: 1 });
    await Book.create({ author: _id, authors: [_id, newId()] });
    await Author.updateOne({}, [{ $set: { value: { $literal: value } } }], PIPELINE);
    await Book.create({ author: _id, authors: [_id, newId()] });
    await Book.collection.insertOne({ author: _id, authors: [_id, newId()] });
    await repairCopies(Book);
    expect(await column(Book, 'copy')).toEqual([value, value, value]);
    expect(await column(Book, 'copies')).toEqual(Array(3).fill([value, null]));
  },
);

test('a stored ref that looks like an operator points at nothing', async () => {
  const { Author, Book } = library(db, { author: { _id: Mixed }, book: { author: authorRef({}, { type: Mixed }) } });
  await Author.create({ _id: 'a', name: 'Secret' });
  await Book.collection.insertMany([{ author: { $gt: '' } }, { author: /a/ }]);
  expect(await repairCopies(Book)).toMatchObject({ scanned: 2, stale: 0, orphaned: 2 });
  expect(await column(Book, 'authorName')).toEqual([undefined, undefined]);
});

test('a key named __proto__ pollutes nothing', async () => {
  const { Author, Book } = copying(Mixed, Mixed);
  const { insertedId } = await Author.collection.insertOne(JSON.parse('{"value":{"__proto__":{"polluted":1},"a":1}}'));
  await Book.collection.insertOne({ author: insertedId });
  await repairCopies(Book);
  expect(JSON.stringify(await column(Book, 'copy'))).toBe('[{"__proto__":{"polluted":1},"a":1}]');
  expect({}.polluted).toBeUndefined();
});

const address = { city: { type: String, uppercase: true }, zip: Number };
const UUID = '09190f70-3d30-11e5-8814-0f4df9a59c41';

test.each([
  ['a number to a string', Number, String, 7, '7'],
  ['a string to a date', String, Date, '2020-01-02', new Date('2020-01-02')],
  ['a string, without setters', String, { type: String, uppercase: true, set: () => 'set' }, 'ian', 'ian'],
  ['an array, without setters', [String], [{ type: String, uppercase: true }], ['a', 'b'], ['a', 'b']],
  [
    'a subdocument, to its own fields',
    Mixed,
    new Schema(address),
    { city: 'bath', zip: '12', more: 1 },
    { city: 'bath', zip: 12 },
  ],
  ['a nested object', Mixed, address, { city: 'bath', zip: '12', more: 1 }, { city: 'bath', zip: 12 }],
  ['a document array', Mixed, [address], [{ city: 'bath' }], [{ city: 'bath' }]],
  ['a Map', Mixed, { type: Map, of: Number }, { a: '1' }, { a: 1 }],
  ['a decimal', String, Schema.Types.Decimal128, '1.10', Types.Decimal128.fromString('1.10')],
  ['a double', Number, Schema.Types.Double, 2, 2],
  ['a BigInt', String, BigInt, '9007199254740993', expect.objectContaining({ low: 1, high: 2097152 })],
  ['bytes', Buffer, Buffer, Buffer.from('ab'), expect.objectContaining({ sub_type: 0, position: 2 })],
  ['a UUID', Schema.Types.UUID, Schema.Types.UUID, UUID, expect.objectContaining({ sub_type: 4 })],
])('casts %s, alike on every path', async (_name, sourceType, copyType, value, expected) => {
  const { Author, Book } = copying(sourceType, copyType);
  const author = await Author.create({});
  await Book.create({ author });
  await author.set({ value }).save();
  await Book.create({ author });
  await (await Book.create({})).set({ author }).save();
  await Book.updateOne({ _id: (await Book.create({}))._id }, { author: author._id });
  expect(await column(Book, 'copy')).toEqual(Array(4).fill(expected));
  expect(await checkCopies(Book)).toMatchObject({ stale: 0 });
});

test.each([
  ['string', String, 'ian'],
  ['number', Number, 0],
  ['UUID', Schema.Types.UUID, UUID],
  ['buffer', Buffer, Buffer.from('id')],
  ['date', Date, new Date(5)],
  ['object', Mixed, { a: 1, b: 'x' }],
])('works with %s ids', async (_name, type, _id) => {
  const { Author, Book } = library(db, { author: { _id: type }, book: { author: authorRef({}, { type }) } });
  await Author.create({ _id, name: 'Ian' });
  expect((await Book.create({ author: _id })).authorName).toBe('Ian');
  await Author.updateOne({ _id }, { name: 'by id' });
  expect(await column(Book, 'authorName')).toEqual(['by id']);
  await Author.updateMany({}, { name: 'by filter' });
  expect(await column(Book, 'authorName')).toEqual(['by filter']);
});

test.each([
  ['a nested path', { a: { b: String } }, 'value.a.b', { a: { b: 'x' } }, { 'value.a': { b: 'y' } }, 'y'],
  ['a path through an array', [{ b: String }], 'value.b', [{ b: 'x' }], { 'value.0.b': 'y' }, ['y']],
  ['an array index', [String], 'value.0', ['x'], { $push: { value: { $each: ['y'], $position: 0 } } }, 'y'],
  ['a Map key', { type: Map, of: String }, 'value.en', { en: 'x' }, { 'value.en': 'y' }, 'y'],
  ['a field that is not selected', { type: String, select: false }, 'value', 'x', { value: 'y' }, 'y'],
])('copies from %s', async (_name, type, origin, value, update, expected) => {
  const { Author, Book } = copying(type, Mixed, origin);
  expect((await Book.create({ author: await Author.create({ value }) })).copy).toEqual(
    Array.isArray(expected) ? ['x'] : 'x',
  );
  await Author.updateOne({}, update);
  expect(await column(Book, 'copy')).toEqual([expected]);
});

test('a change of case is copied under a collation that ignores case', async () => {
  const options = { collation: { locale: 'en', strength: 1 } };
  const { Author, Book } = library(db, {
    options,
    author: { _id: String },
    book: { author: authorRef({}, { type: String }) },
  });
  await Promise.all([Author.init(), Book.init()]);
  await Book.create({ author: await Author.create({ _id: 'ian', name: 'ian' }) });
  await Author.updateOne({ _id: 'IAN' }, { name: 'IAN' });
  expect(await column(Book, 'authorName')).toEqual(['IAN']);
});

describe('compute', () => {
  test('gets the _id and its paths as stored, and follows each of them', async () => {
    const compute = jest.fn(({ name, value }) => value && `${name} ${value}`);
    const { Author, Book } = copying(String, String, { from: ['name', 'value'], compute });
    const author = await Author.create({ name: 'Ian', value: 'Fleming', bio: 'unseen' });
    await Book.create({ author });
    expect(compute).toHaveBeenLastCalledWith({ _id: author._id, name: 'Ian', value: 'Fleming' });
    const copies = [];
    for (const update of [{ name: 'I.' }, { value: 'F.' }, { $unset: { value: 1 } }]) {
      await Author.updateOne({}, update);
      copies.push(...(await column(Book, 'copy')));
    }
    expect(copies).toEqual(['I. Fleming', 'I. F.', undefined]);
  });

  test('must be synchronous', async () => {
    const { Author, Book } = copying(String, String, { from: ['name'], compute: async () => 'x' });
    const error = await errorOf(async () => Book.create({ author: await Author.create({}) }));
    expect(error).toMatchObject({ code: 'COPY_FAILED', message: expect.stringContaining('must be synchronous') });
  });
});
