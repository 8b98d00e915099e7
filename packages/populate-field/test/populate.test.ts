import { Mongoose, Schema, Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import populateField from '../src';
import { ALL, json, names, ObjectId, seedBlog, seedUsers, userRef } from './blog';

const db = useDatabase();

const BY_ID = 'userId readerIds ownerIds.$* editorName meta.review.userId cover.userId lines.userId desks.$*.userId';
const ways = {
  find: async (Post, paths) => (await Post.find().populate(paths))[0],
  findOne: (Post, paths) => Post.findOne().populate(paths),
  findOneAndUpdate: (Post, paths) => Post.findOneAndUpdate({}, { title: 'First' }).populate(paths),
  lean: (Post, paths) => Post.findOne().populate(paths).lean(),
  cursor: (Post, paths) => Post.find().populate(paths).cursor().next(),
  'cursor with batchSize': (Post, paths) => Post.find().populate(paths).cursor({ batchSize: 5 }).next(),
  'lean cursor': (Post, paths) => Post.find().populate(paths).lean().cursor({ batchSize: 5 }).next(),
  'doc.populate()': async (Post, paths) => (await Post.findOne()).populate(paths),
  'Model.populate() on a plain object': async (Post, paths) => Post.populate(await Post.findOne().lean(), paths),
  'a projection of other fields': (Post, paths) => Post.findOne().select('title').populate(paths),
  'a lean projection of other fields': (Post, paths) => Post.findOne().select('title').populate(paths).lean(),
};

describe.each(Object.entries(ways))('%s', (_way, read) => {
  test.each([
    ['name', ALL],
    ['id', BY_ID],
  ])('by %s fills every kind of place and leaves the ids', async (_by, paths) => {
    const { Post, ann, bob, cy, gone, stored } = await seedBlog(db);
    const before = await stored();
    let post;
    const commands = await db.commands(async () => (post = await read(Post, paths)));
    expect(commands.filter(({ collection }) => collection === 'users')).toHaveLength(2);

    expect(post.userId).toEqual(ann._id);
    expect(post.user.name).toBe('Ann');
    expect(post.user.password).toBeUndefined();
    expect(post.meta.review.user.name).toBe('Cy');
    expect(names(post.lines.map((line) => line.user))).toEqual(['Ann', null, 'Bob']);
    expect(json(post)).toMatchObject({
      userId: ann.id,
      readerIds: [cy.id, String(gone), ann.id, cy.id],
      readers: [{ name: 'Cy' }, { name: 'Ann' }, { name: 'Cy' }],
      ownerIds: { a: bob.id, b: String(gone) },
      owners: { a: { name: 'Bob' }, b: null },
      editorName: 'bob',
      editor: { name: 'Bob' },
      meta: { review: { userId: cy.id, user: { name: 'Cy' } } },
      cover: { userId: bob.id, user: { name: 'Bob' } },
      desks: { x: { userId: cy.id, user: { name: 'Cy' } } },
    });
    if (post instanceof Post) {
      expect(post.owners.get('a').name).toBe('Bob');
      expect(post.isModified()).toBe(false);
      expect(JSON.stringify(post.toObject({ depopulate: true }))).not.toContain('Ann');
      await post.save();
    }
    expect(await stored()).toEqual(before);
  });
});

test('a field is undefined until populated, and null with no id or no target', async () => {
  const { Post, gone } = await seedBlog(db);
  await Post.deleteMany({});
  await Post.collection.insertMany([{ title: 'a' }, { title: 'b', userId: gone, readerIds: null }]);
  expect((await Post.findOne()).user).toBeUndefined();
  expect((await Post.findOne()).toJSON()).not.toHaveProperty('user');
  for (const lean of [false, true]) {
    const [a, b] = await Post.find().sort('title').populate('user readers owners').lean(lean);
    expect([a.user, a.readers, a.owners, b.user, b.readers]).toEqual([null, [], null, null, null]);
    expect(b.userId).toEqual(gone);
  }
});

test('an id that was not selected is left unpopulated by doc.populate()', async () => {
  const { Post } = await seedBlog(db);
  expect((await (await Post.findOne().select('title')).populate('user')).user).toBeUndefined();
});

test('many holders cost one query, which names each id once', async () => {
  const { Post, ann, bob } = await seedBlog(db);
  await Post.insertMany(Array.from({ length: 40 }, (_, index) => ({ userId: [ann, bob][index % 2]._id })));
  const commands = await db.commands(() => Post.find().populate('user').populate('userId'));
  expect(commands.map(({ collection }) => collection)).toEqual(['posts', 'users']);
  expect(json(commands[1].command.filter)).toEqual({ _id: { $in: [ann.id, bob.id] } });
  const batched = await db.commands(() =>
    Post.find()
      .populate('user')
      .cursor({ batchSize: 21 })
      .eachAsync(() => {}),
  );
  expect(batched.filter(({ collection }) => collection === 'users')).toHaveLength(2);
});

test('the name wins over the id, whichever comes first', async () => {
  const { Post } = await seedBlog(db);
  const paths = [{ path: 'user', select: 'age -_id' }, { path: 'userId' }];
  for (const order of [paths, paths.toReversed()]) {
    expect((await Post.findOne().populate(order).lean()).user).toEqual({ age: 30 });
  }
});

test('an index or a key in the path fills that element alone', async () => {
  const { Post } = await seedBlog(db);
  const post = await (await Post.findOne()).populate('lines.2.user desks.y.user');
  expect(names(post.lines.map((line) => line.user))).toEqual([undefined, undefined, 'Bob']);
  expect(post.desks.get('x').user).toBeUndefined();
});

describe('options', () => {
  test.each([
    [{ retainNullValues: true }, ['Cy', null, 'Ann', 'Cy']],
    [{ options: { retainNullValues: true } }, ['Cy', null, 'Ann', 'Cy']],
    [{ options: { sort: 'name' } }, ['Ann', 'Cy', 'Cy']],
    [{ options: { sort: { age: 1 } }, select: 'name' }, ['Cy', 'Cy', 'Ann']],
    [{ options: { sort: 'name' }, retainNullValues: true }, ['Ann', 'Cy', 'Cy', null]],
    [{ options: { limit: 2 } }, ['Cy', 'Ann']],
    [{ options: { sort: 'name', skip: 1, limit: 1 } }, ['Cy']],
    [{ perDocumentLimit: 1 }, ['Cy']],
    [{ match: { age: { $gte: 30 } } }, ['Ann']],
    [{ match: (post) => ({ name: post.title === 'First' ? 'Cy' : 'Ann' }) }, ['Cy', 'Cy']],
    [{ match: () => ({}), select: 'name -_id', options: { sort: 'name' } }, ['Ann', 'Cy', 'Cy']],
    [{ transform: (user) => ({ name: user.name.toUpperCase() }) }, ['CY', 'ANN', 'CY']],
  ])('%j arranges an array', async (options, expected) => {
    const { Post } = await seedBlog(db);
    for (const lean of [false, true]) {
      const post = await Post.findOne()
        .populate({ path: 'readers', ...options })
        .lean(lean);
      expect(names(post.readers)).toEqual(expected);
      expect(post.readerIds).toHaveLength(4);
    }
  });

  test('a limit counts per document, in one query', async () => {
    const { Post, ann, bob, cy } = await seedBlog(db);
    await Post.create({ readerIds: [cy._id, bob._id] });
    const paged = { path: 'readers', options: { sort: 'name', limit: 1 } };
    let posts;
    expect(await db.commands(async () => (posts = await Post.find().populate(paged)))).toHaveLength(2);
    expect(posts.map((post) => post.readers.map(({ id }) => id))).toEqual([[ann.id], [bob.id]]);
    expect((await db.commands(() => posts[0].populate(paged)))[0].command.limit).toBe(1);
  });

  test('a match function judges a shared target for each holder, in one query', async () => {
    const { Post, ann } = await seedBlog(db);
    await Post.create({ title: 'Second', userId: ann._id });
    const match = (post) => ({ age: { $gt: post.title === 'First' ? 0 : 99 } });
    let posts;
    expect(await db.commands(async () => (posts = await Post.find().populate({ path: 'user', match })))).toHaveLength(
      2,
    );
    expect(names(posts.map((post) => post.user))).toEqual(['Ann', null]);
  });

  test('a match on the key narrows the ids and is left unchanged', async () => {
    const { Post, ann, bob } = await seedBlog(db);
    const request = { path: 'readers', match: { _id: { $in: [ann.id, bob.id] } }, options: { limit: 5 } };
    const copy = structuredClone(request);
    expect(names((await Post.populate(await Post.findOne(), request)).readers)).toEqual(['Ann']);
    expect(json(request)).toEqual(json(copy));
    expect(typeof request.match._id.$in[0]).toBe('string');
  });

  test('a key that is deselected or hidden is used and not shown', async () => {
    const { Post } = await seedBlog(db);
    for (const lean of [false, true]) {
      const post = await Post.findOne().populate('editor', '-username').populate('user', '-_id').lean(lean);
      expect(json(post.editor)).toMatchObject({ name: 'Bob' });
      expect(json(post.editor)).not.toHaveProperty('username');
      expect(json(post.user)).not.toHaveProperty('_id');
    }
    const byPassword = { type: String, ref: 'User', populateField: { name: 'user', foreignField: 'password' } };
    const Login = db.model('Login', new Schema({ key: byPassword }).plugin(populateField));
    for (const select of [undefined, 'name']) {
      const { user } = await Login.populate({ key: 'secret' }, { path: 'user', select });
      expect([user.name, user.password]).toEqual(['Ann', undefined]);
    }
    expect((await Login.populate({ key: 'secret' }, { path: 'user', select: 'name password' })).user.password).toBe(
      'secret',
    );
  });

  test('a lean transform may remove the key', async () => {
    const { Post } = await seedBlog(db);
    const lean = { transform: (doc) => void delete doc._id };
    const post = await Post.findOne().populate({ path: 'user', select: 'name', options: { lean } });
    expect(post.user).toEqual({ name: 'Ann' });
    expect(json(post).user).toEqual({ name: 'Ann' });
  });

  test('transform gets the id of a missing target', async () => {
    const { Post, gone } = await seedBlog(db);
    const post = await Post.findOne().populate({ path: 'owners', transform: (user, id) => user?.name ?? id });
    expect([...post.owners]).toEqual([
      ['a', 'Bob'],
      ['b', gone],
    ]);
  });

  test('holders share a target unless clone is set, and forceRepopulate: false keeps what is loaded', async () => {
    const { Post } = await seedBlog(db);
    const post = await Post.findOne().populate('readers');
    const [first, , last] = post.readers;
    expect(first).toBe(last);
    expect(await db.commands(() => post.populate({ path: 'readers', forceRepopulate: false }))).toEqual([]);
    await post.populate({ path: 'readers', clone: true });
    expect(post.readers[0]).not.toBe(post.readers[2]);
    expect(names(post.readers)).toEqual(['Cy', 'Ann', 'Cy']);
  });

  test('model and connection choose where to load from', async () => {
    const { Post, ann } = await seedBlog(db);
    const connection = db.another();
    const Other = connection.model('User', new Schema({ name: String }));
    await Other.create({ _id: ann._id, name: 'Elsewhere' });
    for (const choice of [{ model: Other }, { connection }]) {
      expect((await Post.findOne().populate({ path: 'user', ...choice })).user.name).toBe('Elsewhere');
    }
  });

  test("options reach the target's find, class instances by reference, with the read preference", async () => {
    const seen = [];
    const Tag = db.model(
      'Tag',
      new Schema({}).pre('find', function () {
        seen.push(this.getOptions());
      }),
    );
    const Post = db.model(
      'Post',
      new Schema({ tagId: { type: ObjectId, ref: Tag, populateField: 'tag' } }).plugin(populateField),
    );
    await Post.create({ tagId: new Types.ObjectId() });
    const depth = new (class Depth {})();
    await Post.findOne().read('primaryPreferred').populate({ path: 'tagId', options: { depth } });
    expect(seen[0].depth).toBe(depth);
    expect(JSON.stringify(seen[0].readPreference)).toContain('primaryPreferred');
  });
});

describe('targets', () => {
  async function seedFeed() {
    const { User, ann, bob } = await seedUsers(db);
    const Team = db.model('Team', new Schema({ name: String, size: Number }));
    const team = await Team.create({ _id: ann._id, name: 'Avengers', size: 6 });
    const subject = (ref) => ({ type: ObjectId, populateField: 'subject', ...ref });
    const schema = new Schema({
      title: String,
      kind: String,
      subjectId: subject({ refPath: 'kind' }),
      items: [{ kind: String, subjectId: subject({ refPath: 'items.kind' }) }],
      byFunction: {
        type: ObjectId,
        populateField: 'chosen',
        ref() {
          return this.kind;
        },
      },
      kinds: [String],
      mixedIds: [{ type: ObjectId, refPath: 'kinds', populateField: 'mixed' }],
    });
    const Event = db.model('Event', schema.plugin(populateField));
    const items = [{ kind: 'Team', subjectId: team._id }, { kind: 'User', subjectId: ann._id }, { subjectId: ann._id }];
    await Event.create({ kind: 'User', subjectId: ann._id, byFunction: ann._id, items });
    await Event.create({
      kind: 'Team',
      subjectId: ann._id,
      byFunction: ann._id,
      kinds: ['User', 'Team', 'User'],
      mixedIds: [bob._id, team._id, ann._id],
    });
    return { Event, User, ann, team };
  }

  test.each([false, true])('refPath and a ref function pick the model, one query each (lean: %s)', async (lean) => {
    const { Event } = await seedFeed();
    let events;
    const read = async () => (events = await Event.find().select('title').populate('subject items.subject').lean(lean));
    expect(await db.commands(read)).toHaveLength(3);
    expect(names(events.map((event) => event.subject))).toEqual(['Ann', 'Avengers']);
    expect(names(events[0].items.map((item) => item.subject))).toEqual(['Avengers', 'Ann', null]);
    events = await Event.find().populate('chosen mixed').lean(lean);
    expect(names(events.map((event) => event.chosen))).toEqual(['Ann', 'Avengers']);
    expect(names(events[1].mixed)).toEqual(['Bob', 'Avengers', 'Ann']);
    events = await Event.find()
      .populate({ path: 'mixed', options: { sort: '-name' } })
      .lean(lean);
    expect(names(events[1].mixed)).toEqual(['Bob', 'Avengers', 'Ann']);
    events = await Event.find()
      .populate({ path: 'mixed', options: { sort: 'name' } })
      .lean(lean);
    expect(names(events[1].mixed)).toEqual(['Ann', 'Avengers', 'Bob']);
  });

  test('perModel sets options by target model, and false loads nothing', async () => {
    const { Event } = await seedFeed();
    const events = await Event.find();
    const perModel = { User: { select: 'age -_id' }, Team: false };
    const commands = await db.commands(() => Event.populate(events, [{ path: 'subjectId', select: 'name', perModel }]));
    expect(commands.map(({ collection }) => collection)).toEqual(['users']);
    expect(events.map((event) => event.subject?.toObject())).toEqual([{ age: 30 }, undefined]);
    expect(events[1].populated('subject')).toBeUndefined();
  });

  test('assigning under a refPath checks the model that is named', async () => {
    const { Event, ann, team } = await seedFeed();
    const event = await Event.findOne({ kind: 'User' });
    for (const assign of [
      () => (event.subject = team),
      () => (event.chosen = team),
      () => (event.items[0].subject = ann),
    ]) {
      expect(assign).toThrow(/first set the field that names the model/);
    }
    expect(event.set({ subject: team, kind: 'Team' }).subject).toBe(team);
  });

  test('nested populate works from, into and through declared fields', async () => {
    const { Post } = await seedBlog(db);
    const postId = (await Post.findOne())._id;
    const Like = db.model(
      'Like',
      new Schema({ postId: { type: ObjectId, ref: 'Post', populateField: 'post' } }).plugin(populateField),
    );
    const Plain = db.model('Plain', new Schema({ post: { type: ObjectId, ref: 'Post' } }));
    await Promise.all([Like.create({ postId }), Plain.create({ post: postId })]);
    for (const Model of [Like, Plain]) {
      for (const lean of [false, true]) {
        const found = await Model.findOne()
          .populate({ path: 'post', select: 'title', populate: { path: 'user' } })
          .lean(lean);
        expect(json(found).post.user.name).toBe('Ann');
        expect(found.post.user.constructor.modelName).toBe(lean ? undefined : 'User');
      }
    }
    expect((await Post.findOne().populate({ path: 'lines', populate: 'user' })).lines[0].user.name).toBe('Ann');
  });

  test.each([
    ['Number', Number, [0, 1]],
    ['String', String, ['', '$name']],
    ['Date', Date, [new Date(1), new Date(2)]],
    ['Buffer', Buffer, [Buffer.from([0xfe]), Buffer.from([0xff])]],
    ['UUID', Schema.Types.UUID, ['09190f70-3d30-11e5-8814-0f4df9a59c41', '09190f70-3d30-11e5-8814-0f4df9a59c42']],
    ['BigInt', BigInt, [2n ** 60n, 2n ** 60n + 1n]],
    ['compound', new Schema({ a: Number }, { _id: false }), [{ a: 1 }, { a: 2 }]],
  ])('an id may be a %s', async (_name, type, ids) => {
    const Tag = db.model('Tag', new Schema({ _id: { type }, name: String }));
    const tags = await Tag.insertMany(ids.map((_id, index) => ({ _id, name: `tag ${index}` })));
    const Post = db.model(
      'Post',
      new Schema({ tagId: { type, ref: 'Tag', populateField: 'tag' } }).plugin(populateField),
    );
    await Post.insertMany([{ tagId: ids[0] }, { tag: tags[1] }]);
    for (const lean of [false, true]) {
      const posts = await Post.find().sort('_id').populate('tag').lean(lean);
      expect(names(posts.map((post) => post.tag))).toEqual(['tag 0', 'tag 1']);
    }
  });

  test("an id is cast to the target's type; one that cannot be fails unless skipInvalidIds is set", async () => {
    const { ann } = await seedUsers(db);
    const Post = db.model('Post', new Schema({ userIds: [userRef('users', { type: String })] }).plugin(populateField));
    const post = new Post({ userIds: [ann.id, 'junk'] });
    await expect(post.populate('users')).rejects.toMatchObject({ name: 'CastError' });
    expect(names((await post.populate({ path: 'users', skipInvalidIds: true })).users)).toEqual(['Ann']);
  });

  test('stored data is never read as an operator, and a __proto__ key pollutes nothing', async () => {
    const Tag = db.model('Tag', new Schema({ code: {}, name: String }));
    await Tag.create({ code: 'a', name: 'A' });
    const tagRef = { type: {}, ref: 'Tag', populateField: { name: 'tags', foreignField: 'code' } };
    const Post = db.model('Post', new Schema({ codes: { type: Map, of: tagRef } }).plugin(populateField));
    const codes = Object.assign(JSON.parse('{ "__proto__": "a" }'), { operator: { $gt: '' }, pattern: /a/ });
    let post;
    const [{ command }] = await db.commands(async () => (post = await Post.populate({ codes }, 'tags')));
    expect(json(command.filter)).toEqual({ code: { $in: ['a'] } });
    expect(Object.entries(post.tags).map(([key, tag]) => [key, tag?.name])).toEqual([
      ['__proto__', 'A'],
      ['operator', undefined],
      ['pattern', undefined],
    ]);
    expect(post.tags.name).toBeUndefined();
  });

  test('long id lists go out in chunks, and keep their order and their sort', async () => {
    const Tag = db.model('Tag', new Schema({ _id: Number, rank: Number }));
    await Tag.insertMany([0, 1, 50_001, 60_000].map((_id, index) => ({ _id, rank: [2, 4, 3, 1][index] })));
    const Post = db.model(
      'Post',
      new Schema({ tagIds: [{ type: Number, ref: 'Tag', populateField: 'tags' }] }).plugin(populateField),
    );
    const post = { tagIds: Array.from({ length: 60_001 }, (_, index) => index) };
    const commands = await db.commands(() => Post.populate(post, 'tags'));
    expect(commands.map(({ command }) => command.filter._id.$in.length).sort()).toEqual([10_001, 50_000]);
    expect(post.tags.map(({ rank }) => rank)).toEqual([2, 4, 3, 1]);
    await Post.populate(post, { path: 'tags', options: { sort: 'rank' } });
    expect(post.tags.map(({ rank }) => rank)).toEqual([1, 2, 3, 4]);
  });
});

describe('projections', () => {
  test.each([
    ['-userId', 'user'],
    [{ title: 1, _id: 0 }, 'user'],
    ['user', 'user'],
    ['lines.note', 'lines.user'],
    ['lines', 'lines.user'],
    [{ lines: { note: 1 } }, 'lines.user'],
    [{ lines: { $slice: 1 } }, 'lines.user'],
    ['desks.x.note', 'desks.$*.user'],
  ])('%j still fetches the id for %s', async (select, path) => {
    const { Post } = await seedBlog(db);
    const post = await Post.findOne().select(select).populate(path).lean();
    expect((post.user ?? post.lines?.[0].user ?? post.desks.x.user).name).toMatch(/Ann|Cy/);
  });

  test("it fetches no more than the id, after a user's hook too, unless selectPopulatedPaths is off", async () => {
    const { ann } = await seedUsers(db);
    const schema = new Schema({ title: String, body: String, userId: userRef('user', { select: false }) });
    schema.plugin(populateField).pre('find', function () {
      this.populate('user');
    });
    const Post = db.model('Post', schema);
    await Post.create({ user: ann });
    expect((await db.commands(() => Post.find().select('title')))[0].command.projection).toEqual({
      title: 1,
      userId: 1,
    });
    expect((await Post.find())[0].user.name).toBe('Ann');
    const Off = db.model('Off', schema.clone().set('selectPopulatedPaths', false));
    expect((await db.commands(() => Off.find().select('title')))[0].command.projection).toEqual({ title: 1 });
  });
});

describe('sessions', () => {
  async function peakOf(connection, action) {
    let running = 0;
    let peak = 0;
    const started = () => (peak = Math.max(peak, ++running));
    const ended = () => running--;
    const client = connection.getClient().on('commandStarted', started).on('commandSucceeded', ended);
    await action();
    client.off('commandStarted', started).off('commandSucceeded', ended);
    return peak;
  }

  test('a transaction sees its own writes, one query at a time', async () => {
    const { Post, User, ann } = await seedBlog(db);
    await Promise.all([Post.init(), User.init()]);
    await db.connection.transaction(async (session) => {
      await User.updateOne({ _id: ann._id }, { name: 'Anna' }, { session });
      let post;
      expect(
        await peakOf(db.connection, async () => (post = await Post.findOne().session(session).populate(ALL))),
      ).toBe(1);
      expect(post.user.name).toBe('Anna');
      expect((await post.depopulate().populate('user')).user.name).toBe('Anna');
    });
    const post = await Post.findOne();
    expect(await peakOf(db.connection, () => post.populate({ path: ALL, ordered: true }))).toBe(1);
  });

  test('the session of transactionAsyncLocalStorage is used, under a global plugin and sanitizeFilter', async () => {
    const instance = new Mongoose({ transactionAsyncLocalStorage: true, sanitizeFilter: true }).plugin(populateField);
    const connection = await db.open(instance);
    const User = connection.model('User', new instance.Schema({ name: String }));
    const Post = connection.model('Post', new instance.Schema({ userId: userRef(), lines: [{ userId: userRef() }] }));
    await Promise.all([Post.init(), User.init()]);
    await connection.transaction(async () => {
      const { _id: userId } = await User.create({ name: 'New' });
      const post = new Post({ userId, lines: [{ userId }] });
      expect(await peakOf(connection, () => post.populate('user lines.user'))).toBe(1);
      expect([post.user.name, post.lines[0].user.name]).toEqual(['New', 'New']);
    });
  });

  test("a driver's error keeps its code and leaves the document as it was", async () => {
    const { Post } = await seedBlog(db);
    const post = await Post.findOne();
    await db.failCommand({ times: 1 }, { failCommands: ['find'], errorCode: 8000 }, () =>
      expect(post.populate('user readers')).rejects.toMatchObject({ code: 8000 }),
    );
    expect([post.user, post.readers]).toEqual([undefined, undefined]);
  });
});
