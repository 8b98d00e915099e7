import { Mongoose } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { requireSupport } from '../../src/adapter/check/support';

const db = useDatabase();
const refuse = (reason) => new Error(reason);

test('an instance is checked once, and its models, connections and global plugins see nothing of it', async () => {
  const instance = new Mongoose();
  const plugin = jest.fn();
  instance.plugin(plugin);
  instance.Mongoose = jest.fn((options) => new Mongoose(options));
  requireSupport(instance, refuse);
  await new Promise(setImmediate);
  requireSupport(instance, refuse);
  expect(instance.Mongoose).toHaveBeenCalledTimes(1);
  expect([instance.modelNames(), instance.connections.length, plugin.mock.calls]).toEqual([[], 1, []]);
});

test('a write that waited for the verdict is sent, and the collection is left as it was', async () => {
  const instance = new Mongoose({ autoCreate: false, autoIndex: false });
  const Item = (await db.open(instance)).model('Item', new instance.Schema({ _id: Number }));
  const keys = Object.keys(Item.collection);
  requireSupport(instance, refuse, Item);
  expect(Object.keys(Item.collection)).not.toEqual(keys);
  await Item.collection.insertOne({ _id: 1 });
  expect(await Item.distinct('_id')).toEqual([1]);
  expect(Object.keys(Item.collection)).toEqual(keys);
});

test.each(['8.0.0', '8.9.7'])('Mongoose %s is refused by name', (version) => {
  const old = Object.assign(new Mongoose(), { version });
  expect(() => requireSupport(old, refuse)).toThrow(`needs Mongoose 8.10 or later, and this is ${version}`);
});
