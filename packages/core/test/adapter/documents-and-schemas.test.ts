import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { parentConnectionOf } from '../../src/adapter/connections';
import { dataOf, elementsOf, isDocument } from '../../src/adapter/documents';
import { addHook, hasUserHookAfter, hooksOf } from '../../src/adapter/hooks';
import {
  adopt,
  marksOf,
  setMark,
  targetModelIn,
  withTargetModel,
  standsFor,
  withLocalModel,
} from '../../src/adapter/populated-marks';
import { saveOptionsOf } from '../../src/adapter/save-options';
import { discriminantOf, subdocumentClassOf } from '../../src/adapter/schemas';
import { ambientSession } from '../../src/adapter/sessions';
import { idOf } from '../../src/values/id-key';

const db = useDatabase();

test('a document’s values and an array’s elements are reached without getters', () => {
  const fields = {
    name: { type: String, get: () => 'masked' },
    tags: [String],
    nested: { a: Number },
    sub: new Schema({}),
  };
  const doc = new (db.model('Thing', new Schema(fields)))({ name: 'real', tags: ['a'], nested: { a: 1 }, sub: {} });
  expect([doc, doc.sub, doc.nested, { $isMongooseDocumentPrototype: true }].map(isDocument)).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect([idOf(doc) === doc._id, idOf(doc.sub) === doc.sub]).toEqual([true, true]);
  expect(dataOf(doc).name).toBe('real');
  doc.unmarkModified('tags');
  elementsOf(doc.tags)[0] = 'b';
  expect([doc.tags[0], doc.isModified('tags')]).toEqual(['b', false]);
});

test('subdocument paths give their class, and discriminators their key and value', () => {
  const child = new Schema({}, { discriminatorKey: 'kind' });
  const schema = new Schema({ one: child, many: [child], plain: [String] });
  const Variant = schema.path('many').discriminator('Name', new Schema({}), 'value');
  const doc = new (db.model('Thing', schema))({ one: {}, many: [{}] });
  expect(doc.one).toBeInstanceOf(subdocumentClassOf(schema.path('one')));
  expect(doc.many[0]).toBeInstanceOf(subdocumentClassOf(schema.path('many')));
  expect(subdocumentClassOf(schema.path('plain'))).toBeUndefined();
  expect(discriminantOf(Variant.schema)).toMatchObject({ key: 'kind', value: 'value' });
  expect(discriminantOf(child)).toBeUndefined();
});

test('hooks are listed in order, and only the user’s count as following', () => {
  const [first, ours] = [() => {}, () => {}];
  const schema = new Schema({});
  for (const hook of [first, ours]) addHook(schema, 'post', 'save', hook);
  expect(hooksOf(schema, 'post', 'save')).toEqual([first, ours]);
  addHook(schema, 'post', 'save', () => {});
  schema.post('save', { errorHandler: true }, () => {});
  const withHook = schema.clone().post('save', () => {});
  const follows = (name, given) => hasUserHookAfter(db.model(name, given).schema, 'save', ours);
  expect([follows('A', schema.clone()), follows('B', withHook)]).toEqual([false, true]);
});

test('a post save hook finds the options of its save', async () => {
  let seen;
  const schema = new Schema({}).post('save', (doc) => void (seen = saveOptionsOf(doc)));
  await new (db.model('Thing', schema))().save({ custom: 1 });
  expect(seen.custom).toBe(1);
});

test('marks make a path populated for Mongoose', () => {
  const Person = db.model('Person', new Schema({ _id: Number, name: String }));
  const Band = db.model('Band', new Schema({ members: [{ type: Number, ref: 'Other' }] }));
  const [band, person] = [Band.hydrate({ members: [1] }), Person.hydrate({ name: 'Ann' })];
  expect(marksOf(band)).toBeUndefined();
  setMark(band, 'members', { value: [1], options: withTargetModel({}, Person) });
  adopt(band, person, 1);
  elementsOf(band.members)[0] = person;
  band.members.push({ _id: 2 });
  expect(band.members[1]).toBeInstanceOf(Person);
  expect([band.populated('members'), standsFor(person), targetModelIn(band, 'members')]).toEqual([[1], 1, Person]);
  expect(person.parent()).toBe(band);
  expect(band.toObject({ depopulate: true }).members[0]).toBe(1);
});

test('with a local model, populate() leaves an id that has no ref', async () => {
  const Thing = db.model('Thing', new Schema({ _id: Number, other: Number }));
  await Thing.create({ _id: 1 });
  expect(await Thing.populate({ other: 1 }, withLocalModel(Thing, { path: 'other' }))).toEqual({ other: 1 });
  expect((await Thing.populate({ other: 1 }, { path: 'other' })).other).toBeInstanceOf(Thing);
});

test('a useDb() connection knows its parent', () => {
  const { connection } = db;
  expect(parentConnectionOf(connection.useDb(connection.name))).toBe(connection);
});

test('the ambient session is that of the enclosing transaction', async () => {
  const connection = await db.open(new mongoose.Mongoose({ transactionAsyncLocalStorage: true }));
  const Thing = connection.model('Thing', new Schema({}));
  expect(await connection.transaction(async (session) => ambientSession(Thing) === session)).toBe(true);
  expect(ambientSession(Thing)).toBeUndefined();
});
