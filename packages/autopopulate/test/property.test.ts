import fc from 'fast-check';
import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import autopopulate from '../src';

const db = useDatabase();
const MODELS = ['A', 'B'];
const IDS = [1, 2, 3];
const KINDS = ['X', 'Y'];

// In a lean result, populate() turns a stored object of ids into a Map.
const json = (value) =>
  JSON.parse(JSON.stringify(value, (_key, inner) => (inner instanceof Map ? Object.fromEntries(inner) : inner)));

// A shape is one field: a ref in some container, or subdocuments with shapes of their own.
const option = fc.constantFrom(
  true,
  true,
  { select: '-name' },
  { match: { name: { $ne: 'n2' } } },
  { retainNullValues: true },
);
const leaf = (...as) => fc.record({ as: fc.constantFrom(...as), to: fc.constantFrom(...MODELS), option });
const nest = (inner, ...as) =>
  fc.record({ as: fc.constantFrom(...as), fields: fc.array(inner, { minLength: 1, maxLength: 2 }) });
const inner = fc.oneof(leaf('one', 'many'), nest(leaf('one', 'many'), 'object', 'sub', 'subs'));
const shape = fc.oneof(
  leaf('one', 'many', 'refPath'),
  // populate() throws on a Map whose target is missing.
  leaf('map').filter(({ option }) => !option.match),
  nest(inner, 'object', 'sub', 'subs'),
  nest(leaf('one'), 'subMap', 'variants'),
);
const shapes = fc.array(shape, { minLength: 1, maxLength: 3 });
const world = fc.record({ A: shapes, B: shapes, extra: leaf('one', 'many'), depth: fc.integer({ min: 1, max: 3 }) });

const named = (fields, make, prefix = 'f') =>
  Object.fromEntries(fields.map((field, i) => [`${prefix}${i}`, make(field)]));
const subSchema = (fields, prefix?) => new Schema(named(fields, definitionOf, prefix), { _id: false });

function definitionOf({ as, to, option, fields }) {
  const ref = { type: Number, ref: to, autopopulate: option };
  return {
    one: () => ref,
    many: () => [ref],
    map: () => ({ type: Map, of: ref }),
    refPath: () => ({ type: Number, refPath: 'target', autopopulate: option }),
    object: () => named(fields, definitionOf),
    sub: () => subSchema(fields),
    subs: () => [subSchema(fields)],
    subMap: () => ({ type: Map, of: subSchema(fields) }),
    variants: () => [new Schema({}, { _id: false, discriminatorKey: 'kind' })],
  }[as]();
}

function schemaOf(fields) {
  const schema = new Schema(
    { _id: Number, name: String, target: String, ...named(fields, definitionOf) },
    { versionKey: false },
  );
  fields.forEach(({ as, fields: own }, i) => {
    if (as === 'variants') for (const kind of KINDS) schema.path(`f${i}`).discriminator(kind, subSchema(own, kind));
  });
  return schema;
}

function valueOf({ as, fields }) {
  const id = fc.constantFrom(...IDS, 9);
  const list = (item) => fc.array(item, { maxLength: 3 });
  const dictionary = (item) => fc.dictionary(fc.constantFrom('j', 'k'), item, { noNullPrototype: true });
  const record = (prefix?) => fc.record(named(fields, valueOf, prefix), { noNullPrototype: true });
  return {
    one: () => fc.option(id),
    refPath: () => id,
    many: () => list(fc.option(id, { freq: 9 })),
    map: () => dictionary(fc.constantFrom(...IDS)),
    object: record,
    sub: record,
    subs: () => list(record()),
    subMap: () => dictionary(record()),
    variants: () => list(fc.oneof(...KINDS.map((kind) => record(kind).map((own) => ({ kind, ...own }))))),
  }[as]();
}

function rowsOf(fields, extra) {
  const own = fc.record(
    { target: fc.constantFrom(...MODELS), ...named(fields, valueOf) },
    { requiredKeys: ['target'] },
  );
  const special = extra
    ? fc.option(valueOf(extra).map((value) => ({ __t: 'Special', extra: value })))
    : fc.constant(null);
  return fc.tuple(...IDS.map((_id) => fc.tuple(own, special).map(([a, b]) => ({ _id, name: `n${_id}`, ...a, ...b }))));
}

const cases = world.chain((w) => fc.record({ w: fc.constant(w), A: rowsOf(w.A, w.extra), B: rowsOf(w.B, undefined) }));

/** Every ref of some shapes, with the path that populate() knows it by. */
function refsOf(fields, prefix = '', name = 'f') {
  return fields.flatMap((field, i) => {
    const path = `${prefix}${name}${i}`;
    if (field.as === 'variants') {
      return KINDS.flatMap((kind) => refsOf(field.fields, '', kind)).map((ref) => ({ ...ref, within: path }));
    }
    if (field.fields) return refsOf(field.fields, field.as === 'subMap' ? `${path}.$*.` : `${path}.`);
    return [{ ...field, path: field.as === 'map' ? `${path}.$*` : path }];
  });
}

