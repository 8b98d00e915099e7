import { useDatabase } from '../../../test/support/database';
import { checkCopies, repairCopies } from '../src';
import { column, newId, ObjectId, PIPELINE, schemaOf } from './support/library';

const db = useDatabase();

const product = (declaration = {}) => ({
  type: ObjectId,
  ref: 'Product',
  dereference: { snapshot: ['price'], ...declaration },
});

async function setUp(price = {}, declaration = {}) {
  const Product = db.model('Product', schemaOf({ name: String, price: Number }));
  const line = { product: product(declaration), price: { type: Number, ...price }, name: String, n: Number };
  const ids = [product({ snapshot: { prices: 'price' } })];
  const Order = db.model('Order', schemaOf({ ...line, lines: [line], products: ids, prices: [Number] }));
  const [pen, ink] = await Product.insertMany([
    { name: 'pen', price: 1 },
    { name: 'ink', price: 2 },
  ]);
  const raise = () => Product.updateMany({}, { $mul: { price: 10 } });
  return { Product, Order, pen, ink, raise };
}

const linePrices = async (Order) => (await column(Order, 'lines'))[0].map(({ price }) => price);

test('a snapshot is left alone by source writes, other holder writes, check and repair', async () => {
  const { Product, Order, pen, raise } = await setUp({}, { copy: ['name'], onDelete: 'clear' });
  const order = await Order.create({ product: pen });
  await raise();
  await order.set({ n: 1 }).save();
  await Order.updateOne({}, { name: 'forged' });
  await Order.updateOne({}, [{ $replaceRoot: { newRoot: '$$ROOT' } }], PIPELINE);
  await Order.collection.insertOne({ product: pen._id, name: 'pen' });
  expect([(await checkCopies(Order)).stale, (await repairCopies(Order)).repaired]).toEqual([0, 0]);
  await Product.deleteMany({});
  expect([await column(Order, 'price'), await column(Order, 'name')]).toEqual([
    [1, undefined],
    [undefined, undefined],
  ]);
});

const moves = {
  save: async (Order, fields) => (await Order.findOne()).set(fields).save(),
  bulkSave: async (Order, fields) => Order.bulkSave([(await Order.findOne()).set(fields)]),
  updateOne: (Order, fields) => Order.updateOne({}, fields),
  'validated update': (Order, fields) => Order.updateMany({}, fields, { runValidators: true }),
  upsert: (Order, fields) => Order.updateOne({}, fields, { upsert: true }),
  pipeline: (Order, fields) => Order.updateOne({}, [{ $set: fields }], PIPELINE),
  replaceOne: (Order, fields) => Order.replaceOne({}, fields),
  findOneAndReplace: (Order, fields) => Order.findOneAndReplace({}, fields),
  bulkWrite: (Order, update) => Order.bulkWrite([{ updateOne: { filter: {}, update, upsert: true } }]),
};

const inserts = {
  create: (Order, fields) => Order.create(fields),
  'lean insertMany': (Order, fields) => Order.insertMany([fields], { lean: true }),
  bulkWrite: (Order, document) => Order.bulkWrite([{ insertOne: { document } }]),
  upsert: (Order, fields) => Order.updateOne({}, fields, { upsert: true }),
  $setOnInsert: (Order, fields) => Order.updateOne({}, { $setOnInsert: fields }, { upsert: true }),
  "an upsert's filter": (Order, { product, ...rest }) =>
    Order.updateOne({ product }, { n: 1, $setOnInsert: rest }, { upsert: true }),
  'bulkWrite upsert': (Order, fields) =>
    Order.bulkWrite([{ updateOne: { filter: {}, update: { $setOnInsert: fields }, upsert: true } }]),
};

