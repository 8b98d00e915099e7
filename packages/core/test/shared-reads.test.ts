import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { Schema } from 'mongoose';
import sinon from 'sinon';
import { useDatabase } from '../../../test/support/database';
import autopopulate from '../../autopopulate/src';
import denormalizedRef from '../../denormalized-ref/src';
import populateField from '../../populate-field/src';

const db = useDatabase();
const request = new AsyncLocalStorage();
const json = (value) => JSON.parse(JSON.stringify(value));
const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const schemaOf = (fields) => new Schema({ _id: Number, ...fields }, { versionKey: false });
const user = { type: Number, ref: 'User' };

const HOLDERS = {
  autopopulate: (options?) => schemaOf({ user: { ...user, autopopulate: true } }).plugin(autopopulate, options),
  'populate-field': (options?) =>
    schemaOf({ userId: { ...user, populateField: 'user' } }).plugin(populateField, options),
  'denormalized-ref': (options?) => schemaOf({ user: new Schema({ _id: user }) }).plugin(denormalizedRef, options),
};
const STORED = {
  autopopulate: (id) => ({ user: id }),
  'populate-field': (id) => ({ userId: id }),
  'denormalized-ref': (id) => ({ user: { _id: id } }),
};

/** Runs calls whose reads of users all wait in one turn, and gives their outcomes and the commands that those took. */
async function together(calls, stores = []) {
  let open;
  let arrived = 0;
  const opened = new Promise((resolve) => (open = resolve));
  const gate = () => (++arrived === calls.length && open(), opened);
  let outcomes;
  const start = (call, index) => request.run({ ...stores[index], gate }, async () => call());
  const sent = await db.commands(async () => (outcomes = await Promise.allSettled(calls.map(start))));
  const reads = sent.filter(({ name, collection }) => name === 'find' && collection === 'users');
  return {
    results: outcomes.map((outcome) => outcome.value ?? outcome.reason),
    reads: reads.map(({ command }) => command),
  };
}

