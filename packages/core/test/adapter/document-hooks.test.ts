import mongoose, { Mongoose, Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import {
  addFirstDocumentHook,
  addLastDocumentHook,
  canHookLater,
  retireDocumentHook,
} from '../../src/adapter/document-hooks';

const db = useDatabase();
const isNine = mongoose.version.startsWith('9.');

function recorder() {
  const order = [];
  return { order, note: (name) => () => void order.push(name) };
}

test("addLastDocumentHook runs once, after the user's hooks, for save and bulkSave", async () => {
  const order = [];
  const schema = new Schema({});
  for (const event of ['validate', 'save']) schema.pre(event, () => void order.push(`user ${event}`));
  const Item = db.model('Item', schema);
  for (const event of ['validate', 'save']) {
    const hook = () => void order.push(`last ${event}`);
    addLastDocumentHook(Item, event, hook);
    addLastDocumentHook(Item, event, hook);
  }
  await Item.create({});
  expect(order.splice(0)).toEqual(['user validate', 'last validate', 'user save', 'last save']);
  await Item.bulkSave([new Item()]);
  expect(order.slice(-2)).toEqual(['user save', 'last save']);
});

test('addLastDocumentHook adds nothing to a schema that is compiled again', async () => {
  const { order, note } = recorder();
  const [schema, hooks] = [new Schema({}), [note('a'), note('b')]];
  let Item;
  for (const name of ['A', 'B', 'C']) {
    if (name === 'C') schema.pre('save', note('user'));
    Item = db.model(name, schema);
    for (const hook of hooks) addLastDocumentHook(Item, 'save', hook);
  }
  await Item.create({});
  expect(order).toEqual(['user', 'a', 'b']);
});

test("addFirstDocumentHook runs once, before the user's hooks, in discriminators too", async () => {
  const { order, note } = recorder();
  const Item = db.model('Item', new Schema({}).pre('validate', note('user')));
  const hook = note('first');
  addFirstDocumentHook(Item, 'validate', hook);
  const Kind = Item.discriminator('Kind', new Schema({}));
  addFirstDocumentHook(Kind, 'validate', hook);
  for (const Model of [Item, Kind]) await new Model().validate();
  expect(order).toEqual(['first', 'user', 'first', 'user']);
});

test('canHookLater holds for a global plugin, where a first hook of its event still runs', async () => {
  const { order, note } = recorder();
  const answers = [];
  const ask = (schema) => void answers.push(canHookLater(schema));
  const instance = new Mongoose().plugin(ask);
  const Item = (await db.open(instance)).model('Item', new instance.Schema({}).plugin(ask));
  addFirstDocumentHook(Item, 'validate', note('first'));
  await new Item().validate();
  expect([answers, order]).toEqual([[false, isNine], isNine ? ['first'] : []]);
});

test('retireDocumentHook takes one hook from one model, and recompileSchema() brings it back', async () => {
  const { order, note } = recorder();
  const hook = note('ours');
  const schema = new Schema({}).pre('validate', hook).pre('validate', note('user'));
  const [A, B] = [db.model('A', schema), db.model('B', schema)];
  const ranFor = (Model) => new Model().validate().then(() => order.splice(0).join());
  retireDocumentHook(new A(), 'validate', hook);
  expect([await ranFor(A), await ranFor(B)]).toEqual([isNine ? 'user' : 'ours,user', 'ours,user']);
  A.recompileSchema();
  expect(await ranFor(A)).toBe('ours,user');
});
