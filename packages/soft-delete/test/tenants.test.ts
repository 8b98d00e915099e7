import { useDatabase } from '../../../test/support/database';
import { cascadeTo, deletedIds, idsOf, restrictTo, softSchema, stored, storedOne, withCode } from './support';

const db = useDatabase();
const WRITES = ['updateMany', 'deleteMany', 'deleteOne', 'findOneAndDelete'];
const sale = { name: 'sale' };

function shop(hook) {
  const schemaOf = (definition) => softSchema({ tenant: String, ...definition }, { deletes: 'soft' }).pre(WRITES, hook);
  return {
    Tag: db.model('Tag', schemaOf({ name: String })),
    Item: db.model('Item', schemaOf({ name: String, tag: cascadeTo('Tag') })),
    Part: db.model('Part', schemaOf({ item: cascadeTo('Item') })),
    Order: db.model('Order', schemaOf({ tag: restrictTo('Tag') })),
  };
}

/** Tenant B's come first, so an unscoped read would pick them. */
async function seed({ Tag, Item, Part }) {
  for (const tenant of ['b', 'a']) {
    await Tag.create({ _id: `tag-${tenant}`, tenant, ...sale });
    await Item.create({ _id: `item-${tenant}`, tenant, name: 'hat', tag: `tag-${tenant}` });
    await Part.create({ _id: `part-${tenant}`, tenant, item: `item-${tenant}` });
  }
}

const allDeleted = async (models) => (await Promise.all(Object.values(models).map(deletedIds))).flat();
const OF_A = ['tag-a', 'item-a', 'part-a'];

describe('under a hook that scopes writes to a tenant', () => {
  let tenant;
  const models = db.share(() =>
    shop(function () {
      this.where({ tenant });
    }),
  );
  beforeEach(() => ((tenant = 'a'), seed(models)));

  it("another tenant's documents do not restrict", async () => {
    await models.Order.create({ _id: 'o', tenant: 'b', tag: 'tag-b' });
    expect(await models.Tag.softDelete(sale)).toMatchObject({ deletedCount: 1, cascaded: { Item: 1, Part: 1 } });
    expect(await allDeleted(models)).toEqual(OF_A);
  });

  it("another tenant's deletion is not reported, resumed, restored or purged", async () => {
    const { Tag, Item } = models;
    tenant = 'b';
    await Tag.softDelete(sale);
    // It belongs to A, so only the scope of the roots keeps A's calls from it.
    await Item.create({ _id: 'late', tenant: 'a', tag: 'tag-b' });
    await Item.collection.updateOne({ _id: 'item-b' }, { $set: { tenant: 'a' } });
    await Tag.collection.deleteOne({ _id: 'tag-a' });
    const before = await Promise.all(Object.values(models).map(stored));
    tenant = 'a';
    expect(await Tag.softDelete(sale)).toEqual({ deletedCount: 0, deletionId: null, cascaded: {} });
    expect(await Tag.restore(sale)).toEqual({ restoredCount: 0, cascaded: {} });
    expect(await Tag.purge(sale, { cascade: true })).toEqual({ purgedCount: 0, cascaded: {} });
    expect(await Promise.all(Object.values(models).map(stored))).toEqual(before);
  });

  it("a document's own call rejects outside the scope, and leaves the document as it was", async () => {
    const tag = await models.Tag.findById('tag-b');
    await expect(tag.softDelete()).rejects.toEqual(withCode('DOCUMENT_NOT_FOUND', /updateMany hook/));
    tenant = 'b';
    await models.Tag.softDelete({});
    tenant = 'a';
    for (const call of ['softDelete', 'restore'])
      await expect(tag[call]()).rejects.toEqual(withCode('DOCUMENT_NOT_FOUND'));
    expect([tag.deletionId, await deletedIds(models.Tag)]).toEqual([undefined, ['tag-b']]);
  });
});

describe('under a hook that demands the tenant in every filter', () => {
  const models = db.share(() =>
    shop(function () {
      if (typeof this.getFilter().tenant !== 'string') throw new Error('no tenant');
    }),
  );
  beforeEach(() => seed(models));

  it("every write of a call has the caller's tenant, and no other condition of its filter", async () => {
    const { Tag } = models;
    const filter = { tenant: 'a', ...sale };
    expect((await Tag.softDelete(filter)).cascaded).toEqual({ Item: 1, Part: 1 });
    expect((await Tag.restore(filter)).cascaded).toEqual({ Item: 1, Part: 1 });
    await Tag.deleteOne(filter);
    expect(await allDeleted(models)).toEqual(OF_A);
    expect(await Tag.purge(filter, { cascade: true })).toEqual({ purgedCount: 1, cascaded: { Item: 1, Part: 1 } });
  });

  it('a call without it is refused before any command', async () => {
    for (const call of ['softDelete', 'restore', 'purge']) {
      expect(await db.commands(() => expect(models.Tag[call](sale)).rejects.toThrow('no tenant'))).toEqual([]);
    }
  });
});

describe('under a hook that reads the tenant from a query option', () => {
  const models = db.share(() =>
    shop(function () {
      this.where({ tenant: this.getOptions().tenant ?? 'none' });
    }),
  );

  it.each([['deleteOne'], ['deleteMany'], ['findOneAndDelete']])('%s passes it to every write', async (call) => {
    await seed(models);
    await models.Tag[call](sale, { tenant: 'a' });
    expect(await allDeleted(models)).toEqual(OF_A);
  });
});

it('doc.restore() rejects when a hook hides deleted documents from every update', async () => {
  const schema = softSchema().pre('updateMany', function () {
    this.where({ isDeleted: false });
  });
  const user = await db.model('User', schema).create({ _id: 'a' });
  await user.restore();
  await (await user.softDelete()).softDelete();
  await expect(user.restore()).rejects.toEqual(withCode('DOCUMENT_NOT_FOUND'));
  expect(user.isDeleted).toBe(true);
});

it("the hooks of a call's own write run once, may add to it, and cannot take a refusal's code", async () => {
  const results = [];
  const schema = softSchema({ editor: String })
    .pre('updateMany', function () {
      this.set({ editor: 'hook' });
    })
    .post('updateMany', ({ matchedCount }) => void results.push(matchedCount))
    .post('updateMany', (_error, _result, next) => next(new Error('replaced')));
  const User = db.model('User', schema);
  await User.insertMany([{ _id: 'a' }, { _id: 'b' }, { _id: 'c' }]);
  await db.model('Key', softSchema({ user: restrictTo('User') })).create({ _id: 'k', user: 'c' });
  await expect(User.softDelete({})).rejects.toEqual(withCode('RESTRICTED'));
  await User.softDelete({ _id: { $ne: 'c' } });
  expect((await storedOne(User, 'a')).editor).toBe('hook');
  await User.restore({ _id: 'a' });
  expect([results, idsOf(await User.find())]).toEqual([
    [2, 1],
    ['a', 'c'],
  ]);
});
