import autopopulate from '@mongoose-suite/autopopulate';
import dereference from '@mongoose-suite/dereference';
import softDelete from '@mongoose-suite/soft-delete';
import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';

const db = useDatabase();

describe('an edit of a filled document, with copies beside its refs', () => {
  const ref = (copy, snapshot?) => ({
    type: Number,
    ref: 'Person',
    autopopulate: { match: { name: { $ne: 'Bob' } }, select: 'name -_id' },
    dereference: { copy: { [copy]: 'name' }, ...(snapshot && { snapshot: { [snapshot]: 'name' } }) },
  });
  const models = db.share(() => {
    const row = new Schema({ who: ref('name', 'firstName'), name: String, firstName: String }, { _id: false });
    const post = new Schema({ _id: Number, fans: [ref('fanNames')], fanNames: [String], rows: [row] });
    return {
      Person: db.model('Person', new Schema({ _id: Number, name: String }).plugin(softDelete).plugin(dereference)),
      Post: db.model('Post', post.plugin(autopopulate).plugin(dereference)),
    };
  });

  test('copies from the ids that are stored, shown or not', async () => {
    const { Person, Post } = models;
    await Person.create(['Ann', 'Bob', 'Cy'].map((name, at) => ({ _id: at + 1, name })));
    await Post.create({ _id: 1, fans: [2, 1, 3], rows: [{ who: 1 }, { who: 2 }] });
    const post = await Post.findById(1);
    post.fans.reverse();
    post.rows = [post.rows[1], post.rows[0]];
    await post.validate();
    expect([...post.fanNames]).toEqual(['Bob', 'Cy', 'Ann']);
    await post.save();
    const rows = ['Bob', 'Ann'].map((name, at) => ({ who: 2 - at, name, firstName: name }));
    expect(await Post.collection.findOne({})).toMatchObject({ fans: [2, 3, 1], fanNames: ['Bob', 'Cy', 'Ann'], rows });
    expect([[...post.fanNames], post.rows[0].name]).toEqual([['Bob', 'Cy', 'Ann'], 'Bob']);
  });
});
