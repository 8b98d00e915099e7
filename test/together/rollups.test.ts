import { checkCopies } from '@mongoose-suite/dereference';
import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { PLUGINS, ref } from './plugins';

const db = useDatabase();

const FORMS = [
  ['the default form', {}],
  ['a renamed flag', { fields: { flag: 'deleted' } }],
  ['no flag', { fields: { flag: false } }],
  ['a flag that is true for the live', { fields: { flag: 'active' }, values: { live: true, deleted: false } }],
  ['a flag of words', { fields: { flag: 'state' }, values: { live: 'on', deleted: 'off' } }],
  ['strict', { strict: true }],
];

function compile(order, options) {
  function model(name, fields) {
    const schema = new Schema({ _id: Number, ...fields }, { autoCreate: false, autoIndex: false });
    for (const plugin of order) schema.plugin(PLUGINS[plugin], plugin === 'softDelete' ? options : undefined);
    return db.model(name, schema);
  }
  const rollup = (declaration) => ({ type: Number, rollup: { ref: 'Review', foreignField: 'store', ...declaration } });
  return {
    Store: model('Store', { live: rollup({ sum: 'stars' }), all: rollup({ sum: 'stars', withDeleted: true }) }),
    Review: model('Review', { store: ref('Store'), user: ref('User', { onSoftDelete: 'cascade' }), stars: Number }),
    User: model('User', {}),
  };
}

describe.each([[['softDelete', 'dereference']], [['dereference', 'softDelete']]])('rollups under %j', (order) => {
  test.each(FORMS)('follow soft delete, cascade, restore and purge in %s', async (_name, options) => {
    const { Store, Review, User } = compile(order, options);
    const [store, user] = await Promise.all([Store.create({ _id: 1 }), User.create({ _id: 1 })]);
    const [first] = await Review.insertMany(
      [1, 10, 100].map((stars) => ({ _id: stars, store: 1, stars, user: stars === 1 ? 2 : 1 })),
    );
    for (const [write, live, all] of [
      [() => first.softDelete(), 110, 111],
      [() => user.softDelete(), 0, 111],
      [() => user.restore(), 110, 111],
      [() => Review.purge({}), 110, 110],
      // A deleted parent is kept true, so that it comes back with the right values.
      [() => store.softDelete().then(() => Review.softDelete({ stars: 10 })), 100, 110],
      [() => Review.restore({}), 110, 110],
      [() => Review.deleteMany({}), 0, 0],
    ]) {
      await write();
      expect(await Store.collection.findOne()).toMatchObject({ live, all });
    }
    expect(await checkCopies(Store)).toMatchObject({ scanned: 1, stale: 0 });
  });

  test("follow deletes that are soft by deletes: 'soft'", async () => {
    const { Store, Review } = compile(order, { deletes: 'soft' });
    await Store.create({ _id: 1 });
    await Review.insertMany([1, 10, 100].map((stars) => ({ _id: stars, store: 1, stars })));
    await Review.deleteOne({ stars: 1 });
    await Review.findByIdAndDelete(10);
    expect(await Store.collection.findOne()).toMatchObject({ live: 100, all: 111 });
  });
});
