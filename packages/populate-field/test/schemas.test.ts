import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import populateField, { populateField as named, PopulateFieldError } from '../src';
import { json, names, ObjectId, seedUsers, userRef } from './blog';

const db = useDatabase();
const compile = (definition, name = 'Post') => db.model(name, new Schema(definition).plugin(populateField));

test('the default export is the named one', () => expect(named).toBe(populateField));

test('arrays of arrays, Maps of arrays and options on the array itself keep their shape', async () => {
  const { ann, bob, gone } = await seedUsers(db);
  const Post = compile({
    gridIds: [[userRef('grid')]],
    teamIds: { type: Map, of: [userRef('teams')] },
    outerIds: { type: [ObjectId], ref: 'User', populateField: 'outer' },
    rows: [[new Schema({ userId: userRef() })]],
  });
  await Post.create({
    grid: [[ann], [bob, ann]],
    teamIds: { a: [gone, bob._id] },
    outer: [bob],
    rows: [[{ user: ann }]],
  });
  for (const lean of [false, true]) {
    const post = json(await Post.findOne().populate('grid teams outer rows.user').lean(lean));
    expect(post.grid.map(names)).toEqual([['Ann'], ['Bob', 'Ann']]);
    expect([names(post.teams.a), names(post.outer), post.rows[0][0].user.name]).toEqual([['Bob'], ['Bob'], 'Ann']);
  }
});

test.each([
  ['an array of arrays', () => ({ ids: [[userRef()]] }), (user) => ({ user: [[user]] })],
  ['a Map of arrays', () => ({ ids: { type: Map, of: [userRef()] } }), (user) => ({ user: { a: [user] } })],
  ['a Map of subdocuments', () => ({ m: { type: Map, of: { ids: userRef() } } }), (user) => ({ m: { a: { user } } })],
  ['nested subdocuments', () => ({ rows: [[{ ids: userRef() }]] }), (user) => ({ rows: [[{ user }]] })],
])('a lone declaration in %s is found', (_place, definition, input) => {
  const _id = '0123456789abcdef01234567';
  expect(JSON.stringify(new (compile(definition()))(input({ _id })))).toMatch(new RegExp(`"ids":[^}]*${_id}`));
});

test('a self-containing schema is filled at any depth', async () => {
  const { ann, bob } = await seedUsers(db);
  const node = new Schema({ userId: userRef() });
  node.add({ replies: [node] });
  const Post = compile({ thread: node });
  await Post.create({ thread: { replies: [{ replies: [{ replies: [{ user: ann }] }] }] } });
  const post = await Post.findOne().populate('thread.replies.replies.replies.user');
  const deepest = post.thread.replies[0].replies[0].replies[0];
  expect(json(post).thread.replies[0].replies[0].replies[0].user.name).toBe('Ann');
  deepest.user = bob;
  expect(deepest.userId).toEqual(bob._id);
});

test.each(['base', 'discriminator', 'both'])('discriminators are filled with the plugin on %s', async (on) => {
  const { ann, bob } = await seedUsers(db);
  const withPlugin = (schema, where) => (on === where || on === 'both' ? schema.plugin(populateField) : schema);
  const Event = db.model('Event', withPlugin(new Schema({ title: String }, { strict: false }), 'base'));
  const Visit = Event.discriminator('Visit', withPlugin(new Schema({ userId: userRef() }), 'discriminator'));
  const Old = Event.discriminator('Old', new Schema({ user: { type: ObjectId, ref: 'User' } }));
  await Visit.create({ user: ann });
  await Old.create({ user: bob });
  await Event.create({ title: 'plain' });
  for (const lean of [false, true]) {
    const events = await Event.find().sort('_id').populate('user').lean(lean);
    expect(names(json(events).map((event) => event.user))).toEqual(['Ann', 'Bob', undefined]);
  }
  for (const select of ['title', '-userId']) {
    const events = await Event.find().select(select).sort('_id').populate('user');
    expect(names(events.map((event) => event.user))).toEqual(['Ann', 'Bob', undefined]);
  }
  await Visit.updateOne({}, { user: bob, title: 'x' });
  await Event.updateOne({ __t: 'Visit' }, { user: bob, title: 'y' });
  expect(await Event.collection.findOne({ __t: 'Visit' })).not.toHaveProperty('user');
  await Event.updateOne({ __t: 'Old' }, { user: ann._id });
  expect((await Event.collection.findOne({ __t: 'Old' })).user).toEqual(ann._id);
});

