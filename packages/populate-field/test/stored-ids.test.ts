import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import autopopulate from '../../autopopulate/src';
import denormalizedRef from '../../denormalized-ref/src';
import populateField from '../src';

const db = useDatabase();
const GONE = 9;
const json = (value) => JSON.parse(JSON.stringify(value));
const ref = (populateField, more = {}) => ({ type: Number, ref: 'User', populateField, ...more });
const plain = (fields) => new Schema({ _id: Number, ...fields }, { versionKey: false });

describe('the ids of a populated field', () => {
  const hiding = { autopopulate: { select: '-secret' } };
  const models = db.share(() => ({
    User: db.model('User', plain({ name: String, secret: String })),
    Post: db.model(
      'Post',
      plain({
        byId: ref('by'),
        fanIds: [ref('fans')],
        deskIds: { type: Map, of: ref('desks') },
        meta: { byId: ref('by') },
        part: new Schema({ byId: ref('by') }, { _id: false }),
        rows: [new Schema({ byId: ref('by') }, { _id: false })],
        nick: { type: String, ref: 'User', populateField: { name: 'named', foreignField: 'name' } },
      }).plugin(populateField),
    ),
    Note: db.model(
      'Note',
      plain({
        byId: ref('by', hiding),
        fanIds: [ref('fans', hiding)],
        copy: { type: new Schema({ _id: { type: Number, ref: 'User' } }), ...hiding },
      })
        .plugin(populateField)
        .plugin(denormalizedRef)
        .plugin(autopopulate),
    ),
  }));

  beforeEach(() =>
    models.User.collection.insertMany(
      ['Ann', 'Bob', 'Cy', 'Ann'].map((name, at) => ({ _id: at + 1, name, secret: 's' })),
    ),
  );

  async function populated(row, options) {
    await models.Post.collection.insertOne({ _id: 1, ...row });
    return models.Post.findById(1).populate(options);
  }
  const saved = async (post) => models.Post.collection.findOne({ _id: (await post.save())._id });
  const asName = { transform: (user) => user.name };

  test.each([
    ['a filter that leaves none', { match: { name: 'Bob' } }, (fans) => fans.filter(({ _id }) => _id !== 2), [1, 3]],
    ['a reversal without _id', { select: 'name -_id' }, (fans) => fans.toReversed(), [3, 2, 1]],
    ['a slice of lean targets', { select: '-_id', options: { lean: true } }, (fans) => fans.slice(1), [2, 3]],
    ['a spread of transformed targets', asName, (fans) => [...fans.slice(0, 2), { _id: 4 }], [1, 2, 4]],
    ['a removal under sort', { options: { sort: '-name' } }, (fans) => fans.slice(1), [1, 2]],
    ['its JSON under a limit', { options: { limit: 1 } }, json, [1, 2, 3]],
    ['new targets where none shows', { match: { name: 'None' } }, () => [{ _id: 4 }], [4]],
  ])('follow %s', async (_name, options, edit, expected) => {
    const post = await populated({ fanIds: [1, 2, 3] }, { path: 'fans', ...options });
    post.fans = edit(post.fans);
    expect((await saved(post)).fanIds).toEqual(expected);
  });

  test('follow an edit of what a cursor populated in batches', async () => {
    await populated({ fanIds: [GONE, 1, 2] }, 'fans');
    const cursor = models.Post.find().populate('fans').cursor({ batchSize: 2 });
    const post = await cursor.next();
    await cursor.close();
    post.fans = post.fans.slice(1);
    expect((await saved(post)).fanIds).toEqual([GONE, 2]);
  });

  test('are not guessed from one of two targets that look alike', async () => {
    const post = await populated({ fanIds: [1, 4] }, { path: 'fans', ...asName });
    const error = { name: 'PopulateFieldError', code: 'AMBIGUOUS_EDIT', model: 'Post', path: 'fans' };
    expect(() => (post.fans = [post.fans[0]])).toThrow(expect.objectContaining(error));
    expect(post.isModified()).toBe(false);
  });

  test.each([
    ['another id', { byId: 1, fanIds: [1] }, { byId: 2, fanIds: [2, 3] }],
    ['another id for a missing target', { byId: GONE, fanIds: [GONE] }, { byId: 2, fanIds: [2] }],
    ['no change to a missing target', { byId: GONE, fanIds: [GONE] }, { byId: GONE, fanIds: [GONE] }],
    ['no id', { byId: 1, fanIds: [1] }, { byId: null, fanIds: [] }],
  ])('win over the own JSON that Object.assign() gives with %s', async (_name, row, ids) => {
    const post = await populated(row, 'by fans');
    expect(await saved(Object.assign(post, { ...json(post), ...ids }))).toMatchObject(ids);
  });

  test.each([
    ['loaded again', (post) => post.populate('fans')],
    ['dropped', (post) => post.fanIds.push(3)],
    ['cleared', (post) => (post.fans = [])],
  ])('keep the hidden ones of an array that is put back after the field was %s', async (_name, meanwhile) => {
    const post = await populated({ fanIds: [GONE, 1, 2] }, 'fans');
    const { fans } = post;
    await meanwhile(post);
    expect([...post.set('fans', fans.slice(1)).fanIds]).toEqual([GONE, 2]);
    expect((await saved(post.set('fans', fans))).fanIds).toEqual([GONE, 1, 2]);
  });

  test('show no target of the model that a refPath named before', async () => {
    const schema = plain({ kind: String, aboutId: { type: Number, refPath: 'kind', populateField: 'about' } });
    const note = await db
      .model('Remark', schema.plugin(populateField))
      .hydrate({ _id: 1, kind: 'User', aboutId: 1 })
      .populate('about');
    expect(note.about.name).toBe('Ann');
    expect(json(note.set('kind', 'Post'))).toEqual({ _id: 1, kind: 'Post', aboutId: 1 });
  });

  test('are cleared by a null that follows a target set by its whole path', async () => {
    const post = await populated({ part: { byId: GONE } }, 'part.by');
    post.set('part.by', { _id: 2 }).part.by = null;
    expect((await saved(post)).part).toEqual({ byId: null });
  });

  test('follow a target that is assigned later, under fake timers too', async () => {
    const post = await populated({ byId: 1 }, 'by');
    const by = json(post.by);
    jest.useFakeTimers();
    try {
      post.byId = 2;
      await Promise.resolve();
      post.by = by;
    } finally {
      jest.useRealTimers();
    }
    expect(post.byId).toBe(1);
  });

  test('follow a target that is assigned after them', async () => {
    const post = await populated({ byId: 1 }, 'by');
    const { by } = post;
    expect(Object.assign(post, { byId: 2, by }).byId).toBe(1);
    expect(Object.assign(post, { byId: 2, by: { _id: 3 } }).byId).toBe(3);
    expect(Object.assign(post, { byId: 2, by: null }).byId).toBe(null);
    await post.set('byId', 1).set('byId', 2).validate();
    expect(post.set('by', json(by)).byId).toBe(1);
  });

  test('stay ids when they are given documents', async () => {
    const user = await models.User.findById(2);
    const one = { byId: user };
    const given = {
      _id: 1,
      ...one,
      fanIds: [user],
      deskIds: { a: user },
      meta: one,
      part: one,
      rows: [one],
      nick: user,
    };
    const ids = {
      _id: 1,
      byId: 2,
      fanIds: [2],
      deskIds: { a: 2 },
      meta: { byId: 2 },
      part: { byId: 2 },
      rows: [{ byId: 2 }],
      nick: 'Bob',
    };
    expect(json(await models.Post.create(given))).toEqual(ids);

    const post = new models.Post({ _id: 1, deskIds: {}, part: {}, rows: [{}] });
    post.byId = post.meta.byId = post.rows[0].byId = post.nick = user;
    post.set('part.byId', user).fanIds.push(user);
    post.deskIds.set('a', user);
    expect(json(post)).toEqual(ids);
  });

  test('find a subdocument that has no _id for pull()', async () => {
    const post = await populated({ rows: [{ byId: 1 }, { byId: 2 }] }, 'rows.by');
    post.rows.pull(post.rows[0]);
    expect((await saved(post)).rows).toEqual([{ byId: 2 }]);
  });

  test('are loaded again after a save, unless autopopulate loaded them', async () => {
    const [ann, bob] = await models.User.find().sort('_id');
    const note = await models.Note.create({ _id: 1, by: ann, fans: [ann], copy: { _id: 1 } });
    expect([note.by.name, JSON.stringify(note).includes('secret')]).toEqual(['Ann', false]);

    const [first] = note.fans;
    const unsaved = new models.User({ _id: 7, name: 'New' });
    note.fans = [...note.fans, bob, unsaved];
    await (await note.populate('by copy')).save();
    expect(JSON.stringify(note)).not.toContain('secret');
    expect([note.fans[0] === first, note.fans[1].name, note.fans[2] === unsaved]).toEqual([true, 'Bob', true]);
    note.fans = note.fans.slice(0, 2);
    expect((await db.commands(() => note.save())).map(({ name }) => name)).toEqual(['update']);
  });
});

test('an inner array that is rebuilt keeps its own hidden ids, beside another that shows the same target', async () => {
  const connection = db.another();
  const User = connection.model('User', plain({}));
  const Post = connection.model('Post', plain({ gridIds: [[ref('grid')]] }).plugin(populateField));
  await User.create({ _id: 2 });
  await Post.create({ _id: 1, gridIds: [[8], [GONE, 2]] });
  const post = await Post.findById(1).populate('grid');
  post.grid = [[...post.grid[0], post.grid[1][0]], post.grid[1]];
  await post.save();
  expect((await Post.collection.findOne()).gridIds).toEqual([
    [8, 2],
    [GONE, 2],
  ]);
});
