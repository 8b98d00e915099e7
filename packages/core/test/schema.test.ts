import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { summaryOf } from '../src/schema/summary';
import { fieldsOf } from '../src/schema/fields';
import { pathsAt, topPathsOf, walkSchema } from '../src/schema/schema-paths';
import { refAt } from '../src/schema/refs';
import { searchSchema } from '../src/schema/search';
import { groupByModel } from '../src/schema/variants';
import { pathAt, visitHolders, visitLeaves } from '../src/values/visit';

const db = useDatabase();
const mark = (more = {}) => ({ type: Number, ref: 'Person', mark: true, ...more });
const isMarked = (field) => field.options.mark === true;
const inner = () => new Schema({ who: mark() }, { _id: false });

function valuesOf(schema, root) {
  const found = {};
  for (const schemaPath of searchSchema(schema, isMarked).paths) {
    visitHolders(root, schemaPath, (holder, outer) =>
      visitLeaves(holder, schemaPath.field, (value, own) => {
        if (value !== undefined) found[pathAt(schemaPath, [...outer, ...own])] = value;
      }),
    );
  }
  return found;
}

describe.each([
  ['a plain path', () => mark(), 1, 'at', [], { at: 1 }],
  ['a nested path', () => ({ who: mark() }), { who: 1 }, 'at.who', [], { 'at.who': 1 }],
  ['an element', () => [mark()], [1, 2], 'at', ['array'], { 'at.0': 1, 'at.1': 2 }],
  ['an array', () => mark({ type: [Number] }), [1], 'at', ['array'], { 'at.0': 1 }],
  ['an array of arrays', () => [[mark()]], [[1], [2]], 'at', ['array', 'array'], { 'at.0.0': 1, 'at.1.0': 2 }],
  ['a Map value', () => ({ type: Map, of: mark() }), { a: 1 }, 'at', ['map'], { 'at.a': 1 }],
  ['a Map', () => mark({ type: Map, of: Number }), { a: 1 }, 'at', ['map'], { 'at.a': 1 }],
  ['a Map of arrays', () => ({ type: Map, of: [mark()] }), { a: [1] }, 'at', ['map', 'array'], { 'at.a.0': 1 }],
  ['a subdocument', inner, { who: 1 }, 'at.who', [], { 'at.who': 1 }],
  ['a document array', () => [inner()], [{ who: 1 }], 'at.who', [], { 'at.0.who': 1 }],
  ['an inline document array', () => [{ who: mark() }], [{ who: 1 }], 'at.who', [], { 'at.0.who': 1 }],
  ['nested document arrays', () => [[inner()]], [[{ who: 1 }]], 'at.who', [], { 'at.0.0.who': 1 }],
  ['a Map of subdocuments', () => ({ type: Map, of: inner() }), { a: { who: 1 } }, 'at.$*.who', [], { 'at.a.who': 1 }],
  [
    'a Map of document arrays',
    () => ({ type: Map, of: [inner()] }),
    { a: [{ who: 1 }] },
    'at.$*.who',
    [],
    { 'at.a.0.who': 1 },
  ],
])('%s', (_name, declare, stored, path, containers, values) => {
  it('is found once, and its values are visited in plain and hydrated documents', () => {
    const Holder = db.model('Holder', new Schema({ at: declare() }));
    const { paths } = searchSchema(Holder.schema, isMarked);
    expect(paths.map((schemaPath) => [schemaPath.path, schemaPath.field.containers])).toEqual([[path, containers]]);
    expect(paths[0].field.leaf.instance).toBe('Number');
    expect(valuesOf(Holder.schema, { at: stored })).toEqual(values);
    expect(valuesOf(Holder.schema, Holder.hydrate({ at: stored }))).toEqual(values);
    for (const name of [path, ...Object.keys(values)]) {
      expect(pathsAt(topPathsOf(Holder.schema), name).map((schemaPath) => schemaPath.path)).toEqual([path]);
    }
  });
});

it('reads the options of a subdocument, and of the elements of a document array', () => {
  const schema = new Schema({ one: mark({ type: inner() }), many: [mark({ type: inner() })] });
  expect(fieldsOf(schema).filter(isMarked)).toMatchObject([{ path: 'one' }, { path: 'many', containers: ['array'] }]);
});