test("a discriminator has its base's fields, and a target's transform runs once", async () => {
  let runs = 0;
  const User = db.model('User', new Schema({ name: String }, { toJSON: { transform: () => void runs++ } }));
  const Visit = compile({ userId: userRef() }).discriminator('Visit', new Schema({}));
  await Visit.create({ user: await User.create({ name: 'Ann' }) });
  expect(json(await Visit.findOne().populate('user')).user.name).toBe('Ann');
  expect(runs).toBe(1);
});

test('embedded discriminators that share a name each use their own model', async () => {
  const { ann } = await seedUsers(db);
  const team = await db.model('Team', new Schema({ name: String })).create({ name: 'Reds' });
  const schema = new Schema({ title: String, steps: [new Schema({}, { discriminatorKey: 'kind' })] });
  schema.path('steps').discriminator('ByUser', new Schema({ byId: userRef('by') }));
  schema.path('steps').discriminator('ByTeam', new Schema({ byId: userRef('by', { ref: 'Team' }) }));
  schema.path('steps').discriminator('Note', new Schema({ by: String }));
  const Post = db.model('Post', schema.plugin(populateField));
  await Post.create({
    steps: [
      { kind: 'ByTeam', by: team },
      { kind: 'ByUser', by: ann },
      { kind: 'Note', by: 'text' },
    ],
  });
  for (const lean of [false, true]) {
    const { steps } = await Post.findOne().populate('steps.by').lean(lean);
    expect(steps.map(({ by }) => by.name ?? by)).toEqual(['Reds', 'Ann', 'text']);
    const selected = await Post.findOne().select('title').populate('steps.byId').lean(lean);
    expect(selected.steps[1].by.name).toBe('Ann');
  }
});

test("applied twice, on a child too, before the paths, it keeps the user's own statics and methods", async () => {
  const { ann } = await seedUsers(db);
  const line = new Schema({ userId: userRef() }).plugin(populateField);
  const schema = new Schema({}).plugin(populateField).plugin(populateField);
  schema.add({ userId: userRef(), lines: [line], plain: { type: ObjectId, ref: 'User' } });
  const seen = [];
  schema.static('populate', function (docs, paths) {
    seen.push(...paths.map(({ path }) => path));
    return this.base.Model.populate.call(this, docs, paths);
  });
  const Post = db.model('Post', schema);
  await Post.create({ user: ann, lines: [{ user: ann }], plain: ann });
  let post;
  expect(await db.commands(async () => (post = await Post.findOne().populate('user lines.user plain')))).toHaveLength(
    3,
  );
  expect(names([post.user, post.lines[0].user, post.plain])).toEqual(['Ann', 'Ann', 'Ann']);
  expect(seen).toEqual(['plain']);
  expect(Object.keys(schema.virtuals)).toEqual(['id']);
});

test('a path added after compiling is taken up by recompileSchema()', async () => {
  const { ann } = await seedUsers(db);
  const Post = compile({ meta: { userId: userRef() } });
  Post.schema.add({ ownerId: userRef('owner') });
  Post.recompileSchema();
  await Post.create({ owner: ann, meta: { user: ann } });
  const post = await Post.findOne().populate('owner meta.user');
  expect(names([post.owner, post.meta.user])).toEqual(['Ann', 'Ann']);
});

test('one schema on two connections loads from each', async () => {
  const schema = new Schema({ lines: [{ userId: userRef('user', { type: Number }) }] }).plugin(populateField);
  for (const name of ['First', 'Second']) {
    const connection = db.another();
    await connection.model('User', new Schema({ _id: Number, name: String })).create({ _id: 1, name });
    const Post = connection.model('Post', schema);
    expect((await new Post({ lines: [{ userId: 1 }] }).populate('lines.user')).lines[0].user.name).toBe(name);
  }
});

test('a tree may call its field parent', async () => {
  const Node = compile({ name: String, parentId: { type: ObjectId, ref: 'Node', populateField: 'parent' } }, 'Node');
  await Node.create({ name: 'leaf', parent: await Node.create({ name: 'root' }) });
  expect((await Node.findOne({ name: 'leaf' }).populate('parent')).parent.name).toBe('root');
});

test('a model that declares nothing keeps its own populate, queries and documents', () => {
  const Post = compile({ title: String, lines: [{ note: String }] });
  expect(Post.populate).toBe(Post.base.Model.populate);
  expect(Post.find().exec).toBe(Post.base.Query.prototype.exec);
  expect(Post.prototype.set).toBe(Post.base.Document.prototype.set);
});

