import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import populateField from '../src';
import { ALL, json, names, ObjectId, seedBlog, seedUsers, userRef } from './blog';

const db = useDatabase();

describe('output', () => {
  test("the target's transform applies, the holder's sees the field, and no other virtual shows", async () => {
    const { ann } = await seedUsers(db);
    const addByline = (_doc, output) => ({ ...output, byline: output.user?.name });
    const line = new Schema({ userId: userRef() }, { toJSON: { transform: addByline } });
    const other = new Schema({ a: Number }, { _id: false, toJSON: { transform: () => 'own' } });
    const schema = new Schema({ userId: userRef(), lines: [line], other }, { toJSON: { transform: addByline } });
    schema.virtual('extra').get(() => 1);
    const post = new (db.model('Post', schema.plugin(populateField)))({
      user: ann,
      lines: [{ user: ann }],
      other: { a: 1 },
    });
    const output = json(post);
    expect(Object.keys(output).sort()).toEqual(['_id', 'byline', 'lines', 'other', 'user', 'userId']);
    expect([output.byline, output.lines[0].byline, output.other]).toEqual(['Ann', 'Ann', 'own']);
    expect(output.user.token).toBeUndefined();
    expect(post.toObject().user.token).toBe('secret');
    expect(post.toJSON({ virtuals: true }).extra).toBe(1);
    expect(post.toJSON({ transform: (_doc, each) => each }).user).toEqual(ann.toJSON());
  });

  test("a toJSON method built on toObject() still hides the target's secrets", async () => {
    const { ann } = await seedUsers(db);
    const schema = new Schema({ lines: [{ userId: userRef() }] }).plugin(populateField);
    schema.method('toJSON', function () {
      return { ...this.toObject(), own: true };
    });
    const output = json(new (db.model('Post', schema))({ lines: [{ user: ann }] }));
    expect([output.own, output.lines[0].user]).toEqual([true, json(ann)]);
  });

  test('depopulate leaves every field out, and other options pass down', async () => {
    const { Post, stored, bob } = await seedBlog(db);
    const post = await Post.findOne().populate(ALL);
    for (const output of [post.toObject({ depopulate: true }), post.toJSON({ depopulate: true, virtuals: false })]) {
      expect(json({ ...output, ownerIds: 0, desks: 0 })).toEqual(json({ ...(await stored()), ownerIds: 0, desks: 0 }));
    }
    expect(post.toObject().owners.get('a')).toEqual(post.owners.get('a').toObject());
    expect(post.toObject({ flattenMaps: true, flattenObjectIds: true }).owners.a._id).toBe(bob.id);
    expect(json(post.meta).review.user.name).toBe('Cy');
    expect(json(post.meta.review).user).not.toHaveProperty('token');
    expect(json(post.owners).a.name).toBe('Bob');
    expect(json(post.desks).x.user.name).toBe('Cy');
    expect(JSON.stringify([post.desks, post.lines, post.cover, post.readers])).not.toContain('secret');
  });

  test('documents assigned in a circle can be written out', () => {
    const Node = db.model(
      'Node',
      new Schema({ nextId: { type: ObjectId, ref: 'Node', populateField: 'next' } }).plugin(populateField),
    );
    const node = new Node();
    node.next = new Node({ next: node });
    expect(json(node).next.next).toEqual({ _id: node.id, nextId: node.next.id });
  });

  test('get(), populated() and depopulate() know the fields', async () => {
    const { Post, ann, bob, cy, gone } = await seedBlog(db);
    const post = await Post.findOne();
    expect(post.populated('user')).toBeUndefined();
    expect(() => post.$assertPopulated('user')).toThrow(/to be populated/);
    await post.populate(ALL);
    const paths = [
      'user.name',
      'readers.1.name',
      'owners.a.name',
      'meta.review.user.name',
      'lines.2.user.name',
      'desks.x.user.name',
    ];
    expect(paths.map((path) => post.get(path))).toEqual(['Ann', 'Ann', 'Bob', 'Cy', 'Bob', 'Cy']);
    expect(post.$assertPopulated(['user', 'lines.user']).populated('user')).toEqual(ann._id);
    expect(post.populated('userId')).toBeUndefined();
    expect(post.populated('readers')).toEqual([cy._id, gone, ann._id, cy._id]);
    expect(post.populated('lines.user')).toEqual([ann._id, undefined, bob._id]);
    expect(post.lines[0].populated('user')).toEqual(ann._id);
    expect((await Post.findOne().populate(ALL)).$clone().meta.review.user.name).toBe('Cy');

    post.depopulate('user lines.user').depopulate(['ownerIds']);
    expect([post.user, post.lines[0].user, post.owners, post.populated('user')]).toEqual(Array(4).fill(undefined));
    expect([post.userId, post.editor.name]).toEqual([ann._id, 'Bob']);
    expect(JSON.stringify(post.depopulate())).not.toContain('username');
    expect(post.isModified()).toBe(false);
  });
});

