import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mongo } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { cascadeTo, idsOf, softSchema, stored } from './support';

const db = useDatabase();

// The documents and indexes that release 0.1.0 left in a database. Each post has a comment and a like of its own id,
// which says what was done to it. The comment `earlier` was deleted before its post.
const dump = mongo.BSON.EJSON.parse(readFileSync(join(__dirname, 'release-0.1.0.json'), 'utf8'));

it.each([[false], [true]])('opens what release 0.1.0 stored, cut calls included, with strict: %j', async (strict) => {
  const slug = { type: String, unique: true, sparse: true };
  const models = {
    Post: db.model('Post', softSchema({ slug }, { strict, unique: 'live', expires: '60y' }, { autoIndex: false })),
    Comment: db.model('Comment', softSchema({ post: cascadeTo('Post') }, { strict, fields: { flag: 'deleted' } })),
    Like: db.model('Like', softSchema({ comment: cascadeTo('Comment') }, { strict })),
  };
  for (const [name, { documents, indexes }] of Object.entries(dump)) {
    await models[name].collection.insertMany(documents);
    if (indexes.length > 0) await db.connection.db.collection(models[name].collection.name).createIndexes(indexes);
  }
  const { Post, Like } = models;
  expect(await Post.diffIndexes()).toEqual({ toDrop: [], toCreate: [] });
  expect(idsOf(await Post.find())).toEqual(['cut-restore', 'live']);
  expect(await Post.find().withDeleted().sort('_id').lean()).toEqual(dump.Post.documents);

  expect(await Post.softDelete({ _id: 'cut-delete' })).toMatchObject({ deletedCount: 0, cascaded: { Like: 1 } });
  expect(await Post.restore({ _id: 'cut-restore' })).toEqual({ restoredCount: 0, cascaded: { Like: 1 } });
  expect(idsOf(await Like.find())).toEqual(['cut-restore', 'live']);
  expect(await Post.restore({})).toEqual({ restoredCount: 2, cascaded: { Comment: 2, Like: 2 } });
  const all = (await Promise.all(Object.values(models).map(stored))).flat();
  expect(all.filter(({ deletionId }) => deletionId)).toEqual(
    dump.Comment.documents.filter(({ _id }) => _id === 'earlier'),
  );
});
