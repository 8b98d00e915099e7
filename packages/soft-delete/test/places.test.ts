import { Mongoose, Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import softDelete from '../src';
import { cascadeTo, deletedIds, softSchema, stored, withCode } from './support';

const db = useDatabase();
const part = (definition, options = {}) => new Schema(definition, { _id: false, ...options });

/** Each gives a schema for a declared ref, a document that refers to an id there, and perhaps one that only seems to. */
/** Mongoose 8.10 gives a discriminator its base's path, whatever it declares itself. */
function canDeclareAnew() {
  const Base = new Mongoose().model('Base', new Schema({ a: { type: String, ref: 'Base' } }, { autoCreate: false }));
  return Base.discriminator('Text', new Schema({ a: String })).schema.path('a').options.ref === undefined;
}

const places = {
  'a path': (ref) => [softSchema({ a: ref }), (id) => ({ a: id })],
  'a dotted path': (ref) => [softSchema({ a: { b: ref } }), (id) => ({ a: { b: id } })],
  'a path added after the plugin': (ref) => [softSchema().add({ a: ref }), (id) => ({ a: id })],
  'an array': (ref) => [softSchema({ a: [ref] }), (id) => ({ a: ['x', id] })],
  'an array with the options on it': (ref) => [softSchema({ a: { ...ref, type: [String] } }), (id) => ({ a: [id] })],
  'an array of arrays': (ref) => [softSchema({ a: [[ref]] }), (id) => ({ a: [['x'], [id]] })],
  'a subdocument': (ref) => [softSchema({ a: part({ b: ref }) }), (id) => ({ a: { b: id } })],
  "a subdocument's _id": (ref) => [softSchema({ a: new Schema({ _id: ref }) }), (id) => ({ a: { _id: id } })],
  'document arrays': (ref) => [
    softSchema({ a: [part({ b: [part({ c: ref })] })] }),
    (id) => ({ a: [{ b: [{}, { c: id }] }] }),
  ],
  'a Map': (ref) => [softSchema({ a: { type: Map, of: ref } }), (id) => ({ a: { x: 'x', y: id } })],
  'a Map of subdocuments': (ref) => [
    softSchema({ a: { type: Map, of: part({ b: ref }) } }),
    (id) => ({ a: { x: { b: id } } }),
  ],
  'a self-containing schema': (ref) => {
    const node = part({ b: ref });
    node.add({ more: [node] });
    return [softSchema({ a: node }), (id) => ({ a: { more: [{ more: [{ more: [{ b: id }] }] }] } })];
  },
  'an embedded discriminator': (ref) => {
    const schema = softSchema({ a: [part({}, { discriminatorKey: 'kind' })] });
    schema.path('a').discriminator('Link', part({ b: ref }));
    schema.path('a').discriminator('Text', part({ b: String }));
    const seeming = {
      a: [
        { kind: 'Text', b: 'p1' },
        { kind: 'Link', b: 'x' },
      ],
    };
    return [schema, (id) => ({ a: [{ kind: 'Link', b: id }] }), seeming];
  },
  'a discriminator': (ref) => [
    softSchema()
      .discriminator('Link', new Schema({ a: ref }))
      .discriminator('Text', new Schema({ a: String })),
    (id) => ({ __t: 'Link', a: id }),
    { __t: 'Text', a: 'p1' },
  ],
  'a base, where a discriminator declares the path anew': (ref) => [
    softSchema({ a: ref })
      .discriminator('Link', new Schema({}))
      .discriminator('Text', new Schema({ a: String })),
    (id) => ({ __t: 'Link', a: id }),
    { __t: 'Text', a: canDeclareAnew() ? 'p1' : 'none' },
  ],
  'a ref that is a Model': (ref) => [
    softSchema({ a: { ...ref, ref: db.connection.model('Post') } }),
    (id) => ({ a: id }),
  ],
  'a ref function': (ref) => [
    softSchema({
      kind: String,
      a: {
        ...ref,
        ref() {
          return this.get('kind');
        },
      },
    }),
    (id) => ({ kind: 'Post', a: id }),
    { kind: 'Page', a: 'p1' },
  ],
  'a refPath with a default': ({ ref, ...rest }) => [
    softSchema({ kind: { type: String, default: ref }, a: { ...rest, refPath: 'kind' } }),
    (id) => ({ a: id }),
    { kind: 'Unregistered', a: 'p1' },
  ],
  'a refPath in a document array': ({ ref, ...rest }) => [
    softSchema({ a: [part({ kind: String, b: { ...rest, refPath: 'a.kind' } })] }),
    (id) => ({
      a: [
        { kind: 'Page', b: 'x' },
        { kind: ref, b: id },
      ],
    }),
    {
      a: [
        { kind: 'Post', b: 'x' },
        { kind: 'Page', b: 'p1' },
      ],
    },
  ],
  'a collated model': (ref) => [
    softSchema({ a: ref }, {}, { collation: { locale: 'en', strength: 2 } }),
    (id) => ({ a: id }),
    { a: 'P1' },
  ],
};

describe.each(Object.entries(places))('onSoftDelete in %s', (_name, declare) => {
  async function setUp(onSoftDelete) {
    const Post = db.model('Post', softSchema());
    db.model('Page', softSchema());
    const [schema, referTo, seeming = {}] = declare({ type: String, ref: 'Post', onSoftDelete });
    const Child = db.model('Child', schema);
    await Child.init();
    await Post.insertMany([{ _id: 'p1' }, { _id: 'p2' }]);
    const children = [
      { _id: 'one', ...referTo('p1') },
      { _id: 'two', ...referTo('p2') },
      { _id: 'seeming', ...seeming },
    ];
    await Child.collection.insertMany(children.map((child) => ({ ...child, isDeleted: false })));
    return { Post, Child };
  }

  it('cascades and restores', async () => {
    const { Post, Child } = await setUp('cascade');
    const before = await stored(Child);
    expect(Object.values((await Post.softDelete({ _id: 'p1' })).cascaded)).toEqual([1]);
    expect(await deletedIds(Child)).toEqual(['one']);
    await Post.softDelete({});
    await Post.restore({ _id: 'p1' });
    expect(await deletedIds(Child)).toEqual(['two']);
    await Post.restore({});
    expect(await stored(Child)).toEqual(before);
  });

  it('is checked when the model is compiled', async () => {
    await expect(setUp('nullify')).rejects.toEqual(withCode('INVALID_DECLARATION', /'nullify'/));
  });

  it('restricts', async () => {
    const { Post, Child } = await setUp('restrict');
    await expect(Post.softDelete({ _id: 'p1' })).rejects.toEqual(withCode('RESTRICTED', /'one'/));
    await Child.softDelete({ _id: 'one' });
    expect((await Post.softDelete({ _id: 'p1' })).deletedCount).toBe(1);
  });
});

const objectIds = [new Types.ObjectId(), new Types.ObjectId()];
const uuids = ['09190f70-3d30-11e5-8814-0f4df9a59c41', '19190f70-3d30-11e5-8814-0f4df9a59c42'];

it.each([
  ['ObjectId', Schema.Types.ObjectId, Schema.Types.ObjectId, objectIds],
  ['Number', Number, Number, [0, 1.5]],
  ['BigInt', BigInt, BigInt, [2n ** 60n, 7n]],
  ['UUID', Schema.Types.UUID, Schema.Types.UUID, uuids],
  ['Buffer', Buffer, Buffer, [Buffer.from('a'), Buffer.from('b')]],
  ['Date', Date, Date, [new Date(1), new Date(2)]],
  ['text that looks like an operator', String, String, ['$name', '__proto__']],
  [
    'an object',
    Object,
    Object,
    [
      { a: 1, b: 1 },
      { a: 1, b: 2 },
    ],
  ],
  [
    'a subdocument',
    part({ a: Number, b: Number }),
    Object,
    [
      { a: 1, b: 1 },
      { a: 1, b: 2 },
    ],
  ],
  ['ObjectId, held as a String', Schema.Types.ObjectId, String, objectIds],
])('follows ids of the type %s', async (_name, idType, refType, ids) => {
  const Post = db.model('Post', new Schema({ _id: idType }).plugin(softDelete));
  const ref = { type: refType, ref: 'Post', onSoftDelete: 'cascade' };
  const Single = db.model('Single', softSchema({ post: ref }));
  const Both = db.model('Both', softSchema({ first: ref, second: ref }));
  await Post.insertMany(ids.map((_id) => ({ _id })));
  const posts = [await Post.findOne({ _id: ids[0] }), await Post.findOne({ _id: ids[1] })];
  await Single.insertMany(ids.map((post, n) => ({ _id: `s${n}`, post })));
  await Both.create({ _id: 'b', first: ids[0], second: ids[1] });
  const deleted = async () => [...(await deletedIds(Single)), ...(await deletedIds(Both))];
  await posts[0].softDelete();
  expect(await deleted()).toEqual(['s0', 'b']);
  await posts[1].softDelete();
  await posts[0].restore();
  expect(await deleted()).toEqual(['s1', 'b']);
  await posts[1].restore();
  expect([await deleted(), await Post.countDocuments()]).toEqual([[], 2]);
});

it('never reads a stored ref as an operator', async () => {
  const Post = db.model('Post', softSchema());
  const Comment = db.model('Comment', softSchema({ posts: [cascadeTo('Post', { type: Object })] }));
  await Post.insertMany([{ _id: 'p1' }, { _id: 'p2' }]);
  await Comment.collection.insertOne({ _id: 'c', posts: ['p1', { $gt: '' }, /p/] });
  await Post.softDelete({});
  expect((await Post.restore({ _id: 'p1' })).cascaded).toEqual({ Comment: 1 });
});

it('follows a ref to a discriminator when its base deletes, and the other way round', async () => {
  const User = db.model('User', softSchema());
  const Admin = User.discriminator('Admin', new Schema({}));
  const Key = db.model('Key', softSchema({ admin: cascadeTo('Admin'), user: cascadeTo('User') }));
  await Admin.insertMany([{ _id: 'a' }, { _id: 'b' }]);
  await Key.insertMany([
    { _id: 'ka', admin: 'a' },
    { _id: 'kb', user: 'b' },
  ]);
  await User.softDelete({ _id: 'a' });
  await Admin.softDelete({ _id: 'b' });
  expect(await deletedIds(Key)).toEqual(['ka', 'kb']);
});
