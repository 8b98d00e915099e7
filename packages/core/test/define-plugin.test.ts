import mongoose, { Mongoose, Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { definePlugin } from '../src/define-plugin';

const db = useDatabase();

function probe() {
  const attached = [];
  const hooked = [];
  const plugin = definePlugin({
    name: 'probe',
    error: (code, message) => Object.assign(new Error(message), { code }),
    addHooks: (schema) => hooked.push(schema),
    attach: (model) => attached.push([model.modelName, model.baseModelName, plugin.optionsOf(model.schema)]),
  });
  return { attached, hooked, apply: (schema, options) => plugin.apply(schema, options) };
}

it('attaches once however often it is applied, and the first to give an option wins', async () => {
  const { attached, hooked, apply } = probe();
  await db.model('A', new Schema({}).plugin(apply, { a: 1 }).plugin(apply, { a: 2, b: 2 })).init();
  expect(hooked).toHaveLength(1);
  expect(attached).toEqual([['A', undefined, { a: 1, b: 2 }]]);
});

it.each([
  ['a clone', (schema) => schema.clone()],
  ['a schema that it was added to', (schema) => new Schema({}).add(schema)],
  ['a schema that then got its own init', (schema) => schema.static('init', async () => {})],
  ['a schema whose statics were replaced', (schema) => Object.assign(schema, { statics: {} })],
])('attaches to %s', (_name, derive) => {
  const { attached, apply } = probe();
  db.model('A', derive(new Schema({}).plugin(apply, { a: 1 })));
  expect(attached).toEqual([['A', undefined, { a: 1 }]]);
});

it('attaches to a schema of another Mongoose instance', async () => {
  const { attached, apply } = probe();
  (await db.open(new Mongoose())).model('A', new Schema({}).plugin(apply));
  expect(attached).toHaveLength(1);
});

it.each([[{}], [{ mergeHooks: false }]])('attaches to a finished discriminator made with %j', (options) => {
  const { attached, apply } = probe();
  db.model('A', new Schema({}).plugin(apply, { a: 1 })).discriminator('B', new Schema({}), options);
  expect(attached[1]).toEqual(['B', 'A', { a: 1 }]);
  expect(attached).toHaveLength(2);
});

it('does not attach to a child schema, nor again to a subclass', async () => {
  const { attached, apply } = probe();
  db.model('A', new Schema({ child: new Schema({}).plugin(apply) }));
  db.model('B', new Schema({}).plugin(apply));
  await db.connection.model('B', undefined, 'other').init();
  expect(attached.map(([name]) => name)).toEqual(['B']);
});

it('refuses what is not a schema, and another major of Mongoose', () => {
  const { apply } = probe();
  expect(() => apply({ maxDepth: 1 })).toThrow(expect.objectContaining({ code: 'NOT_A_SCHEMA' }));
  const old = Object.assign(new mongoose.Mongoose(), { version: '7.8.0' });
  expect(() => old.model('A', new old.Schema({}).plugin(apply))).toThrow(/Mongoose 8 and 9, and this is 7.8.0/);
});

it('refuses another major at plugin(), or at model() where the schema is of a supported one', () => {
  const { apply } = probe();
  const other = Object.defineProperty(new Mongoose(), 'version', { value: '10.0.0' });
  const refusal = expect.objectContaining({ code: 'UNSUPPORTED_MONGOOSE', message: expect.stringContaining('10.0.0') });
  expect(() => new other.Schema({}).plugin(apply)).toThrow(refusal);
  expect(() => other.model('A', new Schema({}).plugin(apply))).toThrow(refusal);
});

describe('with a copy of core for each plugin', () => {
  function plugins(...names) {
    const calls = [];
    const appliers = names.map((name) => {
      let copy;
      jest.isolateModules(() => (copy = jest.requireActual('../src/define-plugin')));
      const note = (step) => (model) => calls.push([step, name, model.modelName, model.baseModelName].join(' ').trim());
      return copy.definePlugin({ name, attach: note('attach'), refresh: note('refresh') }).apply;
    });
    return [calls, ...appliers];
  }

  it('attaches and refreshes each once, with one listener on the schema', () => {
    const [calls, a, b] = plugins('a', 'b');
    const schema = new Schema({}).plugin(a).plugin(b).plugin(a);
    db.model('A', schema).recompileSchema();
    expect(calls).toEqual(['attach a A', 'attach b A', 'refresh a A', 'refresh b A']);
    expect(schema.listenerCount('init')).toBe(1);
  });

  it('attaches those of both schemas after schema.add(), and leaves the added one as it was', () => {
    const [calls, a, b, c] = plugins('a', 'b', 'c');
    const part = new Schema({}).plugin(a);
    db.model('A', new Schema({}).plugin(b).add(part).plugin(c));
    db.model('B', part);
    expect(calls.sort()).toEqual(['attach a A', 'attach a B', 'attach b A', 'attach c A']);
  });

  it('keeps a plugin that a clone gains from its original', () => {
    const [calls, a, b] = plugins('a', 'b');
    const schema = new Schema({}).plugin(a);
    db.model('A', schema.clone().plugin(b));
    db.model('B', schema);
    expect(calls.sort()).toEqual(['attach a A', 'attach a B', 'attach b A']);
  });

  it("attaches a discriminator's own plugin with its base's, once it is finished", () => {
    const [calls, a, b] = plugins('a', 'b');
    db.model('A', new Schema({}).plugin(a)).discriminator('B', new Schema({}).plugin(b));
    expect(calls.sort()).toEqual(['attach a A', 'attach a B A', 'attach b B A']);
  });

  it.each([0, 1, 2])("calls the user's own init static, set after %i of them", async (position) => {
    const [calls, ...steps] = plugins('a', 'b');
    const schema = new Schema({});
    for (const step of steps.toSpliced(position, 0, () => schema.static('init', async () => 'own')))
      schema.plugin(step);
    expect(await db.model('A', schema).init()).toBe('own');
    expect(calls).toHaveLength(2);
  });
});
