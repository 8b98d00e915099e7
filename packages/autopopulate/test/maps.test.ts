import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { auto, json, ObjectId } from './support';

const db = useDatabase();

async function setUp() {
  const Person = db.model('Person', new Schema({ name: String }));
  const [ann, bob] = await Person.create([{ name: 'Ann' }, { name: 'Bob' }]);
  const person = { type: ObjectId, ref: 'Person', autopopulate: true };
  const Office = db.model('Office', auto({ desks: { type: Map, of: person }, teams: { type: Map, of: [person] } }));
  const gone = new Types.ObjectId();
  await Office.create({ _id: 1, desks: { a: ann._id, g: gone }, teams: { t: [ann._id] } });
  const names = { [ann.id]: 'ann', [bob.id]: 'bob', [String(gone)]: 'gone' };
  const stored = async (_id = 1) =>
    Object.values((await Office.collection.findOne({ _id })).desks).map((id) => id?.toHexString && names[id]);
  return { Office, ann, bob, gone, stored, office: await Office.findById(1) };
}

test.each([
  ['an id is set', ({ office, bob }) => office.desks.set('b', bob._id), ['ann', 'gone', 'bob']],
  ['a document is set', ({ office, bob }) => office.desks.set('b', bob), ['ann', 'gone', 'bob']],
  ['it is marked modified', ({ office }) => office.markModified('desks'), ['ann', 'gone']],
  ['it is replaced by ids', ({ office, bob }) => (office.desks = { b: bob._id }), ['bob']],
  [
    'it is replaced by documents',
    ({ office, bob }) =>
      (office.desks = new Map([
        ['a', office.desks.get('a')],
        ['b', bob],
      ])),
    ['ann', 'bob'],
  ],
])('a filled Map stores ids after %s, and is filled again', async (_name, change, ids) => {
  const setting = await setUp();
  change(setting);
  await setting.office.save();
  expect(await setting.stored()).toEqual(ids);
  expect([...setting.office.desks.values()].map((person) => person?.name.toLowerCase() ?? 'gone')).toEqual(ids);
});

test('a filled Map stores ids in another document and in an update', async () => {
  const { Office, office, stored } = await setUp();
  await Office.create({ _id: 2, desks: office.desks });
  await Office.updateOne({ _id: 3 }, { desks: office.desks }, { upsert: true });
  expect([(await stored(2))[0], (await stored(3))[0]]).toEqual(['ann', 'ann']);
});

test('a Map of id arrays stores ids', async () => {
  const { Office, office, ann, bob } = await setUp();
  office.teams.get('t').push(bob._id);
  await office.save();
  office.markModified('teams');
  await office.save();
  expect(json((await Office.collection.findOne({})).teams)).toEqual({ t: [ann.id, bob.id] });
  expect(office.teams.get('t').map(({ name }) => name)).toEqual(['Ann', 'Bob']);
});

test('populated() gives a Map’s ids, and depopulate() puts them back', async () => {
  const { office, ann, gone } = await setUp();
  expect(json([office.populated('desks'), office.populated('desks.$*')])).toEqual(json(Array(2).fill([ann._id, gone])));
  expect(json(office.depopulate('desks')).desks).toEqual(json({ a: ann._id, g: gone }));
  expect([office.populated('desks'), office.teams.get('t')[0].name]).toEqual([undefined, 'Ann']);
  expect([json(office.depopulate()).teams, office.isModified()]).toEqual([{ t: [ann.id] }, false]);
});
