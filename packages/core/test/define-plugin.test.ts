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
