import mongoose, { Schema } from 'mongoose';
import mongooseAutopopulate from 'mongoose-autopopulate';
import mongooseDelete from 'mongoose-delete';
import { useDatabase } from '../support/database';
import { useWarnings } from '../support/warnings';
import { POST, postSchema, schemaOf, userSchema } from './blog';
import { evaluate } from './evaluate';
import { ALL, PLUGINS, ref, USERS } from './plugins';

const { autopopulate, softDelete, dereference } = PLUGINS;

const db = useDatabase();
let name;
const { warnings, warning } = useWarnings((fresh) => (name = fresh));
const without = (left) => ALL.filter((each) => each !== left).map((each) => PLUGINS[each]);

describe('a field option that is nearly ours', () => {
  test.each([
    ['autoPopulate', 'autopopulate'],
    ['auto_populate', 'autopopulate'],
    ['onSoftdelete', 'onSoftDelete'],
    ['populatefield', 'populateField'],
    ['derefrence', 'dereference'],
    ['rollUp', 'rollup'],
  ])('%s is named once, whatever notices it', (given, meant) => {
    for (const plugins of [PLUGINS, evaluate('99.0.0').plugins]) {
      db.another().model(name, schemaOf(plugins, { user: ref('User', { [given]: true }) }));
    }
    expect(warnings()).toEqual([warning('UNKNOWN_FIELD_OPTION', 'user', `'${given}'. Did you mean '${meant}'?`)]);
  });

  const wrong = () => ref('User', { autoPopulate: true });
  test.each([
    ['users', { users: [wrong()] }],
    ['meta.user', { meta: { user: wrong() } }],
    ['lines.user', { lines: [{ user: wrong() }] }],
    ['seats', { seats: { type: Map, of: wrong() } }],
    ['desks.$*.user', { desks: { type: Map, of: new Schema({ user: wrong() }) } }],
  ])('is found at %s', (path, fields) => {
    db.model(name, schemaOf({ softDelete }, fields));
    expect(warnings()).toEqual([warning('UNKNOWN_FIELD_OPTION', path, 'autopopulate')]);
  });

  test('is found on a virtual, and on a path that is added later', () => {
    const schema = schemaOf(PLUGINS, {});
    schema.virtual('posts', { ref: 'Post', localField: '_id', foreignField: 'user', autoPopulate: true });
    const model = db.model(name, schema);
    schema.add({ user: wrong() });
    model.recompileSchema();
    expect(warnings().map(({ path }) => path)).toEqual(['posts', 'user']);
  });

  test("is named for the base alone where a discriminator inherits it, and for a discriminator's own path", () => {
    db.model(name, schemaOf(PLUGINS, { user: wrong() })).discriminator(`${name}Kind`, new Schema({ own: wrong() }));
    expect(warnings().map(({ model, path }) => `${model}.${path}`)).toEqual([`${name}.user`, `${name}Kind.own`]);
  });

  test('reaches Node as a warning that it accepts', () => {
    jest.mocked(process.emitWarning).mockRestore();
    const emitWarning = jest.spyOn(process, 'emitWarning');
    db.model(name, schemaOf({ softDelete }, { user: wrong() }));
    expect(emitWarning.mock.results).toEqual([{ type: 'return', value: undefined }]);
    expect(emitWarning.mock.calls[0][0].name).toBe('SoftDeleteWarning');
  });
});

test.each([
  ['autopopulate', { autopopulate: true }],
  ['populateField', { populateField: 'author' }],
  ['softDelete', { onSoftDelete: 'cascade' }],
  ['dereference', { dereference: { copy: { authorName: 'name' } } }],
])('a field option of %s on a model that has only the others is named', (plugin, options) => {
  db.model(name, schemaOf(without(plugin), { authorId: ref('User', options), authorName: String }));
  expect(warnings()).toEqual([warning('PLUGIN_NOT_APPLIED', 'authorId', `schema.plugin(${plugin})`)]);
});