describe('assignment', () => {
  test('every way to assign sets the id too', async () => {
    const { Post, ann, bob } = await seedBlog(db, { strict: 'throw' });
    const values = () => ({
      user: ann,
      readers: [bob, ann],
      owners: { a: bob },
      editor: bob,
      meta: { review: { user: ann } },
      cover: { user: bob },
      lines: [{ user: ann }],
      desks: { x: { user: bob } },
    });
    const direct = Object.assign(new Post(), { ...values(), meta: {}, cover: {}, lines: [] });
    direct.meta.review.user = ann;
    direct.cover.user = bob;
    direct.lines.push({ user: ann });
    const dotted = new Post({ ...values(), meta: {}, cover: undefined, lines: [{}], desks: { x: {} } });
    dotted.set('meta.review.user', ann).set('cover.user', bob).set({ 'lines.0.user': ann }).set('desks.x.user', bob);
    const dto = Object.assign(new (class Dto {})(), values());
    const posts = [
      new Post(values()),
      new Post().set(values()),
      new Post().overwrite(values()),
      await Post.create(dto),
      direct,
      dotted,
      ...(await Post.insertMany([values()])),
    ];
    for (const post of posts) {
      expect(post.user).toBe(ann);
      expect(
        names([
          ...post.readers,
          post.owners.get('a'),
          post.meta.review.user,
          post.cover.user,
          post.lines[0].user,
          post.desks.get('x').user,
        ]),
      ).toEqual(['Bob', 'Ann', 'Bob', 'Ann', 'Bob', 'Ann', 'Bob']);
      await post.save();
      expect(await Post.collection.findOne({ _id: post._id }, { projection: { _id: 0, __v: 0 } })).toEqual({
        userId: ann._id,
        readerIds: [bob._id, ann._id],
        ownerIds: { a: bob._id },
        editorName: 'bob',
        meta: { review: { userId: ann._id } },
        cover: { userId: bob._id },
        lines: [{ userId: ann._id }],
        desks: { x: { userId: bob._id } },
      });
      expect(post.user).toBe(ann);
    }
  });

  test('null clears both, and undefined does only when assigned by itself', async () => {
    const { Post, ann } = await seedBlog(db);
    const post = await Post.findOne().populate(ALL);
    expect(post.set({ user: undefined }).userId).toEqual(ann._id);
    post.user = post.readers = null;
    post.editor = undefined;
    expect([post.user, post.userId, post.readers, post.readerIds, post.editorName]).toEqual([
      null,
      null,
      null,
      null,
      undefined,
    ]);
  });

  test('the id wins when one call gives both, in either order', async () => {
    const { Post, ann, bob, gone } = await seedBlog(db);
    for (const both of [
      { user: ann, userId: bob._id },
      { userId: bob._id, user: ann },
      { userId: bob._id, user: null },
      { userId: bob.id, user: 'junk' },
    ]) {
      const merged = new Post({ cover: {} }).set('cover', both, { merge: true }).cover;
      for (const holder of [
        new Post(both),
        new Post().set(both),
        new Post().overwrite(both),
        new Post({ lines: [both] }).lines[0],
        merged,
      ]) {
        expect([holder.userId, holder.user]).toEqual([bob._id, undefined]);
      }
    }
    expect(new Post({ user: ann, userId: ann.id }).user).toBe(ann);
    const populated = await Post.findOne().populate(ALL);
    expect(new Post(json(populated)).readerIds).toContainEqual(gone);
    expect(new Post(populated).user).toBe(populated.user);
  });

  test("an object with the key becomes a document, under the target's transform", async () => {
    const { Post, User, ann } = await seedBlog(db);
    const post = new Post({ user: { _id: ann.id, name: 'Ann', token: 'secret' } });
    expect([post.userId, post.user instanceof User]).toEqual([ann._id, true]);
    expect(json(post).user).toEqual({ _id: ann.id, name: 'Ann' });
  });

  test('what is not a target is refused, and the document is left as it was', async () => {
    const { Post, ann, bob } = await seedBlog(db);
    const post = await Post.findOne().populate(ALL);
    const before = json(post);
    const cases = [
      ['user', ann._id, /An id goes in userId/],
      ['user', 'Ann', /'Ann' is not a target document/],
      ['user', { name: 'Ann' }, /no usable _id/],
      ['user', { _id: 'junk' }, /no usable _id/],
      ['user', [ann], /not a target/],
      ['user', post, /document of Post, and refers to User/],
      ['editor', { _id: ann._id }, /no usable username/],
      ['readers', ann, /Assign an array/],
      ['readers', [bob, 5], /5 is not a target/],
      ['owners', [bob], /Assign a Map/],
      ['lines.0.user', 5, /not a target/],
    ];
    for (const [path, value, message] of cases) {
      const error = expect.objectContaining({
        code: 'NOT_A_TARGET',
        model: 'Post',
        path,
        message: expect.stringMatching(message),
      });
      expect(() => post.set(path, value)).toThrow(error);
      expect(() => post.set({ title: 'Changed', [path]: value })).toThrow(error);
    }
    expect(() => (post.lines[0].user = 5)).toThrow(/^Post.lines.user: /);
    expect(() => (post.lines = [{ user: 5 }])).toThrow(/^Post.lines.0.user: /);
    expect(() => post.lines.push({ user: 5 })).toThrow(/not a target/);
    await expect(Post.create({ user: 5 })).rejects.toMatchObject({ code: 'NOT_A_TARGET' });
    expect([json(post), post.isModified()]).toEqual([before, false]);
  });

  test('changing an id drops the loaded value, and setting the same id does not', async () => {
    const { Post, ann, bob, cy } = await seedBlog(db);
    const changes = [
      ['user', (post) => (post.userId = bob._id)],
      ['user', (post) => post.set('userId', bob._id).set('userId', ann._id)],
      ['readers', (post) => post.readerIds.push(bob._id)],
      ['readers', (post) => post.readerIds.pull(cy._id)],
      ['readers', (post) => post.readerIds.reverse()],
      ['readers', (post) => (post.readerIds[0] = bob._id)],
      ['owners', (post) => post.ownerIds.set('a', ann._id)],
      ['owners', (post) => post.ownerIds.delete('b')],
      ['meta.review.user', (post) => (post.meta.review.userId = ann._id)],
      ['meta.review.user', (post) => (post.meta = {})],
      ['lines.0.user', (post) => post.set('lines.0.userId', bob._id)],
    ];
    for (const [path, change] of changes) {
      const post = await Post.findOne().populate(ALL);
      change(post);
      expect(json(post)).not.toHaveProperty(path);
      expect([post.get(path), post.populated(path)]).toEqual([undefined, undefined]);
    }
    const post = await Post.findOne().populate(ALL);
    post.userId = ann.id;
    post.lines = post.lines.toReversed();
    expect(names([post.user, ...post.lines.map((line) => line.user)])).toEqual(['Ann', 'Bob', null, 'Ann']);
  });

  test('a change that is undone leaves the document unmodified, as without populating', async () => {
    const { Post } = await seedBlog(db);
    const post = await Post.findOne().populate(ALL);
    await post.save();
    const { cover } = post;
    post.cover = { note: 'other' };
    post.cover = cover;
    expect([post.isModified(), post.cover.user.name]).toEqual([false, 'Bob']);
  });

  test('a loaded array or Map throws with the fix when it is changed in place', async () => {
    const { Post, bob } = await seedBlog(db);
    const post = await Post.findOne().populate(ALL);
    const before = json(post);
    const { readers, owners } = post;
    const changes = [
      () => readers.push(bob),
      () => readers.pop(),
      () => readers.splice(0, 1),
      () => readers.reverse(),
      () => (readers[0] = bob),
      () => (readers.length = 0),
      () => post.set('readers.0', bob),
      () => owners.set('c', bob),
      () => owners.delete('a'),
      () => post.set('owners.c', bob),
    ];
    for (const change of changes) {
      expect(change).toThrow(
        expect.objectContaining({
          code: 'READ_ONLY',
          message: expect.stringMatching(/^Post.*cannot be changed in place.*or change (reader|owner)Ids/),
        }),
      );
    }
    expect(json(post)).toEqual(before);
    expect(post.set('user.name', 'Anna').user.name).toBe('Anna');
    expect(post.isModified()).toBe(false);
  });

  test('a value built from the loaded one keeps the ids of targets that it did not show', async () => {
    const { Post, ann, bob, cy, gone } = await seedBlog(db);
    const idsAfter = async (change, options = {}) => {
      const post = await Post.findOne().populate({ path: 'readers', ...options });
      post.readers = change(post.readers);
      return [...post.readerIds];
    };
    const all = [cy._id, gone, ann._id, cy._id];
    expect(await idsAfter((readers) => readers, { options: { sort: 'name' } })).toEqual(all);
    expect(await idsAfter((readers) => [...readers, bob])).toEqual([...all, bob._id]);
    expect(await idsAfter((readers) => [...readers], { retainNullValues: true })).toEqual(all);
    expect(await idsAfter((readers) => readers.filter(({ name }) => name !== 'Cy'))).toEqual([gone, ann._id]);
    expect(await idsAfter((readers) => [...readers, bob], { match: { name: 'None' } })).toEqual([...all, bob._id]);
    expect(await idsAfter(() => [ann])).toEqual([ann._id]);
    expect(await idsAfter(() => [])).toEqual([]);
    const post = await Post.findOne().populate('owners');
    post.owners = new Map([...post.owners, ['c', cy]]);
    expect(Object.fromEntries(post.ownerIds)).toEqual({ a: bob._id, b: gone, c: cy._id });
  });
});