it('gives each embedded discriminator its own subdocuments', () => {
  const schema = new Schema({ events: [new Schema({}, { discriminatorKey: 'kind' })] });
  schema.path('events').discriminator('A', new Schema({ who: mark() }));
  schema.path('events').discriminator('B', new Schema({ who: Number }), 'bee');
  const Log = db.model('Log', schema);
  const stored = { events: [{ kind: 'bee', who: 1 }, { kind: 'A', who: 2 }, null] };
  expect(valuesOf(schema, stored)).toEqual({ 'events.1.who': 2 });
  expect(valuesOf(schema, Log.hydrate(stored))).toEqual({ 'events.1.who': 2 });
});

it('follows a self-containing schema as deep as the data goes', () => {
  const node = new Schema({ who: mark() });
  node.add({ children: [node] });
  const { schema } = db.model('Tree', new Schema({ root: node }));
  const search = searchSchema(schema, isMarked);
  const paths = [];
  search.visit({ root: { children: [{ children: [{}] }] } }, (schemaPath) => paths.push(schemaPath.path));
  expect(search.endless).toBe(true);
  expect(paths).toEqual(['root.who', 'root.children.who', 'root.children.children.who']);
  expect(walkSchema(schema).map(({ path }) => path)).toContain('root.children');
  expect(pathsAt(search.top, 'root.children.0.children.who')).toHaveLength(1);
});

it('lists a virtual declared through a document array once', () => {
  const schema = new Schema({ lines: [{ code: String }] });
  schema.virtual('lines.product', { ref: 'Product', localField: 'code', foreignField: 'code', mark: true });
  expect(searchSchema(schema, isMarked).paths.map(({ path }) => path)).toEqual(['lines.product']);
});

it('groups plain results by their discriminator', () => {
  const Base = db.model('Base', new Schema({}));
  const value = new Types.ObjectId().toString();
  const Child = Base.discriminator('Child', new Schema({}), value);
  const groups = groupByModel(Base, [{ __t: value }, {}, { __t: 'other' }]);
  expect([groups.get(Child).length, groups.get(Base).length]).toEqual([1, 2]);
});

it.each([
  ['from the top', { refPath: 'lines.kind' }],
  ['from the holder', { refPath: 'kind' }],
  ['by a refPath function', { refPath: (_line, path) => path.replace(/item$/, 'kind') }],
  ['by a ref function', { ref: (line) => line.kind }],
])('finds the target of each element %s', (_name, ref) => {
  const schema = new Schema({ lines: [{ kind: String, item: { type: Number, mark: true, ...ref } }] });
  const [schemaPath] = searchSchema(schema, isMarked).paths;
  const root = { lines: [{ kind: 'A' }, { kind: 'B' }] };
  const names = [];
  visitHolders(root, schemaPath, (holder, positions) => names.push(refAt(schemaPath, { root, holder, positions })));
  expect(names).toEqual(['A', 'B']);
});

describe('summaryOf', () => {
  const mentionsOption = (schema, name) => summaryOf(schema).options.includes(name);
  const marked = () => ({ type: Number, mark: true });
  const inner = () => new Schema({ x: marked() });
  test.each([
    ['a path', marked],
    ['an element', () => [marked()]],
    ['an element of an inner array', () => [[marked()]]],
    ['an element that is a subdocument', () => [{ type: new Schema({}), mark: true }]],
    ['a Map value', () => ({ type: Map, of: marked() })],
    ['an element in a Map', () => ({ type: Map, of: [marked()] })],
    ['a subdocument in a Map', () => ({ type: Map, of: inner() })],
    ['a subdocument in an inner array', () => [[inner()]]],
  ])('sees it on %s', (_name, field) => {
    const schema = new Schema({ x: field() });
    expect([mentionsOption(schema, 'mark'), mentionsOption(schema, 'other')]).toEqual([true, false]);
  });

  test('sees it on a virtual and in an embedded discriminator, and ends in a self-containing schema', () => {
    const schema = new Schema({ events: [new Schema({})] });
    schema.add({ children: [schema] });
    schema.virtual('v', { first: true });
    schema.path('events').discriminator('Kind', inner());
    expect(['first', 'mark', 'other'].map((key) => mentionsOption(schema, key))).toEqual([true, true, false]);
  });
});