describe('shared reads', () => {
  const models = db.share(() => {
    const users = schemaOf({
      name: String,
      tenant: Number,
      rank: Number,
      tags: [String],
      boss: { ...user, autopopulate: { maxDepth: 2 } },
    });
    users.pre('find', async function () {
      const { tenant, fails, gate } = request.getStore() ?? {};
      await gate?.();
      if (fails) throw new Error('No entry');
      if (tenant !== undefined) this.where({ tenant });
    });
    users.post('find', (docs) => void request.getStore()?.seen?.push(...docs.map(({ _id }) => _id)));
    const holders = Object.entries(HOLDERS).flatMap(([name, make]) => [
      [name, db.model(name, make(), name)],
      [`${name} apart`, db.model(`${name} apart`, make({ shareReads: false }), name)],
    ]);
    const teams = schemaOf({ members: [{ ...user, autopopulate: true }] }).plugin(autopopulate);
    teams.virtual('staff', { ref: 'User', localField: '_id', foreignField: 'tenant', autopopulate: true });
    teams.set('toJSON', { virtuals: true });
    return {
      User: db.model('User', users.plugin(autopopulate)),
      Team: db.model('Team', teams),
      ...Object.fromEntries(holders),
    };
  });

  beforeEach(async () => {
    const users = times(10, (_id) => ({ _id, name: `u${_id}`, tenant: _id % 2, rank: (_id * 3) % 10, tags: ['a'] }));
    await models.User.collection.insertMany(users);
    for (const [name, stored] of Object.entries(STORED)) {
      await models[name].collection.insertMany(times(10, (_id) => ({ _id, ...stored(_id) })));
    }
  });

  describe.each(Object.keys(HOLDERS))('%s', (name) => {
    const reader =
      (id, options = {}, populate = {}, model = name) =>
      () =>
        models[model].findById(id, null, options).populate({ path: 'user', ...populate });
    const namesOf = (results) => results.map((doc) => doc.user?.name ?? null);

    test('concurrent calls send one query, and each gets objects of its own', async () => {
      const lean = { lean: { autopopulate: true } };
      const { results, reads } = await together([reader(1), reader(1), reader(2), reader(1, lean), reader(1, lean)]);
      expect(reads.map(({ filter }) => filter._id.$in.toSorted())).toEqual([[1, 2]]);
      expect(namesOf(results)).toEqual(['u1', 'u1', 'u2', 'u1', 'u1']);
      for (const index of [0, 3]) results[index].user.tags.push('b');
      expect(results.map(({ user }) => user.tags.length)).toEqual([2, 1, 1, 2, 1]);
    });

    test('each tenant has its own query, and each hook runs in the context of its caller', async () => {
      const stores = [0, 0, 1, 1, 0].map((tenant) => ({ tenant, seen: [] }));
      const { results, reads } = await together(
        [2, 4, 1, 2, 1].map((id) => reader(id)),
        stores,
      );
      expect(namesOf(results)).toEqual(['u2', 'u4', 'u1', null, null]);
      expect(stores.map(({ seen }) => seen)).toEqual([[2], [4], [1], [], []]);
      expect(reads.map(({ filter }) => filter.tenant).sort()).toEqual([0, 1]);
    });

    test.each([
      ['read preferences', { readPreference: 'primaryPreferred' }, {}],
      ['filters', {}, { match: { rank: { $gte: 0 } } }],
      ['projections', {}, { select: 'name' }],
      ['options', {}, { options: { comment: 'mine' } }],
    ])('reads with different %s stay apart', async (_what, options, populate) => {
      const { results, reads } = await together([reader(1), reader(2), reader(3, options, populate)]);
      expect(namesOf(results)).toEqual(['u1', 'u2', 'u3']);
      expect(reads.map(({ filter }) => filter._id.$in.length).sort()).toEqual([1, 2]);
    });

    test("a failure in one caller's hook or cast fails no other", async () => {
      const calls = [reader(1), reader(2), reader(3, {}, { match: { rank: 'high' } }), reader(4)];
      const { results } = await together(calls, [{ fails: true }]);
      expect([results[0].message, results[2].name]).toEqual(['No entry', 'CastError']);
      expect(namesOf([results[1], results[3]])).toEqual(['u2', 'u4']);
    });

    test('a transaction sees its own write beside plain reads, which do not', async () => {
      await db.connection.transaction(async (session) => {
        await models.User.updateOne({ _id: 1 }, { name: 'pending' }, { session });
        const { results, reads } = await together([reader(1), reader(1, { session }), reader(1)]);
        expect(namesOf(results)).toEqual(['u1', 'pending', 'u1']);
        expect(reads).toHaveLength(2);
      });
    });

    test('a caller reads its own write among busy callers', async () => {
      let isBusy = true;
      const others = times(8, async () => {
        while (isBusy) await reader(1)();
      });
      try {
        for (let round = 0; round < 10; round++) {
          await models.User.updateOne({ _id: 1 }, { name: `round ${round}` });
          expect((await reader(1)()).user.name).toBe(`round ${round}`);
        }
      } finally {
        isBusy = false;
        await Promise.all(others);
      }
    });

    test('shareReads: false keeps a call apart, on the query, the path or the plugin', async () => {
      const off = { shareReads: false };
      const apart = `${name} apart`;
      const calls = [
        reader(1, off),
        reader(2, off),
        reader(3, {}, { options: off }),
        reader(4, {}, {}, apart),
        reader(5, {}, {}, apart),
      ];
      const { results, reads } = await together([...calls, reader(6), reader(7, { shareReads: true }, {}, apart)]);
      expect(namesOf(results)).toEqual(['u1', 'u2', 'u3', 'u4', 'u5', 'u6', 'u7']);
      expect(reads.map(({ filter }) => filter._id.$in.length).sort()).toEqual([1, 1, 1, 1, 1, 2]);
    });

    test('shareReads holds at every level', async () => {
      await models.User.collection.updateMany({ _id: { $lt: 2 } }, { $set: { boss: 9 } });
      const { results, reads } = await together([0, 1].map((id) => reader(id, { shareReads: false })));
      expect(results.map(({ user }) => user.boss.name)).toEqual(['u9', 'u9']);
      expect(reads).toHaveLength(4);
    });

    test('a shareReads that is no boolean is refused when the model is compiled', () => {
      expect(() => db.model(`${name} bad`, HOLDERS[name]({ shareReads: 'no' }))).toThrow(
        /shareReads is 'no'\. Give true or false/,
      );
    });

    // The driver itself needs these two.
    test.each([
      ['jest', () => (jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask'] }), () => jest.useRealTimers())],
      ['sinon', () => sinon.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'setInterval', 'Date'] }).restore],
    ])("works under %s's fake timers", async (_tool, fake) => {
      const restore = fake();
      const { results, reads } = await together([reader(1), reader(2)]).finally(restore);
      expect([namesOf(results), reads.length]).toEqual([['u1', 'u2'], 1]);
    });
  });

  test('100 doc.populate() calls at once send one query', async () => {
    const docs = times(100, (_id) => models['populate-field'].hydrate({ _id, userId: _id % 10 }));
    expect(await db.commands(() => Promise.all(docs.map((doc) => doc.populate('user'))))).toHaveLength(1);
    expect(docs.map(({ user }) => user._id)).toEqual(times(100, (id) => id % 10));
  });

  test('a merged query has a bounded number of ids, and a large read goes alone', async () => {
    const holders = (from, count) => times(count, (index) => ({ userId: from + index }));
    const calls = [...times(12, (index) => holders(index * 100, 100)), holders(5000, 2000)];
    const { reads } = await together(calls.map((docs) => () => models['populate-field'].populate(docs, 'user')));
    expect(reads.map(({ filter }) => filter._id.$in.length).sort((a, b) => a - b)).toEqual([200, 1000, 2000]);
  });

  test('a failure of the merged query reaches each of its callers, with its code', async () => {
    const calls = [1, 2].map((userId) => () => models['populate-field'].populate({ userId }, 'user'));
    let results;
    await db.failCommand(
      { times: 1 },
      { failCommands: ['find'], errorCode: 2 },
      async () => ({ results } = await together(calls)),
    );
    expect(results.map(({ code }) => code)).toEqual([2, 2]);
  });

  test("a row that breaks one caller's $expr fails no other", async () => {
    const match = { $expr: { $gt: [{ $divide: [1, '$rank'] }, 0] } };
    const { results } = await together(
      [0, 1].map((userId) => () => models['populate-field'].populate({ userId }, { path: 'user', match })),
    );
    expect([results[0].name, results[1].user.name]).toEqual(['MongoServerError', 'u1']);
  });

  test('concurrent calls give what the same calls give one at a time', async () => {
    await models.User.collection.updateMany({ _id: { $gt: 4 } }, [{ $set: { boss: { $subtract: ['$_id', 3] } } }]);
    await models.Team.collection.insertMany(times(10, (_id) => ({ _id, members: [9 - _id, 77, _id, 5] })));
    const call = fc.record({
      model: fc.constantFrom('Team', ...Object.keys(HOLDERS)),
      ids: fc.uniqueArray(fc.nat(9), { minLength: 1, maxLength: 3 }),
      lean: fc.constantFrom(false, { autopopulate: true }),
      tenant: fc.constantFrom(undefined, undefined, 0, 1),
      populate: fc.constantFrom(
        {},
        {},
        { select: 'rank -_id' },
        { match: { rank: { $gt: 3 } } },
        { options: { sort: '-rank' } },
        { options: { sort: 'rank', limit: 2 } },
        { match: ({ _id }) => ({ rank: { $gte: _id } }) },
      ),
    });
    const run = ({ model, ids, lean, tenant, populate }) =>
      request.run({ tenant }, async () => {
        const path = model === 'Team' ? 'members' : 'user';
        return json(
          await models[model]
            .find({ _id: { $in: ids } })
            .populate({ path, ...populate })
            .lean(lean),
        );
      });
    const saved = [];
    const property = fc.asyncProperty(fc.array(call, { minLength: 8, maxLength: 12 }), async (calls) => {
      const expected = [];
      const alone = await db.commands(async () => {
        for (const each of calls) expected.push(await run(each));
      });
      const shared = await db.commands(async () => expect(await Promise.all(calls.map(run))).toEqual(expected));
      saved.push(alone.length - shared.length);
    });
    await fc.assert(property, { seed: 17, numRuns: Number(process.env.PROPERTY_RUNS ?? 8), endOnFailure: true });
    expect(Math.max(...saved)).toBeGreaterThan(0);
  });
});
