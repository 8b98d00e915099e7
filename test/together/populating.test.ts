import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { ALL, json, mixesOf, ref, schemaWith, stored, users, USERS } from './plugins';

const db = useDatabase();
const [ann, bob] = USERS;
const LEAN = { autopopulate: true };
const finds = (sent) => sent.filter(({ name }) => name === 'find');

/** The document with id 1 from each kind of read. */
async function reads(model, select?) {
  const query = () => model.find({ _id: 1 }).select(select);
  const lists = [await query(), await query().lean(LEAN)];
  const streams = [query().cursor(), query().lean(LEAN).cursor({ batchSize: 2 })];
  const results = [...lists.flat(), await model.findById(1).select(select)];
  for (const stream of streams) for await (const doc of stream) results.push(doc);
  return results.map(json);
}

const depthOf = (doc, path) => (doc?.[path]?.email ? 1 + depthOf(doc[path], path) : 0);

describe.each(mixesOf('autopopulate', 'populateField'))('%j', (order) => {
  const idOf = (name, autopopulate: unknown = true) => ref('User', { populateField: name, autopopulate });

  async function posts(autopopulate?) {
    await users(db, order);
    const lines = [new Schema({ byId: idOf('by') }, { _id: false })];
    const fields = { title: String, userId: idOf('user', autopopulate), fanIds: [idOf('fans')], lines };
    return db.model('Post', schemaWith(order, fields));
  }
  const row = { _id: 1, userId: 1, fanIds: [2, 9], lines: [{ byId: 2 }] };
  const filled = { ...row, user: ann, fans: [bob], lines: [{ byId: 2, by: bob }] };

  test('autopopulate on userId fills user and leaves the id, on every read and after a write', async () => {
    const Post = await posts();
    expect(json(await Post.create(row))).toEqual(filled);
    expect(await reads(Post)).toEqual(Array(5).fill(filled));
    expect(await reads(Post, 'title')).toEqual(Array(5).fill(filled));
    expect(json(await Post.findById(1, null, { autopopulate: false }))).toEqual(row);
    expect(await stored(Post, 1)).toEqual(row);
    expect(finds(await db.commands(() => Post.find()))).toHaveLength(2);
  });

  test('save loads only the id that changed', async () => {
    const post = await (await posts()).create(row);
    const { user } = post;
    expect(finds(await db.commands(() => post.set('title', 'A').save()))).toEqual([]);
    expect(post.user).toBe(user);
    expect(finds(await db.commands(() => post.set('userId', 2).save()))).toHaveLength(1);
    expect(post.user.name).toBe('Bob');
  });

  test.each(['user', 'userId'])('the caller’s populate of %s overrides it', async (path) => {
    const Post = await posts({ select: 'name' });
    await Post.create({ _id: 1, userId: 1 });
    const query = () => Post.findById(1).populate({ path, select: 'email' });
    expect(json(await query()).user).toEqual({ _id: 1, email: ann.email });
    expect(finds(await db.commands(query))).toHaveLength(2);
    expect((await Post.findById(1, null, { autopopulate: { except: [path] } })).user).toBeUndefined();
  });

  test('the depth passes through it', async () => {
    const User = await users(db, order, { bossId: idOf('boss') });
    await User.updateMany({}, { bossId: 1 });
    expect(depthOf(await User.findById(2), 'boss')).toBe(10);
    expect(depthOf(await User.findById(2, null, { maxDepth: 3 }).lean(LEAN), 'boss')).toBe(3);
    expect(finds(await db.commands(() => User.findById(2)))).toHaveLength(2);
  });

  test('perModel and a Map of ids pass through it', async () => {
    await users(db, order);
    const perModel = { User: { select: 'name' }, File: false };
    const itemId = { type: Number, refPath: 'kind', populateField: 'item', autopopulate: { perModel } };
    const Feed = db.model(
      'Feed',
      schemaWith(order, { kind: String, itemId, ownerIds: { type: Map, of: idOf('owners') } }),
    );
    await Feed.create([
      { _id: 1, kind: 'User', itemId: 1, ownerIds: { a: 2 } },
      { _id: 2, kind: 'File', itemId: 1 },
    ]);
    const [first, second] = await Feed.find().sort('_id');
    expect(json(first)).toMatchObject({ item: { _id: 1, name: 'Ann' }, ownerIds: { a: 2 }, owners: { a: bob } });
    expect([first.item.email, second.item]).toEqual([undefined, undefined]);
    expect(finds(await db.commands(() => first.set('kind', 'User').set('extra', 1).save())).length).toBeLessThan(2);
  });
});

describe.each(mixesOf('autopopulate', 'denormalizedRef'))('%j', (order) => {
  const copy = () => new Schema({ _id: ref('User'), name: String });

  async function subscriptions() {
    await users(db, order);
    const one = () => ({ type: copy(), autopopulate: true });
    const fields = { plan: String, member: one(), guests: [one()], seats: { type: Map, of: one() } };
    return db.model('Subscription', schemaWith(order, fields));
  }
  const old = { _id: 1, name: 'Old' };
  const row = { _id: 1, member: old, guests: [{ _id: 2 }, { _id: 9, name: 'Gone' }], seats: { a: { _id: 2 } } };
  const filled = { _id: 1, member: { ...ann, ...old }, guests: [bob, row.guests[1]], seats: { a: bob } };

  test('autopopulate on the subdocument extends the copy, on every read and after a write', async () => {
    const Subscription = await subscriptions();
    expect(json(await Subscription.create(row))).toEqual(filled);
    expect(await reads(Subscription)).toEqual(Array(5).fill(filled));
    expect(await reads(Subscription, 'plan')).toEqual(Array(5).fill(filled));
    expect((await reads(Subscription, 'member.name')).map(({ member }) => member)).toEqual(
      Array(5).fill(filled.member),
    );
    expect(await stored(Subscription, 1)).toEqual(row);
    expect(finds(await db.commands(() => Subscription.find()))).toHaveLength(2);
  });

  test('save loads only the copies that changed', async () => {
    const subscription = await (await subscriptions()).create(row);
    expect(finds(await db.commands(() => subscription.set('plan', 'A').save()))).toEqual([]);
    subscription.member = { _id: 2 };
    subscription.guests.push({ _id: 1 });
    await subscription.save();
    expect([subscription.member.email, subscription.guests[2].email]).toEqual([bob.email, ann.email]);
  });

  test('the depth passes through it', async () => {
    const User = await users(db, order, { boss: { type: copy(), autopopulate: { maxDepth: 3 } } });
    await User.updateMany({}, { boss: { _id: 1 } });
    expect(depthOf(json(await User.findById(2)), 'boss')).toBe(3);
  });
});

test.each([[ALL], [ALL.toReversed()]])(
  'with %j on every model, autopopulate still shares and batches',
  async (order) => {
    const Team = db.model('Team', schemaWith(order, {}));
    const User = await users(db, order, { team: ref('Team', { autopopulate: true }) });
    await Team.create({ _id: 1 });
    await User.updateMany({}, { team: 1 });
    const user = () => ref('User', { autopopulate: true });
    const Mail = db.model('Mail', schemaWith(order, { from: user(), to: user() }));
    const rows = [1, 2, 3].map((_id) => ({ _id, from: 1, to: 2 }));
    expect(finds(await db.commands(() => Mail.create(rows)))).toHaveLength(2);
    expect(await db.commands(() => Mail.find())).toHaveLength(3);
  },
);
