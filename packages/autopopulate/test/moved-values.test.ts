import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { auto, json, ObjectId, plain, ref } from './support';

const db = useDatabase();
const [GONE, LOST] = [8, 9];

describe('a value that a filled field showed', () => {
  const notBob = { match: { name: { $ne: 'Bob' } } };
  const address = () => ({ by: ref('Person'), fans: [ref('Person')], deep: { by: ref('Person') } });
  const models = db.share(() => ({
    Person: db.model('Person', plain({ name: String })),
    Post: db.model(
      'Post',
      auto({
        by: ref('Person'),
        a: [ref('Person')],
        b: [ref('Person')],
        picked: [ref('Person', notBob)],
        ship: address(),
        bill: address(),
      }),
    ),
  }));
  const ship = { by: GONE, fans: [GONE, 1], deep: { by: LOST } };
  const ROW = { _id: 1, by: GONE, a: [GONE, 1, 2], b: [3, LOST], picked: [2, 3], ship };

  beforeEach(async () => {
    await models.Person.collection.insertMany(['Ann', 'Bob', 'Cy'].map((name, at) => ({ _id: at + 1, name })));
    await models.Post.collection.insertOne(structuredClone(ROW));
  });

  const putBack = (take, meanwhile) => async (post) => {
    const held = take(post.a);
    await meanwhile(post);
    post.a = held;
  };
  const [whole, rest] = [(a) => a, (a) => a.slice(1)];

  test.each([
    ['put back after []', putBack(whole, (post) => (post.a = [])), {}],
    ['put back after other ids', putBack(whole, (post) => (post.a = [3])), {}],
    ['put back after a save', putBack(whole, (post) => post.set('a', [3]).save()), {}],
    ['cut, and put back after []', putBack(rest, (post) => (post.a = [])), { a: [GONE, 2] }],
    ['cut, and put back after depopulate()', putBack(rest, (post) => post.depopulate('a')), { a: [GONE, 2] }],
    ['copied to a like field', (post) => (post.b = post.a), { b: ROW.a }],
    ['swapped', (post) => ([post.a, post.b] = [post.b, post.a]), { a: ROW.b, b: ROW.a }],
    ['copied, and then edited', (post) => post.set({ b: post.a }).b.shift(), { b: [GONE, 2] }],
    ['filtered into another field', (post) => (post.b = post.a.filter(({ _id }) => _id === 2)), { b: [2] }],
    ['copied to a field that hides less', (post) => (post.a = post.picked), { a: [3] }],
    ['in a nested object that is assigned', (post) => (post.bill = post.ship), { bill: ship }],
    ['in a nested object that is set', (post) => post.set('bill', post.ship), { bill: ship }],
    ['in a nested object that is assigned to itself', (post) => Object.assign(post, { ship: post.ship }), {}],
    ['in a document that overwrites', async (post) => post.overwrite(await models.Post.findById(1)), {}],
  ])('keeps its own hidden ids, and takes no others: %s', async (_name, edit, expected) => {
    const post = await models.Post.findById(1);
    await edit(post);
    await post.save();
    expect(await models.Post.collection.findOne({})).toMatchObject({ ...ROW, ...expected });
    expect(json(post)).toEqual(json(await models.Post.findById(1)));
  });
});

describe.each([
  ['_id', {}],
  ['id', { toJSON: { virtuals: true, transform: (_doc, { _id, ...rest }) => rest } }],
])("a document's own JSON, with each id under %s", (_key, options) => {
  const [gone, ann, bob] = [1, 2, 3].map((n) => new Types.ObjectId(String(n).repeat(24)));

  test.each([
    ['ObjectId', ObjectId],
    ['Mixed', Schema.Types.Mixed],
  ])('stands for the ids that a %s ref stores', async (_name, type) => {
    await db.model('Person', new Schema({ name: String }, options)).create([
      { _id: ann, name: 'Ann' },
      { _id: bob, name: 'Bob' },
    ]);
    const person = { ...ref('Person'), type };
    const Post = db.model(
      'Post',
      auto({ _id: ObjectId, by: person, editor: person, fans: [person] }, undefined, options),
    );
    const row = { _id: ann, by: ann, editor: gone, fans: [gone, ann, bob] };
    await Post.collection.insertOne(row);
    const post = await Post.findOne();
    const given = json(post);
    await post.set({ ...given, fans: [{ ...given.fans[1], name: 'Edited' }] }).save();
    expect(await Post.collection.findOne({})).toEqual({ ...row, fans: [gone, bob] });
  });
});

describe('a save that changes the model which a refPath names', () => {
  const about = (option) => ({ type: Number, refPath: 'kind', autopopulate: option });
  const models = db.share(() => ({
    Person: db.model('Person', plain({ name: String })),
    Firm: db.model('Firm', plain({ name: String })),
    Note: db.model(
      'Note',
      auto({ kind: String, one: about(true), many: [about(true)], lean: about({ options: { lean: true } }) }),
    ),
  }));
  beforeEach(async () => {
    await models.Person.create({ _id: 1, name: 'Ann' });
    await models.Firm.create([
      { _id: 1, name: 'Acme' },
      { _id: 2, name: 'Bolt' },
    ]);
  });

  test.each([
    ['Firm', 1, { _id: 1, name: 'Acme' }],
    ['Firm', 2, { _id: 2, name: 'Bolt' }],
    [undefined, 1, 1],
  ])('shows the targets in %s of id %d', async (kind, id, shown) => {
    await models.Note.collection.insertOne({ _id: 1, kind: 'Person', one: id, many: [id], lean: id });
    const note = await models.Note.findById(1);
    expect(json(await note.set({ kind }).save())).toEqual({ _id: 1, kind, one: shown, many: [shown], lean: shown });
    note.markModified('kind');
    expect(await db.commands(() => note.save())).toHaveLength(1);
  });
});