describe.each([true, false, 'throw'])('writes under strict: %s', (strict) => {
  const pipeline = { updatePipeline: true };
  test.each([
    ['bare keys', (Post, user) => Post.updateOne({}, { title: 'x', user, readers: [user] })],
    [
      '$set',
      (Post, user) =>
        Post.updateMany(
          {},
          {
            $set: {
              title: 'x',
              user,
              'user.name': 'Ann',
              'meta.review.user': user,
              'lines.$[].user': user,
              'desks.x.user': user,
              'owners.a': user,
            },
          },
        ),
    ],
    ['bare keys beside an operator', (Post, user) => Post.updateOne({}, { user, $set: { title: 'x' } })],
    [
      'whole objects',
      (Post, user) =>
        Post.findOneAndUpdate(
          {},
          { title: 'x', meta: { review: { user } }, cover: { user }, lines: [{ user }], desks: { y: { user } } },
        ),
    ],
    [
      '$push',
      (Post, user) =>
        Post.updateOne({}, { $set: { title: 'x' }, $push: { readers: user, lines: { $each: [{ user }] } } }),
    ],
    ['an upsert', (Post, user) => Post.updateOne({ title: 'x' }, { $setOnInsert: { user } }, { upsert: true })],
    ['$rename', (Post) => Post.updateOne({}, { $set: { title: 'x' }, $rename: { editorName: 'user' } })],
    [
      'a pipeline',
      (Post, user) =>
        Post.updateOne(
          {},
          [
            { $set: { user } },
            { $set: { title: 'x', meta: { review: { user } } } },
            { $replaceWith: { $mergeObjects: ['$$ROOT', { user }] } },
          ],
          pipeline,
        ),
    ],
    ['replaceOne', (Post, user) => Post.replaceOne({}, { title: 'x', user, lines: [{ user }] })],
    ['findOneAndReplace', (Post, user) => Post.findOneAndReplace({}, { title: 'x', user })],
    [
      'bulkWrite',
      (Post, user) =>
        Post.bulkWrite([
          { updateOne: { filter: {}, update: { title: 'x', user } } },
          { insertOne: { document: { user } } },
          { replaceOne: { filter: { title: 'y' }, replacement: { user }, upsert: true } },
        ]),
    ],
    ['a lean insertMany', (Post, user) => Post.insertMany([{ title: 'x', user, lines: [{ user }] }], { lean: true })],
    [
      'a lean result',
      async (Post) => Post.updateOne({}, { ...(await Post.findOne().populate(ALL).lean()), title: 'x' }),
    ],
    [
      'toObject()',
      async (Post) => Post.replaceOne({}, { ...(await Post.findOne().populate(ALL)).toObject(), title: 'x' }),
    ],
    ['a whole document', async (Post) => Post.updateOne({}, (await Post.findOne().populate(ALL)).set({ title: 'x' }))],
    [
      'subdocuments',
      async (Post) => Post.updateOne({}, { title: 'x', lines: (await Post.findOne().populate(ALL)).lines }),
    ],
    ['doc.updateOne()', async (Post, user) => (await Post.findOne()).updateOne({ title: 'x', user })],
    [
      'hydrate()',
      async (Post) => {
        const post = Post.hydrate(json(await Post.findOne().populate(ALL)));
        for (const path of ['lines', 'meta', 'cover', 'desks', 'user']) post.markModified(path);
        await post.set({ title: 'x' }).save();
      },
    ],
  ])('%s: the field is dropped and the rest is written', async (_name, write) => {
    const { Post, ann } = await seedBlog(db, { strict });
    const user = Object.freeze(ann.toObject());
    await write(Post, user);
    const all = await Post.collection.find().toArray();
    expect(JSON.stringify(all)).not.toMatch(/"(user|readers|owners|editor|username)"/);
    expect(all.map(({ title }) => title)).toContain('x');
  });
});

