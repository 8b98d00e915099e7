import { useDatabase } from '../../../test/support/database';
import { cascadeTo, deletedIds, idsOf, restrictTo, softSchema, stored, storedOne, withCode } from './support';

const db = useDatabase();

async function setUp(addHooks = (schema) => schema) {
  const Post = db.model('Post', addHooks(softSchema({ n: Number, tags: [String] }, { deletes: 'soft' })));
  const Comment = db.model('Comment', softSchema({ post: cascadeTo('Post') }));
  await Post.insertMany([1, 2, 3].map((n) => ({ _id: `p${n}`, n, tags: ['x', 'y'] })));
  await Comment.insertMany([1, 2, 3].map((n) => ({ _id: `c${n}`, post: `p${n}` })));
  return { Post, Comment };
}

const counted = (deletedCount) => ({ acknowledged: true, deletedCount });
const post = (_id) => expect.objectContaining({ _id, isDeleted: true });

describe("deletes: 'soft'", () => {
  it.each([
    ['deleteOne', (Post) => Post.deleteOne({ n: { $gt: 1 } }), counted(1), [2]],
    ['deleteMany', (Post) => Post.deleteMany({ n: { $gt: 1 } }), counted(2), [2, 3]],
    ['deleteMany under withDeleted', (Post) => Post.deleteMany({ n: 1 }).withDeleted(), counted(1), [1]],
    ['deleteMany under onlyDeleted', (Post) => Post.deleteMany().onlyDeleted(), counted(0), []],
    ['a collation', (Post) => Post.deleteOne({ _id: 'P1' }).collation({ locale: 'en', strength: 2 }), counted(1), [1]],
    ['let', (Post) => Post.deleteOne({ $expr: { $eq: ['$n', '$$n'] } }, { let: { n: 3 } }), counted(1), [3]],
    ['findOneAndDelete', (Post) => Post.findOneAndDelete({}).sort('-n').lean(), post('p3'), [3]],
    ['findByIdAndDelete', (Post) => Post.findByIdAndDelete('p2').lean(), post('p2'), [2]],
    ['a projection', (Post) => Post.findByIdAndDelete('p2').select('n -_id').lean(), { n: 2 }, [2]],
    [
      'a positional projection',
      (Post) => Post.findOneAndDelete({ tags: 'y' }).select('tags.$').lean(),
      { _id: 'p1', tags: ['y'] },
      [1],
    ],
    ['no match', (Post) => Post.findOneAndDelete({ n: 9 }), null, []],
    [
      'includeResultMetadata',
      (Post) => Post.findOneAndDelete({ n: 1 }, { includeResultMetadata: true }).lean(),
      { lastErrorObject: { n: 1 }, value: post('p1'), ok: 1 },
      [1],
    ],
    [
      'explain',
      (Post) => Post.deleteMany({}).explain(),
      expect.objectContaining({ queryPlanner: expect.anything() }),
      [],
    ],
    ['doc.deleteOne', async (Post) => (await Post.findById('p2')).deleteOne(), counted(1), [2]],
  ])('works with %s, and cascades', async (_name, call, result, numbers) => {
    const { Post, Comment } = await setUp();
    expect(await call(Post)).toEqual(result);
    expect(await stored(Post)).toHaveLength(3);
    expect(await deletedIds(Post)).toEqual(numbers.map((n) => `p${n}`));
    expect(await deletedIds(Comment)).toEqual(numbers.map((n) => `c${n}`));
    expect((await Post.restore({})).restoredCount).toBe(numbers.length);
    expect(await deletedIds(Comment)).toEqual([]);
  });

  it('updates the document, which can be restored and deleted again', async () => {
    const { Post } = await setUp();
    const doc = await Post.findById('p1');
    await doc.deleteOne();
    expect(doc.toObject()).toEqual(await storedOne(Post, 'p1'));
    expect(await doc.deleteOne()).toEqual(counted(0));
    await doc.restore();
    expect(await doc.deleteOne()).toEqual(counted(1));
    expect([doc.isDeleted, await deletedIds(Post)]).toEqual([true, ['p1']]);
  });

  it('gives each of several callers at once a document of its own', async () => {
    const { Post } = await setUp();
    const taken = await Promise.all([1, 2, 3, 4].map(() => Post.findOneAndDelete({}).sort('n')));
    expect(idsOf(taken.filter(Boolean))).toEqual(['p1', 'p2', 'p3']);
  });

  it('runs the hooks of the delete and of the update that it becomes, and ends if they hold it back', async () => {
    const calls = [];
    const { Post } = await setUp((schema) =>
      schema
        .pre(['deleteOne', 'updateMany'], function () {
          calls.push(this.op);
          if (this.op === 'updateMany') this.where({ n: 1 });
        })
        .post('deleteOne', (result) => void calls.push(result)),
    );
    await Post.deleteOne({ n: 1 });
    expect(calls).toEqual(['deleteOne', 'updateMany', counted(1)]);
    expect(await Post.deleteOne({ n: 2 })).toEqual(counted(0));
  });

  it('obeys restrict', async () => {
    const { Post } = await setUp();
    await db.model('Pin', softSchema({ post: restrictTo('Post') })).create({ _id: 'pin', post: 'p1' });
    await expect(Post.deleteMany({})).rejects.toEqual(withCode('RESTRICTED'));
    await expect(Post.deleteOne({ n: 1 })).rejects.toEqual(withCode('RESTRICTED'));
    expect(await deletedIds(Post)).toEqual([]);
  });

  it.each([['deleteOne'], ['deleteMany']])('refuses %s in bulkWrite before anything is written', async (name) => {
    const { Post } = await setUp();
    const operations = [{ insertOne: { document: { _id: 'p4' } } }, { [name]: { filter: {} } }];
    for (const options of [{}, { ordered: false, ignoreSoftDelete: true }]) {
      await expect(Post.bulkWrite(operations, options)).rejects.toEqual(
        withCode('HARD_DELETE_REFUSED', /Post: operation 1/),
      );
    }
    expect(await Post.countDocuments()).toBe(3);
  });

  it('leaves purge to remove documents', async () => {
    const { Post } = await setUp();
    await Post.deleteOne({ n: 1 });
    expect(await Post.purge({})).toEqual({ purgedCount: 1 });
    expect(idsOf(await stored(Post))).toEqual(['p2', 'p3']);
  });
});