describe.each([[{}], [{ default: 0 }]])('on a path with %j', (price) => {
  test.each(Object.entries(moves))(
    '%s takes it for a different id, unless the caller gives a value',
    async (_name, move) => {
      const { Order, pen, ink } = await setUp(price);
      await Order.create({ product: pen });
      await move(Order, { product: ink._id });
      expect(await column(Order, 'price')).toEqual([2]);
      await move(Order, { product: pen._id, price: 0 });
      expect(await column(Order, 'price')).toEqual([0]);
    },
  );

  test.each(Object.entries(inserts))('%s takes it, unless the caller gives a value', async (_name, insert) => {
    const { Order, pen } = await setUp(price);
    await insert(Order, { product: pen._id });
    expect(await column(Order, 'price')).toEqual([1]);
    await Order.deleteMany({});
    await insert(Order, { product: pen._id, price: 0 });
    expect(await column(Order, 'price')).toEqual([0]);
  });
});

test('a save that sets the same id does not take it again', async () => {
  const { Product, Order, pen, ink, raise } = await setUp();
  await Order.create({ product: pen });
  const order = await Order.findOne().populate('product');
  await raise();
  await order.set({ product: await Product.findById(pen._id) }).save();
  order.markModified('product');
  await order.save();
  expect([order.price, ...(await column(Order, 'price'))]).toEqual([1, 1]);

  const other = await Order.findOne();
  await other.set({ product: ink._id }).validate();
  expect(other.price).toBe(20);
  await other.set({ product: pen._id }).save();
  expect([other.price, ...(await column(Order, 'price'))]).toEqual([1, 1]);
});

test("one taken at validation is not mistaken for the caller's when the ref changes again", async () => {
  const { Order, pen, ink } = await setUp({ required: true });
  const order = new Order({ product: pen });
  await order.validate();
  await order.set({ product: ink }).save();
  expect(await column(Order, 'price')).toEqual([2]);
});

test("a new id with no source leaves none of the old one's, and the same id keeps it", async () => {
  const { Order, pen } = await setUp();
  await Order.create({ product: pen });
  await pen.deleteOne();
  await Order.updateOne({}, { product: pen._id });
  expect(await column(Order, 'price')).toEqual([1]);
  await Order.updateOne({}, { product: newId() });
  expect(await column(Order, 'price')).toEqual([undefined]);
});

test('in a document array, only new or repointed elements take it', async () => {
  const { Order, pen, ink, raise } = await setUp({ default: 0 });
  await Order.create({ lines: [{ product: pen }] });
  await raise();
  await Order.updateOne({}, { $push: { lines: { $each: [{ product: pen._id }, { product: ink._id, price: 7 }] } } });
  expect(await linePrices(Order)).toEqual([1, 10, 7]);
  await Order.updateOne({}, [{ $set: { lines: { $concatArrays: [[{ product: ink._id }], '$lines'] } } }], PIPELINE);
  expect(await linePrices(Order)).toEqual([20, 1, 10, 7]);
  await raise();
  const order = await Order.findOne();
  order.lines[0].product = pen._id;
  await order.save();
  order.lines.splice(2, 1, { product: ink });
  await order.save();
  expect([order.lines.map(({ price }) => price), await linePrices(order.constructor)]).toEqual(
    Array(2).fill([100, 1, 200, 7]),
  );
});

test('in an array of ids, each id keeps its entry', async () => {
  const { Order, pen, ink, raise } = await setUp();
  const order = await Order.create({ products: [pen._id] });
  await raise();
  order.products.unshift(ink._id);
  await order.save();
  expect([[...order.prices], ...(await column(Order, 'prices'))]).toEqual([
    [20, 1],
    [20, 1],
  ]);
  await raise();
  await Order.updateOne({}, { $push: { products: pen._id } });
  expect(await column(Order, 'prices')).toEqual([[20, 1, 100]]);
  await Order.updateOne({}, { $pull: { products: ink._id } });
  expect(await column(Order, 'prices')).toEqual([[1, 100]]);
  await Order.updateOne({}, { $push: { products: ink._id, prices: 5 } });
  expect(await column(Order, 'prices')).toEqual([[1, 100, 5]]);
});