test("what a hook adds to an update is dropped, the caller's update is unchanged, and $unset cleans up", async () => {
  const { ann } = await seedUsers(db);
  const schema = new Schema({ title: String, userId: userRef() }, { strict: false, versionKey: false }).plugin(
    populateField,
  );
  schema.pre('updateMany', function () {
    this.set('user', { name: 'Hook' });
  });
  const Post = db.model('Post', schema);
  const { insertedId: _id } = await Post.collection.insertOne({ user: 'older data', userId: ann._id });
  expect((await Post.findOne()).user).toBeUndefined();
  await Post.updateOne({}, { $unset: { user: 1 } });
  const update = { $set: { title: 'x', user: 1 } };
  await Post.updateMany({}, update);
  expect(update).toEqual({ $set: { title: 'x', user: 1 } });
  expect(await Post.collection.findOne()).toEqual({ _id, title: 'x', userId: ann._id });
});

test('hydrate() leaves its argument as it was, and with hydratedPopulatedDocs loads the targets', async () => {
  const { Post, User } = await seedBlog(db);
  const cached = json(await Post.findOne().populate('user cover.user'));
  const copy = json(cached);
  expect(Post.hydrate(cached).user).toBeUndefined();
  expect(Post.hydrate(Object.freeze(cached), null, { hydratedPopulatedDocs: true }).user).toBeInstanceOf(User);
  expect(cached).toEqual(copy);
});
