import { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { aroundFind } from '../../src/adapter/around-find';
import { aroundCursor, completeRows, feedCursor } from '../../src/adapter/cursor-batches';
import { interceptCollection, operationOf } from '../../src/adapter/queries';

const db = useDatabase();

test.each(['find', 'findOne', 'findOneAndUpdate', 'findOneAndReplace', 'findOneAndDelete'])(
  'the step of %s runs between the pre hooks and the transforms',
  async (operation) => {
    const order = [];
    const schema = new Schema({ n: Number })
      .pre(operation, function () {
        aroundFind(this, (run) => run().finally(() => order.push(operationOf(this))));
      })
      .pre(operation, () => void order.push('pre'))
      .post(operation, () => void order.push('post'));
    const Thing = db.model('Thing', schema);
    await Thing[operation]({}, { n: 1 }).transform((result) => (order.push('transform'), result));
    // Mongoose 8 also calls the transforms of a write on its raw result, inside the step.
    expect([order[0], ...order.slice(-3)]).toEqual(['pre', operation, 'transform', 'post']);
  },
);

test('a facade answers one query in place of its collection', async () => {
  const Thing = db.model('Thing', new Schema({ n: Number }));
  const query = Thing.findOne({ n: '1' });
  interceptCollection(query, () => ({ findOne: (filter) => ({ n: filter.n + 1 }) }));
  expect([(await query).n, await Thing.findOne()]).toEqual([2, null]);
});

test('a cursor hands on finished documents, and its hooks get the real query', async () => {
  const hooks = [];
  const schema = new Schema({ _id: Number }).post('init', () => void hooks.push('init'));
  schema.post('find', function () {
    hooks.push(this);
  });
  const Thing = db.model('Thing', schema);
  let docs;
  aroundCursor(Thing, (query, open) => {
    const cursor = open();
    const next = async () => (docs = await completeRows(query, [{ _id: 7 }]))[0];
    return cursor.prependOnceListener('cursor', (driver) => feedCursor(cursor, driver, { next }));
  });
  const query = Thing.find();
  const cursor = query.cursor();
  const doc = await cursor.next();
  await cursor.close();
  expect([doc === docs[0], doc instanceof Thing, doc._id]).toEqual([true, true, 7]);
  expect(hooks.map((seen) => seen === query || seen)).toEqual(['init', true]);
});
