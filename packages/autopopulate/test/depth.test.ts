import oldPlugin from 'mongoose-autopopulate';
import { useDatabase } from '../../../test/support/database';
import { auto, chain, depthOf, json, plain, ref, seeded } from './support';

const db = useDatabase();
const nodes = (option, pluginOptions?, rows = chain(30)) =>
  seeded(db, 'Node', auto({ next: ref('Node', option) }, pluginOptions), rows);

describe.each([
  ['loaded by the plugin', {}],
  ['handed to populate()', { options: { sort: { _id: 1 } } }],
])('a field %s', (_name, extra) => {
  test.each([
    [undefined, undefined, {}, 10],
    [1, undefined, {}, 1],
    [3, undefined, {}, 3],
    [0, undefined, {}, 29],
    [undefined, 1, {}, 1],
    [undefined, 15, {}, 15],
    [2, 4, {}, 4],
    [4, 0, {}, 29],
    [2, 4, { maxDepth: 6 }, 6],
    [5, 4, { autopopulate: { maxDepth: 2 } }, 2],
    [5, 4, { autopopulate: { maxDepth: 2 }, maxDepth: 3 }, 2],
    [5, 4, { maxDepth: 0 }, 4],
    [5, undefined, { autopopulate: { maxDepth: 0 } }, 5],
  ])('with plugin limit %p, field limit %p and query %j fills %d levels', async (plugin, field, options, depth) => {
    const Node = await nodes({ ...extra, maxDepth: field }, { maxDepth: plugin });
    expect(depthOf(await Node.findById(1, null, options))).toBe(depth);
    expect(depthOf(await Node.findById(1, null, options).lean({ autopopulate: true }))).toBe(depth);
  });

  test('with no limit ends a cycle at the first level that brings nothing new', async () => {
    const Node = await nodes({ ...extra, maxDepth: 0 }, {}, chain(3, true));
    expect(json(await Node.findById(1)).next.next.next.next).toEqual({ _id: 2, next: 3 });
    expect((await Node.find()).map((node) => depthOf(node))).toEqual([2, 2, 2]);
  });

  test('with no limit fills a chain to its end, even when one level has brought all of it', async () => {
    const Node = await nodes({ ...extra, maxDepth: 0 }, {}, chain(6));
    expect((await Node.find()).map((node) => depthOf(node))).toEqual([5, 4, 3, 2, 1, 0]);
  });
});

test('with no limit, a tree of virtuals is filled whole and a back ref ends', async () => {
  const schema = auto({ parent: Number }, { maxDepth: 0 });
  schema.virtual('child', {
    ref: 'Node',
    localField: '_id',
    foreignField: 'parent',
    justOne: true,
    autopopulate: true,
  });
  const Node = await seeded(
    db,
    'Node',
    schema,
    [1, 2, 3, 4, 5].map((_id) => ({ _id, parent: _id - 1 })),
  );
  expect((await Node.find()).map((node) => depthOf(node, 'child'))).toEqual([4, 3, 2, 1, 0]);

  const both = auto({ parent: ref('Both') }, { maxDepth: 0 });
  both.virtual('child', { ref: 'Both', localField: '_id', foreignField: 'parent', justOne: true, autopopulate: true });
  const Both = await seeded(db, 'Both', both, [{ _id: 1 }, { _id: 2, parent: 1 }]);
  expect((await Both.findById(1)).child.parent.child.parent).toBe(1);
});

test('levels count across models, and a field below can lower a field’s limit but not raise it', async () => {
  const depths = [];
  for (const inner of [2, 9, 0, undefined]) {
    const connection = db.another();
    await seeded(connection, 'Node', auto({ next: ref('Node', { maxDepth: inner }) }), chain(30));
    const Head = await seeded(connection, 'Head', auto({ next: ref('Node', { maxDepth: 4 }) }), chain(1, true));
    depths.push(depthOf(await Head.findOne()));
  }
  expect(depths).toEqual([2, 4, 4, 4]);
});

test('the first plugin limit on the way holds', async () => {
  await nodes(true, { maxDepth: 3 });
  const depthUnder = async (name, maxDepth) =>
    depthOf(await (await seeded(db, name, auto({ next: ref('Node') }, { maxDepth }), chain(1, true))).findOne());
  expect([await depthUnder('A', undefined), await depthUnder('B', 5), await depthUnder('C', 1)]).toEqual([3, 5, 1]);
});

test('no depth sticks to later queries, and an options key keeps the limit', async () => {
  const Node = await nodes({ maxDepth: 3, options: { comment: 'a' } }, {}, chain(2, true));
  const depths = [];
  for (const maxDepth of [undefined, 1, undefined, 7, undefined])
    depths.push(depthOf(await Node.findById(1, null, { maxDepth })));
  expect(depths).toEqual([3, 1, 3, 7, 3]);
});

test('a maxDepth inside options, or in the caller’s populate(), is the field’s', async () => {
  const Node = await nodes({ options: { maxDepth: 3 } });
  expect(depthOf(await Node.findById(1))).toBe(3);
  expect(depthOf(await Node.findById(1).populate({ path: 'next', options: { maxDepth: 2 } }))).toBe(2);
});

test.each([4, 0])('a cycle through a plain nested populate ends: limit %d', async (maxDepth) => {
  await seeded(db, 'B', plain({ next: ref('A', false) }), chain(1, true));
  const A = await seeded(db, 'A', auto({ next: ref('B', { populate: 'next', maxDepth }) }), chain(1, true));
  expect(depthOf(await A.findOne())).toBe(maxDepth || 12);
});

test('a cycle through a model that still has mongoose-autopopulate ends at the limit', async () => {
  const B = await seeded(db, 'B', plain({ next: ref('A') }).plugin(oldPlugin), chain(1, true));
  const A = await seeded(db, 'A', auto({ next: ref('B') }), chain(1, true));
  expect([depthOf(await B.findOne()), depthOf(await A.findOne())]).toEqual([10, 10]);
});

test('a document that refers to itself holds no cycle', async () => {
  const node = await (await nodes(true, {}, chain(1, true))).findOne();
  expect(node.next).not.toBe(node.next.next);
  expect(depthOf(json(node))).toBe(10);
});
