import { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { forgetNestedObjects, asJsonOfMapValue, isNestedObject, OUTPUT_METHOD } from '../../src/adapter/output';
import { readOutputCall, runOutputWith, SNAPSHOT_METHOD, wantsStoredOnly } from '../../src/adapter/output';

const db = useDatabase();

/** A model, and each output call on its documents and their subdocuments. */
function watched(options = {}) {
  const line = new Schema({ count: Number });
  const schema = new Schema({ meta: { note: String }, lines: [line], desks: { type: Map, of: line } }, options);
  const Order = db.model('Order', schema);
  const order = new Order({ meta: { note: 'a' }, lines: [{ count: 1 }], desks: { a: { count: 2 } } });
  const calls = [];
  for (const prototype of [order, order.lines[0], order.desks.get('a')].map(Object.getPrototypeOf)) {
    const inner = prototype[OUTPUT_METHOD];
    prototype[OUTPUT_METHOD] = function (...args) {
      calls.push({ ...readOutputCall(this, args), args });
      return inner.apply(this, args);
    };
  }
  return { Order, order, calls };
}

test("toJSON and toObject end in one method, which is told the caller's options and the schema's", () => {
  const { order, calls } = watched({ toJSON: { getters: true } });
  order.toJSON({ minimize: false });
  expect(calls.map(({ json, isInner, given }) => [json, isInner, given])).toEqual([
    [true, false, { minimize: false }],
    [true, true, { minimize: false }],
    [true, true, { minimize: false }],
  ]);
  expect([calls[0].defaults.getters, calls[1].inherited.getters]).toEqual([true, true]);
  order.toObject();
  expect(calls[3]).toMatchObject({ json: false, isInner: false });
  expect(calls.some(wantsStoredOnly)).toBe(false);
});

test('every write asks for stored values only', async () => {
  const { Order, order, calls } = watched();
  const writes = [
    () => order.save(),
    () => (order.markModified('lines'), (calls.length = 0), order.save()),
    () => Order.updateOne({}, { $set: { lines: order.lines, 'desks.b': order.lines[0] } }),
    () => Order.updateOne({}, order),
  ];
  for (const write of writes) {
    calls.length = 0;
    await write();
    expect(calls.length).toBeGreaterThan(0);
    expect(wantsStoredOnly(calls[0])).toBe(true);
  }
});

test('marking a path takes a snapshot of its output, through one method', async () => {
  const { order, calls } = watched();
  await order.save();
  calls.length = 0;
  const snapshot = jest.spyOn(Object.getPrototypeOf(order), SNAPSHOT_METHOD).mockImplementation(() => {});
  order.markModified('lines');
  expect(calls).toEqual([]);
  snapshot.mockRestore();
  order.markModified('lines');
  expect(calls.map(wantsStoredOnly)).toEqual([false]);
});

test("a Map's JSON is made with its values' toObject", () => {
  const { order, calls } = watched();
  JSON.stringify(order.desks);
  JSON.stringify(order.lines);
  expect(calls.map(({ args }) => asJsonOfMapValue(args) !== undefined)).toEqual([true, false]);
});

test("an addition comes before the document's transform, and each subdocument keeps its own", () => {
  const line = new Schema({}, { toJSON: { transform: () => 'line' } });
  const schema = new Schema({ lines: [line] }, { toJSON: { transform: (_doc, { lines, added }) => [lines, added] } });
  const order = new (db.model('Order', schema))({ lines: [{}] });
  const call = readOutputCall(order, [undefined, true]);
  expect(runOutputWith(order, order[OUTPUT_METHOD], call, (output) => (output.added = 1))).toEqual([['line'], 1]);
});

test('nested objects are recognised, and a clone makes its own', () => {
  const { order } = watched();
  expect([order.meta, order, order.lines[0], { $__isNested: true }].map(isNestedObject)).toEqual([
    true,
    false,
    false,
    false,
  ]);
  const clone = order.$clone();
  forgetNestedObjects(clone);
  clone.meta.note = 'b';
  expect([clone.get('meta.note'), order.meta.note]).toEqual(['b', 'a']);
});
