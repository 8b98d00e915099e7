import { useDatabase } from '../../../test/support/database';
import { cascadeTo, idsOf, softSchema, stored, withCode, writesIn } from './support';

const db = useDatabase();
const past = new Date(0);
const cascade = true;

let models;

function compile() {
  const timestamps = { createdAt: false };
  const modelOf = (name, definition) => db.model(name, softSchema(definition, { deletes: 'soft' }, { timestamps }));
  return {
    Post: modelOf('Post', {}),
    Comment: modelOf('Comment', { post: cascadeTo('Post'), parents: [cascadeTo('Comment')] }),
    Like: modelOf('Like', { comment: cascadeTo('Comment') }),
  };
}

const everything = async () => (await Promise.all(Object.values(models).map(stored))).flat();

/** `c2` and `c3` refer to each other. `c4` is live, and `c5` is below it alone. */
async function seed(isDeleted = true) {
  const insert = (model, docs) =>
    model.collection.insertMany(docs.map((doc) => ({ isDeleted, updatedAt: past, ...doc })));
  await insert(models.Post, [{ _id: 'p1' }, { _id: 'p2' }, { _id: 'p3', isDeleted: false }]);
  await insert(models.Comment, [
    { _id: 'c1', post: 'p1' },
    { _id: 'c2', parents: ['c1', 'c3'] },
    { _id: 'c3', parents: ['c2'] },
    { _id: 'c4', post: 'p1', isDeleted: false },
    { _id: 'c5', parents: ['c4'] },
    { _id: 'c6', post: 'p3' },
  ]);
  await insert(models.Like, [
    ...[1, 3, 4].map((n) => ({ _id: `l${n}`, comment: `c${n}` })),
    { _id: 'live', comment: 'c1', isDeleted: false },
  ]);
}

function useModels() {
  const shared = db.share(compile);
  beforeAll(() => void (models = shared));
}

describe('purge with cascade', () => {
  useModels();
  const purge = (options) => models.Post.purge({ _id: { $ne: 'p2' } }, { cascade, ...options });
  const LEFT = ['c4', 'c5', 'c6', 'l4', 'live', 'p2', 'p3'];

  it('removes the deleted documents that cascade refs lead to, through deleted ones only', async () => {
    await seed();
    expect(await purge()).toEqual({ purgedCount: 1, cascaded: { Comment: 3, Like: 2 } });
    expect(idsOf(await everything())).toEqual(LEFT);
    expect(await purge()).toEqual({ purgedCount: 0, cascaded: {} });
    expect(await models.Like.purge({}, { cascade })).toEqual({ purgedCount: 1, cascaded: {} });
    expect(await models.Comment.purge({}, { cascade: false })).toEqual({ purgedCount: 2 });
  });

  it('is finished by the same call after a cut at any write', async () => {
    await seed();
    const writes = writesIn(await db.commands(purge)).length;
    expect(writes).toBeGreaterThan(4);
    for (let skip = 0; skip < writes; skip++) {
      for (const model of Object.values(models)) await model.collection.deleteMany({});
      await seed();
      await db.failCommand({ skip }, { failCommands: ['delete'], errorCode: 8 }, () =>
        expect(purge()).rejects.toMatchObject({ code: 8 }),
      );
      await purge();
      expect([skip, idsOf(await everything())]).toEqual([skip, LEFT]);
    }
  });

  it('is undone with its transaction', async () => {
    await seed();
    const before = await everything();
    const aborted = db.connection.transaction(async (session) => Promise.reject(await purge({ session })));
    await expect(aborted).rejects.toMatchObject({ purgedCount: 1 });
    expect(await everything()).toEqual(before);
  });

  it('removes no live document, even when a hook replaces the filters', async () => {
    const schema = softSchema({ parent: cascadeTo('Node') }).pre('deleteMany', function () {
      this.setQuery({});
    });
    const Node = db.another().model('Node', schema);
    await Node.insertMany([{ _id: 'live' }, { _id: 'a' }, { _id: 'b', parent: 'a' }]);
    await Node.softDelete({ _id: 'a' });
    await Node.purge({ _id: 'a' }, { cascade });
    expect(idsOf(await stored(Node))).toEqual(['live']);
  });
});

describe('the options of a call', () => {
  useModels();

  it('timestamps: false leaves updatedAt as it is, on cascaded documents too', async () => {
    const { Post } = models;
    await seed(false);
    const options = { timestamps: false };
    const post = await Post.findById('p1');
    for (const call of [
      () => Post.softDelete({ updatedAt: past }, options),
      () => Post.restore({}, options),
      () => post.softDelete(options),
      () => post.restore(options),
      () => Post.deleteMany({}, options),
    ]) {
      expect(writesIn(await db.commands(call)).length).toBeGreaterThan(2);
      expect(new Set((await everything()).map(({ updatedAt }) => +updatedAt))).toEqual(new Set([0]));
    }
  });

  it.each([
    ['purge', { cascade: 'true' }, 'INVALID_OPTION'],
    ['purge', { timestamps: false }, 'UNKNOWN_OPTION'],
    ['restore', { timestamps: 0 }, 'INVALID_OPTION'],
    ['softDelete', { cascade }, 'UNKNOWN_OPTION'],
  ])('%s refuses %j', async (call, options, code) => {
    await expect(models.Post[call]({}, options)).rejects.toEqual(withCode(code));
  });
});