describe('bad input', () => {
  function errorOf(action) {
    try {
      action();
    } catch (error) {
      expect(error).toBeInstanceOf(PopulateFieldError);
      return error;
    }
    throw new Error('Nothing was thrown');
  }

  test.each([
    ['NAME_TAKEN', 'userId', /'user' is already a path. Choose another/, { user: String, userId: userRef() }],
    ['NAME_TAKEN', 'userId', /already a path/, { user: { name: String }, userId: userRef() }],
    ['NAME_TAKEN', 'userId', /already a path/, { userId: userRef('userId') }],
    ['NAME_TAKEN', 'userId', /already a virtual/, { a: { type: String, alias: 'user' }, userId: userRef() }],
    ['NAME_TAKEN', 'b', /already the populateField of a/, { a: userRef(), b: userRef() }],
    ['NAME_TAKEN', 'a', /a member of Mongoose's documents/, { a: userRef('save') }],
    ['NAME_TAKEN', 'lines.userId', /already a path/, { lines: [{ user: String, userId: userRef() }] }],
    ['MISSING_REF', 'a', /Add ref or refPath/, { a: { type: ObjectId, populateField: 'user' } }],
    [
      'MISSING_REF',
      'm.$*.a',
      /Add ref/,
      { m: { type: Map, of: new Schema({ a: { type: ObjectId, populateField: 'b' } }) } },
    ],
    ['INVALID_DECLARATION', 'a', /populateField is true. Give a name/, { a: userRef(true) }],
    ['INVALID_DECLARATION', 'a', /is 'b.c'/, { a: userRef('b.c') }],
    ['INVALID_DECLARATION', 'a', /is '__proto__'/, { a: userRef('__proto__') }],
    ['INVALID_DECLARATION', 'a', /Give a name/, { a: userRef({ name: 'b', foreignField: '$where' }) }],
    ['INVALID_DECLARATION', 'a', /Did you mean 'foreignField'/, { a: userRef({ name: 'b', foreignfield: 'c' }) }],
  ])('%s at %s: %s', (code, path, message, definition) => {
    const error = errorOf(() => compile(definition));
    expect(error).toMatchObject({ code, model: 'Post', path, message: expect.stringMatching(message) });
    expect(error.message).toContain(`Post.${path}: `);
  });

  test('a method, a declaration on a virtual and a plugin option are refused', () => {
    const failure = (change) =>
      errorOf(() => db.model('Post', change(new Schema({ userId: userRef() }).plugin(populateField))));
    expect(failure((schema) => schema.method('user', () => 1)).message).toMatch(/already a method/);
    expect(failure((schema) => (schema.virtual('v', { populateField: 'w' }), schema)).code).toBe('INVALID_DECLARATION');
    expect(failure((schema) => schema.plugin(populateField, { suffix: 'Id' }))).toMatchObject({
      code: 'UNKNOWN_OPTION',
      message: expect.stringContaining("'suffix'"),
    });
    expect(errorOf(() => populateField({})).code).toBe('NOT_A_SCHEMA');
  });

  test.each([
    ['UNKNOWN_MODEL', /'Usr' is not registered.*Did you mean 'User'/, { ref: 'Usr' }, {}],
    [
      'UNKNOWN_FOREIGN_FIELD',
      /Did you mean 'username'/,
      { populateField: { name: 'user', foreignField: 'usrname' } },
      {},
    ],
    ['INVALID_MATCH', /\$where/, {}, { match: { $or: [{ $where: 'true' }] } }],
  ])('%s is raised at first use, before any query', async (code, message, declared, options) => {
    const { ann } = await seedUsers(db);
    const post = new (compile({ userId: userRef('user', declared) }))({ userId: ann._id });
    const expected = { code, model: 'Post', path: 'user', message: expect.stringMatching(message) };
    expect(
      await db.commands(() => expect(post.populate({ path: 'user', ...options })).rejects.toMatchObject(expected)),
    ).toEqual([]);
  });

  test('an id path that is a plain ref in another embedded discriminator is refused', async () => {
    const { ann } = await seedUsers(db);
    const schema = new Schema({ steps: [new Schema({})] });
    schema.path('steps').discriminator('A', new Schema({ userId: userRef() }));
    schema.path('steps').discriminator('B', new Schema({ userId: { type: ObjectId, ref: 'User' } }));
    const Post = db.model('Post', schema.plugin(populateField));
    await Post.create({ steps: [{ __t: 'A', user: ann }] });
    await expect(Post.find().populate('steps.userId').cursor().next()).rejects.toMatchObject({
      code: 'AMBIGUOUS_PATH',
    });
    expect((await Post.findOne().populate('steps.user')).steps[0].user.name).toBe('Ann');
  });

  test("Mongoose's own errors for other paths stay", async () => {
    const Post = compile({ userId: userRef() });
    await Post.create({});
    await expect(Post.findOne().populate('user nothing')).rejects.toMatchObject({ name: 'StrictPopulateError' });
    await expect(Post.populate({}, { path: 5 })).rejects.toThrow(/invalid path/);
  });
});
