import { useDatabase } from '../../../test/support/database';
import autopopulate, { AutopopulateError } from '../src';
import { auto, chain, depthOf, people, plain, ref, seeded, sub, warningsOf } from './support';

const db = useDatabase();
const anyOf = (option) => ({ type: Number, refPath: 'kind', autopopulate: option });
const containing = (text) => expect.stringContaining(text);

test.each([
  [{}, { maxDepth: -1 }, 'INVALID_MAX_DEPTH', undefined, 'maxDepth is -1. Give a whole number'],
  [{}, { maxDepth: '2' }, 'INVALID_MAX_DEPTH', undefined, "maxDepth is '2'"],
  [{}, { enabled: 'no' }, 'INVALID_OPTION', undefined, 'Give true or false'],
  [{}, { respectProjection: 1 }, 'INVALID_OPTION', undefined, 'respectProjection is 1'],
  [{ x: ref('A', { select: 5 }) }, {}, 'INVALID_DECLARATION', 'x', 'select is 5'],
  [{ in: [sub({ x: anyOf({ perModel: 'A' }) })] }, {}, 'INVALID_DECLARATION', 'in.x', 'an object by model name'],
  [{ x: anyOf({ perModel: { A: 'name' } }) }, {}, 'INVALID_DECLARATION', 'x', "perModel.A is 'name'"],
  [{ x: anyOf({ perModel: { A: { selct: 'a' } } }) }, {}, 'INVALID_DECLARATION', 'x', "Did you mean 'select'?"],
  [{ x: anyOf({ perModel: { A: false }, limit: 1 }) }, {}, 'INVALID_DECLARATION', 'x', 'this limit option'],
  [{ x: ref('A', { perModel: { A: false } }) }, {}, 'INVALID_DECLARATION', 'x', 'a fixed ref'],
])('compiling %j with %j fails', (fields, options, code, path, text) => {
  const compile = () => db.model('Band', auto(fields, options));
  expect(compile).toThrow(expect.objectContaining({ code, model: 'Band', path, message: containing(text) }));
  expect(compile).toThrow(AutopopulateError);
});

test('calling the plugin instead of passing it fails', () => {
  expect(() => autopopulate({ maxDepth: 2 })).toThrow(expect.objectContaining({ code: 'NOT_A_SCHEMA' }));
});

test.each([
  [true, { maxdepth: 2 }, 'UNKNOWN_OPTION', undefined, "Did you mean 'maxDepth'?", 10],
  [true, 'find', 'INVALID_OPTION', undefined, 'Give an object', 10],
  [true, { functions: 'find' }, 'INVALID_FUNCTIONS', undefined, 'an array of names or a RegExp', 10],
  [true, { functions: ['findOne', 'fnd'] }, 'INVALID_FUNCTIONS', undefined, "Did you mean 'find'?", 1],
  [{ maxDepth: '3' }, {}, 'INVALID_MAX_DEPTH', 'next', "maxDepth is '3'", 3],
  [{ maxDepth: 'deep' }, {}, 'INVALID_MAX_DEPTH', 'next', "maxDepth is 'deep'", 10],
  [{ maxDepth: -2 }, {}, 'INVALID_MAX_DEPTH', 'next', 'maxDepth is -2', 10],
  [{ selct: 'a' }, {}, 'INVALID_DECLARATION', 'next', "Did you mean 'select'?", 10],
  [{ transform: 'a' }, {}, 'INVALID_DECLARATION', 'next', 'Give a function', 10],
  [['name'], {}, 'INVALID_DECLARATION', 'next', 'options such as { select }', 10],
  [() => ({ mach: {} }), {}, 'INVALID_DECLARATION', 'next', "Did you mean 'match'?", 10],
])('%j with %j gives one warning and still works', async (option, options, code, path, text, depth) => {
  const warnings = await warningsOf(async () => {
    const Node = await seeded(db, 'Node', auto({ next: ref('Node', option) }, options), chain(1, true));
    expect(depthOf(await Node.findOne())).toBe(depth);
  });
  expect(warnings).toEqual([{ code, model: 'Node', path, message: containing(text) }]);
});

test.each([
  [{ maxDepth: 'x' }, 'INVALID_MAX_DEPTH'],
  [{ autopopulate: { maxDepth: -1 } }, 'INVALID_MAX_DEPTH'],
  [{ autopopulate: { olny: [] } }, 'UNKNOWN_OPTION'],
  [{ autopopulate: 'false' }, 'INVALID_OPTION'],
])('the query option %j gives a warning', async (options, code) => {
  const Node = await seeded(db, 'Node', auto({ next: ref('Node') }), chain(1, true));
  const warnings = await warningsOf(async () => expect(depthOf(await Node.findOne({}, null, options))).toBe(10));
  expect(warnings).toMatchObject([{ code, model: 'Node' }]);
});

test('a path with no ref gives a warning and keeps its value', async () => {
  const warnings = await warningsOf(async () => {
    const fields = { x: { type: Number, autopopulate: true }, y: { type: plain(), autopopulate: true } };
    const Band = await seeded(db, 'Band', auto(fields), [{ _id: 1, x: 1, y: { _id: 1 } }]);
    expect((await Band.findOne()).toObject()).toEqual({ _id: 1, x: 1, y: { _id: 1 } });
  });
  expect(warnings).toEqual(
    ['x', 'y'].map((path) => ({ code: 'MISSING_REF', model: 'Band', path, message: containing('Add a ref') })),
  );
});

test.each([
  [ref('Persn')],
  [ref('Persn', { options: { limit: 1 } })],
  [anyOf(true)],
  [anyOf({ perModel: { Persn: { select: 'name' } } })],
])('an unknown model fails at first use: %j', async (x) => {
  await people(db);
  const Band = await seeded(db, 'Band', auto({ kind: String, x }), [
    { _id: 1, kind: x.autopopulate.perModel ? 'Person' : 'Persn', x: 1 },
  ]);
  await expect(Band.findOne()).rejects.toMatchObject({
    code: 'UNKNOWN_MODEL',
    model: 'Band',
    path: 'x',
    message: containing("Did you mean 'Person'?"),
  });
});

test.each([true, { options: { limit: 1 } }])(
  'a model that no stored id needs may be unregistered: %j',
  async (option) => {
    const Band = await seeded(db, 'Band', auto({ x: ref('Later', option) }), [{ _id: 1 }]);
    expect((await Band.findOne())._id).toBe(1);
  },
);

test.each(['only', 'except'])('an unknown path in %s fails before anything is sent', async (list) => {
  const Band = db.model('Band', auto({ title: String, lead: ref('Band') }));
  const update = (paths) => Band.findOneAndUpdate({}, { title: 'A' }, { autopopulate: { [list]: paths } });
  const sent = await db.commands(async () => {
    const message = containing("Did you mean 'lead'?");
    await expect(update(['leed'])).rejects.toMatchObject({
      code: 'UNKNOWN_PATH',
      model: 'Band',
      path: 'leed',
      message,
    });
    await expect(update('lead')).rejects.toMatchObject({
      code: 'INVALID_OPTION',
      message: containing('an array of paths'),
    });
  });
  expect(sent).toEqual([]);
});
