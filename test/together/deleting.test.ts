import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { json, mixesOf, ref, schemaWith, stored, users, USERS } from './plugins';

const db = useDatabase();
const [ann, bob] = USERS;

describe.each(mixesOf('softDelete', 'autopopulate'))('%j', (order) => {
  describe.each([
    ['autopopulate', true, (query) => query],
    ['populate()', false, (query) => query.populate({ path: 'lead members', populate: 'boss' })],
  ])('with %s', (name, autopopulate, fill) => {
    async function band() {
      const user = () => ref('User', { autopopulate });
      const User = await users(db, order, { boss: user() });
      await User.updateOne({ _id: 2 }, { boss: 1 });
      await User.create({ _id: 3 });
      const Band = db.model('Band', schemaWith(order, { title: String, lead: user(), members: [user()] }));
      await Band.create({ _id: 1, lead: 1, members: [1, 2] });
      await User.softDelete({ _id: 1 });
      return { User, Band, read: () => fill(Band.findById(1)) };
    }

    test('a deleted target counts as missing at every level, until it is restored', async () => {
      const { User, read } = await band();
      const expected = { _id: 1, lead: null, members: [{ ...bob, boss: null }] };
      expect(json(await read())).toEqual(expected);
      expect(json(await read().lean({ autopopulate: true }))).toEqual(expected);
      expect(json(await read().withDeleted())).toEqual(expected);
      await User.restore({ _id: 1 });
      expect(json(await read()).members).toEqual([ann, { ...bob, boss: ann }]);
    });

    test('one path can ask for deleted targets, and shows them to no other', async () => {
      const { read } = await band();
      const found = await read().populate({ path: 'lead', options: { ignoreSoftDelete: true } });
      expect(json(found)).toMatchObject({ lead: { name: 'Ann' }, members: [{ name: 'Bob', boss: null }] });
    });

    test('saving other fields, push and pull lose no id; rewriting the path does only under populate()', async () => {
      const { User, Band, read } = await band();
      await (await read()).set('title', 'A').save();
      for (const change of [(members) => members.push(3), (members) => members.pull(2)]) {
        const found = await read();
        change(found.members);
        await found.save();
      }
      expect(await stored(Band, 1)).toEqual({ _id: 1, title: 'A', lead: 1, members: [1, 3] });
      const found = await read();
      found.members = [...found.members, await User.findById(2)];
      await found.save();
      expect((await stored(Band, 1)).members).toEqual(name === 'autopopulate' ? [1, 3, 2] : [3, 2]);
    });
  });
});

describe.each(mixesOf('softDelete', 'populateField'))('%j', (order) => {
  test('a deleted target is missing, and no save loses its id', async () => {
    const User = await users(db, order);
    const fields = { userId: ref('User', { populateField: 'user' }), fanIds: [ref('User', { populateField: 'fans' })] };
    const Post = db.model('Post', schemaWith(order, fields));
    await Post.create({ _id: 1, userId: 1, fanIds: [1, 2] });
    await User.softDelete({ _id: 1 });
    const post = await Post.findById(1).populate('user fans');
    expect(json(post)).toEqual({ _id: 1, userId: 1, user: null, fanIds: [1, 2], fans: [bob] });
    for (const path of ['userId', 'fanIds', 'user', 'fans']) post.markModified(path);
    post.fanIds.reverse();
    await post.save();
    expect(await stored(Post, 1)).toEqual({ _id: 1, userId: 1, fanIds: [2, 1] });
    expect((await post.populate({ path: 'user', options: { ignoreSoftDelete: true } })).user.name).toBe('Ann');
  });
});

describe.each(mixesOf('softDelete', 'denormalizedRef'))('%j', (order) => {
  test('a deleted target leaves the copy as it is stored', async () => {
    const User = await users(db, order);
    const Club = db.model('Club', schemaWith(order, { members: [new Schema({ _id: ref('User'), name: String })] }));
    await Club.create({ _id: 1, members: [{ _id: 1, name: 'A' }, { _id: 2 }] });
    await User.softDelete({ _id: 1 });
    expect(json(await Club.findById(1).populate('members')).members).toEqual([{ _id: 1, name: 'A' }, bob]);
  });
});