describe('a plugin that is applied after model()', () => {
  test.each(ALL)('is named: %s', (plugin) => {
    db.model(name, schemaOf(without(plugin), {})).schema.plugin(PLUGINS[plugin]);
    expect(warnings()).toEqual([warning('PLUGIN_AFTER_MODEL', undefined, 'Call plugin() before model()')]);
  });

  test('is named on the default connection, and on a discriminator', () => {
    const instance = new mongoose.Mongoose({ autoCreate: false, autoIndex: false });
    const schema = new instance.Schema({});
    const Kind = instance.model(name, schema).discriminator(`${name}Kind`, new instance.Schema({}));
    schema.plugin(softDelete);
    Kind.schema.plugin(autopopulate);
    expect(warnings().map(({ model }) => model)).toEqual([name, `${name}Kind`]);
  });

  test('is named where the model has it already, if the call brings other options', () => {
    db.model(name, schemaOf({ softDelete }, {})).schema.plugin(softDelete, { deletes: 'soft' });
    expect(warnings()).toEqual([warning('PLUGIN_AFTER_MODEL', undefined, 'soft-delete')]);
  });
});

describe.each([
  ['mongoose-autopopulate', mongooseAutopopulate, autopopulate],
  ['mongoose-delete', mongooseDelete, softDelete],
])('%s beside its replacement', (library, theirs, ours) => {
  test.each([
    ['before', [theirs, ours]],
    ['after', [ours, theirs]],
  ])('is named when it is applied %s it', (_order, plugins) => {
    db.model(name, schemaOf(plugins, {}));
    expect(warnings()).toContainEqual(warning('CONFLICTING_PLUGIN', undefined, `Remove ${library}.`));
    expect(warnings()).toHaveLength(1);
  });
});

describe('a right set-up gives no warning:', () => {
  afterEach(() => expect(warnings()).toEqual([]));

  test('global plugins, with subdocuments, discriminators and a model that embeds a compiled schema', async () => {
    const instance = new mongoose.Mongoose();
    for (const plugin of Object.values(PLUGINS)) instance.plugin(plugin);
    const connection = await db.open(instance);
    const User = connection.model('User', userSchema({}));
    const Post = connection.model('Post', postSchema({}));
    Post.discriminator('Poll', new instance.Schema({ judge: ref('User', { autopopulate: true }) }));
    connection.model('Archive', new instance.Schema({ user: User.schema }));
    await User.insertMany(USERS);
    await Post.create(POST);
    await Promise.all([Post.find(), Post.find().lean(), Post.find().lean({ autopopulate: true }).withDeleted()]);
  });

  test('one schema under many connections, with the plugins applied each time', () => {
    const schema = postSchema({});
    for (const connection of [db.another(), db.another(), db.another()]) {
      schema.plugin(softDelete, { deletes: 'soft' });
      for (const plugin of without('softDelete')) schema.plugin(plugin);
      connection.model(name, schema);
    }
  });

  test("a plugin on a clone of a compiled model's schema", () => {
    db.model(`${name}Copy`, db.model(name, schemaOf({}, {})).schema.clone().plugin(softDelete));
  });

  test("other libraries' field options, and paths that are named like ours", () => {
    const names =
      'reference references populate autocomplete lookup es_indexed i18n intl slug onDelete softDelete hide';
    const options = Object.fromEntries(names.split(' ').map((option) => [option, true]));
    const lines = [{ autoPopulate: Boolean, dereference: String }];
    db.model(
      name,
      schemaOf({ softDelete }, { user: ref('User', options), lines, rollup: { type: Number, rollup: 1 } }),
    );
  });

  test('mongoose-autopopulate or mongoose-delete in place of ours', () => {
    const user = ref('User', { autopopulate: true });
    db.model(name, schemaOf([softDelete, mongooseAutopopulate], { user }));
    db.model(`${name}Child`, schemaOf([softDelete], { line: schemaOf([mongooseAutopopulate], { user }) }));
    db.model(`${name}Deleted`, schemaOf([autopopulate, mongooseDelete], { user }));
  });

  test("an option that is switched off, or that the other model's plugin enforces", () => {
    db.model(name, schemaOf({ dereference }, { user: ref('User', { autopopulate: false, onSoftDelete: 'restrict' }) }));
  });
});
