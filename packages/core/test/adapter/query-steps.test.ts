import { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { queryPrototypeOf } from '../../src/adapter/queries';
import { beforeUpdateCast, inheritedReadOptionsOf, wrapProjection } from '../../src/adapter/query-steps';

const db = useDatabase();

test("a projection is settled after the hooks, in cursors too, and only this model's", async () => {
  const schema = new Schema({ a: Number, b: Number, c: Number }).pre('find', function () {
    this.select('a');
  });
  const [Item, Other] = ['Item', 'Other'].map((name) => db.model(name, schema));
  wrapProjection(queryPrototypeOf(Item), (_query, settle) => {
    const fields = settle();
    fields.b = fields.a;
  });
  const commands = await db.commands(async () => [
    await Item.find(),
    await Item.find().cursor().next(),
    await Other.find(),
  ]);
  expect(commands.map(({ command }) => command.projection)).toEqual([{ a: 1, b: 1 }, { a: 1, b: 1 }, { a: 1 }]);
});

test.each(['a', '-b'])("a field added to the projection '%s' reaches a discriminator's document", async (select) => {
  const Item = db.model('Item', new Schema({ a: Number }));
  await Item.discriminator('Special', new Schema({ b: Number })).create({ a: 1, b: 2 });
  const query = Item.findOne().select(select);
  wrapProjection(query, (_query, settle) => {
    const fields = settle();
    if (select === 'a') fields.b = 1;
    else delete fields.b;
  });
  expect((await query).b).toBe(2);
});

test('an update can be replaced after the hooks', async () => {
  const schema = new Schema({ a: Number }).pre(['updateOne', 'updateMany', 'findOneAndUpdate'], function () {
    this.set('a', 1);
  });
  const Item = db.model('Item', schema);
  await Item.create({ a: 0 });
  beforeUpdateCast(Item, (_query, update) => ({ $inc: { a: update.$set.a } }));
  for (const operation of ['updateOne', 'updateMany', 'findOneAndUpdate']) await Item[operation]({}, {});
  expect((await Item.findOne()).a).toBe(3);
});

test("a populated path is told the query's read settings", async () => {
  let seen;
  const schema = new Schema({ next: { type: Schema.Types.ObjectId, ref: 'Item' } });
  schema.static('populate', async (docs, [path]) => {
    seen = { ...inheritedReadOptionsOf(path), ...path.options };
    return docs;
  });
  const Item = db.model('Item', schema);
  await Item.create({});
  await Item.find().read('primaryPreferred').readConcern('majority').populate('next');
  expect(JSON.stringify([seen.readPreference, seen.readConcern])).toMatch(/primaryPreferred.*majority/);
});
