import { Types } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { cascadeTo, softSchema, stored, writesIn } from './support';

const db = useDatabase();
const by = new Types.ObjectId();
const past = new Date(0);
const roots = { _id: { $in: ['p1', 'p2'] } };

/** Three levels, a self-reference, and a second parent that will hold a branch back. */
async function setUp() {
  const timestamps = { createdAt: false };
  const models = {
    User: db.model('User', softSchema()),
    Post: db.model('Post', softSchema({}, { deletes: 'soft' }, { timestamps })),
    Comment: db.model(
      'Comment',
      softSchema({ post: cascadeTo('Post'), parent: cascadeTo('Comment'), author: cascadeTo('User') }),
    ),
    Like: db.model('Like', softSchema({ comment: cascadeTo('Comment') })),
  };
  const live = (docs) => docs.map((doc) => ({ ...doc, isDeleted: false }));
  await models.User.collection.insertMany(live([{ _id: 'ann' }]));
  await models.Post.collection.insertMany(live(['p1', 'p2'].map((_id) => ({ _id, updatedAt: past }))));
  await models.Comment.collection.insertMany(
    live([
      { _id: 'c1', post: 'p1' },
      { _id: 'c2', parent: 'c1' },
      { _id: 'c3', parent: 'c2', author: 'ann' },
      { _id: 'c4', parent: 'c3' },
      { _id: 'c5', post: 'p2' },
    ]),
  );
  await models.Like.collection.insertMany(live([1, 2, 3, 4, 5].map((n) => ({ _id: `l${n}`, comment: `c${n}` }))));
  return models;
}

/** The stored documents, with each deletion named by its first document. What the second call takes has that call's time. */
function outline(docs) {
  return docs.map(({ deletionId, deletedAt, updatedAt, ...doc }) => ({
    ...doc,
    deletion: deletionId && docs.find((other) => deletionId.equals(other.deletionId))._id,
    hasTime: deletedAt !== undefined,
    isTouched: updatedAt > past,
  }));
}

async function deleteBoth({ Post, User }) {
  await Post.softDelete(roots, { by });
  await User.softDelete({});
  await Post.collection.updateMany({}, { $set: { updatedAt: past } });
}

const nothing = async () => {};
const old = { updatedAt: { $lte: past } };

it.each([
  ['softDelete', nothing, ({ Post }) => Post.softDelete(roots, { by })],
  ['softDelete by the flag', nothing, ({ Post }) => Post.softDelete({ $and: [{ isDeleted: false }] }, { by })],
  ['softDelete by updatedAt', nothing, ({ Post }) => Post.softDelete(old, { by })],
  [
    'softDelete of a flagged document',
    ({ Post }) => Post.updateMany({}, { isDeleted: true }),
    ({ Post }) => Post.softDelete(roots),
  ],
  ['doc.softDelete', nothing, ({ Post }) => Post.hydrate({ _id: 'p1' }).softDelete({ by })],
  ['deleteOne', nothing, ({ Post }) => Post.deleteOne({ _id: 'p1' })],
  ['deleteMany', nothing, ({ Post }) => Post.deleteMany(roots)],
  ['restore', deleteBoth, ({ Post }) => Post.restore(roots)],
  ['restore by the stored fields', deleteBoth, ({ Post }) => Post.restore({ isDeleted: true, deletedBy: by, ...old })],
  ['doc.restore', deleteBoth, ({ Post }) => Post.hydrate({ _id: 'p1' }).restore()],
])('the same call finishes a %s that was cut at any write', async (_name, prepare, call) => {
  const models = await setUp();
  await prepare(models);
  const all = Object.values(models);
  const start = await Promise.all(all.map(stored));
  const state = async () => outline((await Promise.all(all.map(stored))).flat());
  const writes = writesIn(await db.commands(() => call(models))).length;
  const expected = await state();
  expect(writes).toBeGreaterThan(5);

  for (let skip = 0; skip < writes; skip++) {
    for (const [index, model] of all.entries()) {
      await model.collection.deleteMany({});
      await model.collection.insertMany(start[index]);
    }
    await db.failCommand({ skip }, { failCommands: ['update'], errorCode: 8 }, () =>
      expect(call(models)).rejects.toMatchObject({ code: 8 }),
    );
    await call(models);
    expect({ skip, state: await state() }).toEqual({ skip, state: expected });
  }
});