const refsIn = (w, name) => [...refsOf(w[name]), ...(name === 'A' ? [{ ...w.extra, path: 'extra' }] : [])];

/** Fills one document by plain populate() calls, one path and one level at a time. */
async function populateByHand(models, w, name, doc, levels, lean) {
  if (levels === 0) return;
  const isSpecial = doc.__t === 'Special';
  for (const { path, as, to, option, within } of refsIn(w, name)) {
    if (path === 'extra' && !isSpecial) continue;
    const target = as === 'refPath' ? doc.target : to;
    const loaded = new Set();
    const options = { ...(option === true ? {} : option), path, options: { lean, seenBy: new Collector(loaded) } };
    // By their whole path, populate() cannot tell embedded discriminators' fields apart.
    const holders = within ? (doc[within] ?? []).filter(({ kind }) => path.startsWith(kind)) : doc;
    if (within) await models.Blank.populate([...holders], { ...options, model: to });
    else await (isSpecial ? models.Special : models[name]).populate(doc, options);
    for (const child of loaded) await populateByHand(models, w, target, child, levels - 1, lean);
  }
}

class Collector {
  constructor(readonly docs) {}
}

function collect(docs) {
  for (const doc of docs) this.getOptions().seenBy?.docs.add(doc);
}

async function compile(connection, { w, ...rows }, plugin) {
  const models = { Blank: connection.model('Blank', new Schema({}, { autoCreate: false })) };
  for (const name of MODELS) {
    const schema = schemaOf(w[name]);
    models[name] = connection.model(name, plugin ? schema.plugin(autopopulate) : schema.post('find', collect));
    await models[name].collection.insertMany(json(rows[name]));
  }
  models.Special = models.A.discriminator(
    'Special',
    new Schema({ extra: definitionOf(w.extra) }, { versionKey: false }),
  );
  return models;
}

function check(seed, numRuns, compare) {
  const property = fc.asyncProperty(cases, async (data) => {
    const connections = [db.another(), db.another()];
    const [ours, stock] = [await compile(connections[0], data, true), await compile(connections[1], data, false)];
    async function byHand(lean, levels = data.w.depth) {
      const docs = await stock.A.find().lean(lean);
      for (const doc of docs) await populateByHand(stock, data.w, 'A', doc, levels, lean);
      return docs;
    }
    await compare(ours, stock, byHand, data);
  });
  return fc.assert(property, { seed, numRuns: Number(process.env.PROPERTY_RUNS ?? numRuns), endOnFailure: true });
}

test('lean results equal those of populate() to the same depth', () =>
  check(1, 25, async ({ A }, _stock, byHand, { w }) => {
    const query = () => A.find({}, null, { maxDepth: w.depth }).lean({ autopopulate: true });
    const expected = json(await byHand(true));
    expect(json(await query())).toEqual(expected);
    const streamed = [];
    for await (const doc of query().batchSize(2)) streamed.push(doc);
    expect(json(streamed)).toEqual(expected);
  }));

test('documents equal those of populate(), in their values, their marks and what they would store', () =>
  check(2, 25, async ({ A }, stock, byHand, { w }) => {
    const state = (doc) => ({
      values: json(doc),
      // Mongoose also marks a path that holds no ref at all, such as one under an empty array.
      marks: refsIn(w, 'A')
        .filter(({ within }) => !within)
        .map(({ path }) => json([doc.populated(path)].flat(Infinity).filter((id) => id != null))),
    });
    const found = await A.find({}, null, { maxDepth: w.depth });
    expect(found.map(state)).toEqual((await byHand(false)).map(state));
    expect(found.flatMap((doc) => doc.modifiedPaths())).toEqual([]);
    const ids = (doc) => json(doc.toObject({ depopulate: true, flattenMaps: true }));
    expect(found.map(ids)).toEqual((await stock.A.find()).map(ids));
  }));

test('saving a filled document stores what was there, and creating one gives what finding it gives', () =>
  check(3, 15, async ({ A }, stock, _byHand, { w, A: rows }) => {
    for (const doc of await A.find({}, null, { maxDepth: w.depth })) await doc.set('name', 'new').save();
    for (const doc of await stock.A.find()) await doc.set('name', 'new').save();
    const stored = async (model) => json(await model.find().lean());
    const withoutDefaults = (value) =>
      JSON.stringify(value, (_key, inner) => (inner?.length === 0 ? undefined : inner));
    expect(withoutDefaults(await stored(A))).toBe(withoutDefaults(await stored(stock.A)));

    const options = { autopopulate: { maxDepth: w.depth } };
    const created = await A.create(
      json(rows).map((row) => ({ ...row, _id: row._id + 10 })),
      options,
    );
    expect(json(created)).toEqual(json(await A.find({ _id: { $gt: 10 } }, null, options).sort('_id')));
  }));
