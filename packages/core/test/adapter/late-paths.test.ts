import { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { exposeLatePath } from '../../src/adapter/late-paths';

const db = useDatabase();

it('makes late paths work like early ones, and leaves other properties alone', async () => {
  const Item = db.model('Item', new Schema({ name: String, meta: { early: Number } }));
  const name = Object.getOwnPropertyDescriptor(Item.prototype, 'name');
  Item.schema.add({ top: { type: Number, default: 1 }, meta: { late: Number } });
  for (const path of ['top', 'meta.late']) exposeLatePath(Item, path);
  const item = new Item({ meta: { early: 2 } });
  expect(item.top).toBe(1);
  item.top = '3';
  item.meta.late = '4';
  await item.save();
  const { top, meta } = await Item.findOne();
  expect([top, meta.early, meta.late]).toEqual([3, 2, 4]);
  expect(Object.getOwnPropertyDescriptor(Item.prototype, 'name')).toEqual(name);
});
