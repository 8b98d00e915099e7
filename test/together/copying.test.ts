import { checkCopies, repairCopies } from '@mongoose-suite/dereference';
import softDelete from '@mongoose-suite/soft-delete';
import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { json, mixesOf, ref, schemaWith, stored, users, USERS } from './plugins';

const db = useDatabase();
const [, bob] = USERS;
const copying = (extra = {}) => ({ dereference: { copy: { authorName: 'name' }, ...extra } });

describe.each(mixesOf('dereference', 'denormalizedRef'))('%j', (order) => {
  test('one embedded object is kept true on write and extended on read', async () => {
    const User = await users(db, order);
    const member = new Schema({ _id: ref('User', { dereference: { copy: ['name'] } }), name: String });
    const Subscription = db.model('Subscription', schemaWith(order, { member }));
    await Subscription.create({ _id: 1, member: { _id: 1 } });
    await User.updateOne({ _id: 1 }, { name: 'New' });
    const found = await Subscription.findById(1).populate('member');
    expect(json(found.member)).toEqual({ _id: 1, name: 'New', email: 'a@example.com' });

    found.markModified('member');
    await found.save();
    expect(found.member.email).toBe('a@example.com');
    expect(await stored(Subscription, 1)).toEqual({ _id: 1, member: { _id: 1, name: 'New' } });
    found.member._id = 2;
    expect(json((await found.save()).member)).toEqual({ _id: 2, name: 'Bob' });
    expect(json((await found.populate('member')).member)).toEqual(bob);
    expect(await stored(Subscription, 1)).toEqual({ _id: 1, member: { _id: 2, name: 'Bob' } });
  });
});

describe.each(mixesOf('dereference', 'populateField'))('%j', (order) => {
  test('assigning book.author sets the id and fills the copies from what is stored', async () => {
    const User = await users(db, order);
    const fields = {
      authorId: ref('User', { populateField: 'author', ...copying() }),
      authorName: { type: String, required: true },
    };
    const Book = db.model('Book', schemaWith(order, fields));
    const book = await Book.create({ _id: 1, author: await User.findById(1) });
    expect(await stored(Book, 1)).toEqual({ _id: 1, authorId: 1, authorName: 'Ann' });
    const author = (await User.findById(2)).set('name', 'Unsaved');
    book.author = author;
    await book.save();
    expect([book.author === author, book.authorName]).toEqual([true, 'Bob']);
    expect(await stored(Book, 1)).toEqual({ _id: 1, authorId: 2, authorName: 'Bob' });
    await author.save();
    expect((await stored(Book, 1)).authorName).toBe('Unsaved');
  });
});

describe.each(mixesOf('dereference', 'autopopulate'))('%j', (order) => {
  test('a filled ref keeps its copies, and syncing fills nothing', async () => {
    const User = await users(db, order, { boss: ref('User', { autopopulate: true }) });
    await User.updateMany({}, { boss: 1 });
    const Book = db.model(
      'Book',
      schemaWith(order, { author: ref('User', { autopopulate: true, ...copying() }), authorName: String }),
    );
    await Book.create({ _id: 1, author: 1 });
    expect(await db.commands(() => User.updateOne({ _id: 1 }, { name: 'New' }))).toHaveLength(4);
    const book = await Book.findOneAndUpdate({ _id: 1 }, { author: 2 }, { returnDocument: 'after' });
    expect([book.author.name, book.authorName]).toEqual(['Bob', 'Bob']);
    book.author = book.author.boss;
    await book.save();
    expect(await stored(Book, 1)).toEqual({ _id: 1, author: 1, authorName: 'New' });
  });
});

describe.each(mixesOf('dereference', 'softDelete'))('%j', (order) => {
  async function library(ownOptions = {}, deletes = 'hard') {
    const User = db.model('User', schemaWith(order, { name: String }).plugin(softDelete, { deletes }));
    await User.insertMany([{ _id: 1, name: 'Ann' }]);
    const author = ref('User', { ...copying({ onDelete: 'clear' }), ...ownOptions });
    const Book = db.model('Book', schemaWith(order, { author, authorName: String }));
    await Book.create({ _id: 1, author: 1 });
    return { User, Book, name: async (_id = 1) => (await stored(Book, _id)).authorName };
  }

  test('a deleted holder stays in sync, so a restored one is true', async () => {
    const { User, Book } = await library();
    await Book.softDelete({});
    await User.updateOne({ _id: 1 }, { name: 'New' });
    await Book.restore({});
    expect((await Book.findById(1)).authorName).toBe('New');
  });

  test('check and repair reach deleted holders', async () => {
    const { Book, name } = await library();
    await Book.softDelete({});
    await Book.collection.updateOne({}, { $set: { authorName: 'Stale' } });
    expect(await checkCopies(Book)).toMatchObject({ scanned: 1, stale: 1 });
    await repairCopies(Book);
    expect(await name()).toBe('Ann');
  });

  test.each([
    ['softDelete', 'hard', (User) => User.softDelete({})],
    ['deleteOne', 'soft', (User) => User.deleteOne({ _id: 1 })],
    ['deleteMany', 'soft', (User) => User.deleteMany({})],
    ['findOneAndDelete', 'soft', (User) => User.findOneAndDelete({ _id: 1 })],
  ])('a source deleted by %s is still a source, and purging it applies onDelete', async (_name, deletes, remove) => {
    const { User, Book, name } = await library({}, deletes);
    await remove(User);
    await Book.create({ _id: 2, author: 1 });
    expect([await name(1), await name(2)]).toEqual(['Ann', 'Ann']);
    await User.updateOne({ _id: 1 }, { name: 'Ignored' });
    expect(await name()).toBe('Ann');
    await User.updateOne({ _id: 1 }, { name: 'New' }).withDeleted();
    expect(await name()).toBe('New');
    expect(await checkCopies(Book)).toMatchObject({ stale: 0, orphaned: 0 });
    await User.purge({});
    expect(await stored(Book, 1)).toEqual({ _id: 1, author: 1 });
  });

  test('a cascade and its restore keep copies true, and a copy of the flag follows', async () => {
    const dereference = { copy: { authorName: 'name', authorGone: 'isDeleted' } };
    const User = await users(db, order);
    const fields = {
      author: ref('User', { onSoftDelete: 'cascade', dereference }),
      authorName: String,
      authorGone: Boolean,
    };
    const Book = db.model('Book', schemaWith(order, fields));
    await Book.create({ _id: 1, author: 1 });
    const author = await (await User.findById(1)).softDelete();
    await author.set('name', 'New').save();
    expect(await Book.collection.findOne({})).toMatchObject({ isDeleted: true, authorGone: true, authorName: 'New' });
    await author.restore();
    expect(json(await Book.findById(1))).toEqual({ _id: 1, author: 1, authorGone: false, authorName: 'New' });
  });
});
