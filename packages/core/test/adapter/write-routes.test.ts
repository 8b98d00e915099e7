import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { onReplacementValidating } from '../../src/adapter/replacements';
import { defineRouting } from '../../src/adapter/write-routes';

const db = useDatabase();

const WRITES = [
  'insertOne',
  'insertMany',
  'bulkWrite',
  'updateOne',
  'updateMany',
  'replaceOne',
  'deleteOne',
  'deleteMany',
  'findOneAndUpdate',
  'findOneAndReplace',
  'findOneAndDelete',
];

function routed() {
  const Item = db.model('Item', new Schema({ n: Number }));
  const [seen, moved, facades] = [[], [], new Map()];
  function facadeOf(model, owner) {
    const record =
      (method) =>
      (...args) => (seen.push([method, owner]), model.collection[method](...args));
    return Object.assign(
      Object.create(model.collection),
      Object.fromEntries(WRITES.map((method) => [method, record(method)])),
    );
  }
  const ofModel = (model) =>
    facades.get(model.collection) ?? facades.set(model.collection, facadeOf(model, model)).get(model.collection);
  defineRouting({ ofModel, ofQuery: facadeOf, ofSave: facadeOf, moved: (model) => moved.push(model) })(Item);
  return { Item, seen, moved };
}

describe('defineRouting', () => {
  test('sees every write of a model with its owner, and none made on Model.collection', async () => {
    const { Item, seen } = routed();
    const doc = await Item.create({ n: 1 });
    await doc.set({ n: 2 }).save();
    await Item.insertMany([{}]);
    await Item.bulkSave([doc.set({ n: 3 })]);
    await Item.collection.insertOne({});
    const expected = [
      ['insertOne', doc],
      ['updateOne', doc],
      ['insertMany', Item],
      ['bulkWrite', Item],
    ];
    for (const method of WRITES.slice(3)) {
      const query = /delete/i.test(method) ? Item[method]({}) : Item[method]({}, { n: 4 });
      await query;
      expected.push([method, query]);
    }
    expect(seen.map(([method, owner], index) => [method, owner === expected[index][1]])).toEqual(
      expected.map(([method]) => [method, true]),
    );
    expect(Item.find()).toBeInstanceOf(mongoose.Query);
  });

  test('follows a subclass to its collection, and a model to another connection', async () => {
    const { Item, seen, moved } = routed();
    const Archived = db.connection.model('Item', undefined, 'archive');
    await Archived.create({});
    await Item.init();
    const other = db.another();
    Item.useConnection(other);
    await Item.create({});
    await Item.insertMany([{}]);
    expect([seen.length, moved]).toEqual([3, [Archived, Item]]);
    expect([
      await db.connection.collection('archive').countDocuments(),
      // Mongoose 8.10 names the new collection after the model.
      await other.collection(Item.collection.name).countDocuments(),
    ]).toEqual([1, 2]);
  });
});

test('onReplacementValidating pairs each findOneAndReplace with its document, and no other', async () => {
  const Item = db.model('Item', new Schema({ n: Number }));
  const pairs = [];
  onReplacementValidating(Item, (query, replacement) => pairs.push([query.getFilter().n, replacement.n]));
  const replace = (n) => Item.findOneAndReplace({ n }, { n: n * 10 }, { runValidators: true });
  await Promise.all([replace(1), new Item({ n: 5 }).validate(), replace(2)]);
  expect(pairs).toEqual([
    [1, 10],
    [2, 20],
  ]);
});
