import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { useWarnings } from '../../../test/support/warnings';
import { softSchema } from './support';

const db = useDatabase();
let name;
const { warnings, warning } = useWarnings((fresh) => (name = fresh));

/** Compiles a schema on two connections, each with a discriminator. */
function compile(schema) {
  for (const connection of [db.connection, db.another()]) {
    connection.model(name, schema.set('autoCreate', false)).discriminator(`Sub${name}`, new Schema({}));
  }
}

const active = { active: { type: Boolean, default: true } };

it.each([
  [{ deletedAt: Date }, undefined, 'deletedAt', 'fields: { flag: false }'],
  [{ deleted_at: Date }, { strict: true }, 'deleted_at', "fields: { flag: false, at: 'deleted_at' }"],
  [{ goneAt: Date }, { fields: { at: 'goneAt' } }, 'goneAt', "fields: { flag: false, at: 'goneAt' }"],
  [{ deletedAt: Date, deleted: Boolean }, undefined, 'deleted', "fields: { flag: 'deleted' }"],
  [{ is_removed: Boolean }, undefined, 'is_removed', "fields: { flag: 'is_removed' }"],
  [active, { fields: { flag: 'active' } }, 'active', 'values: { live: true, deleted: false }'],
])('a schema that hints at another form is named once (%#)', (definition, options, path, fix) => {
  compile(softSchema(definition, options));
  expect(warnings()).toEqual([warning('FORM_NOT_STATED', path, fix)]);
});

it.each([
  [{ ...active, archived: Boolean, deleted: Number, restore: String }, undefined],
  [{ deletedAt: Date, deleted: Boolean, isDeleted: Boolean }, undefined],
  [{ deletedAt: Date }, { fields: { flag: false } }],
  [{ deletedAt: Date, deleted: Boolean }, { fields: { flag: 'isDeleted' } }],
  [{ deletedAt: Date }, { values: { live: false, deleted: true } }],
  [active, { fields: { flag: 'active' }, values: { live: true, deleted: false } }],
])('a form that is stated or plain gets no warning (%#)', (definition, options) => {
  compile(softSchema(definition, options));
  expect(warnings()).toEqual([]);
});

it.each([
  ['static', 'softDelete'],
  ['static', 'restore'],
  ['static', 'purge'],
  ['method', 'softDelete'],
  ['method', 'restore'],
])("an app's own %s %s is named once", (kind, member) => {
  compile(softSchema()[kind](member, () => 'own'));
  expect(warnings()).toEqual([warning('OWN_MEMBER', member, `own ${kind} ${member}()`)]);
});

it.each([
  ['find', (Model, options) => Model.find({}, null, options)],
  ['a cursor', (Model, options) => Model.find({}, null, options).cursor().next()],
  ['updateOne', (Model, options) => Model.updateOne({}, { to: 'b' }, options)],
  ['aggregate', (Model, options) => Model.aggregate([{ $skip: 0 }], options)],
  ['populate', (Model, options) => Model.populate({ to: 'a' }, { path: 'to', options })],
])('the query option withDeleted is named once in %s', async (_way, run) => {
  const Model = db.model(name, softSchema({ to: { type: String, ref: name } }));
  await run(Model, { ignoreSoftDelete: true });
  expect(warnings()).toEqual([]);
  for (let time = 0; time < 2; time++) await run(Model, { withDeleted: true });
  expect(warnings()).toEqual([warning('UNKNOWN_QUERY_OPTION', undefined, 'ignoreSoftDelete: true')]);
});
