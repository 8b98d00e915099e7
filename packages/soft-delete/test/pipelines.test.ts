import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { softDeleteJoins } from '../src';
import { idsOf, softSchema, withCode } from './support';

const db = useDatabase();
const test = { $in: [false, null] };
const live = { $match: { isDeleted: test } };
const lookup = { from: 'teams', localField: 'team', foreignField: '_id', as: 'teams' };
const teamIsLive = { $match: { gone: test } };

async function setUp() {
  const User = db.model('User', softSchema({ team: [String], main: String }));
  const teamSchema = softSchema({ code: { type: String, unique: true } }, { fields: { flag: 'gone' }, unique: 'live' });
  const Team = db.model('Team', teamSchema);
  await User.collection.insertMany([
    { _id: 'ann', team: 'old' },
    { _id: 'bob', team: 'new', isDeleted: true },
  ]);
  await Team.collection.insertMany([
    { _id: 'new', code: 'x', isDeleted: true },
    { _id: 'old', code: 'x', gone: true },
  ]);
  return { User, Team };
}

/** The pipeline that goes to the server, which need not be able to run it. */
async function sentFor(aggregate) {
  const [{ command }] = await db.commands(() =>
    aggregate.catch((error) => expect(error.name).toBe('MongoServerError')),
  );
  return command.pipeline;
}

describe('the leading stage', () => {
  const search = { $search: { text: { query: 'a', path: 'name' } } };
  const vector = { $vectorSearch: { index: 'i', path: 'v', queryVector: [1], numCandidates: 5, limit: 5 } };
  const near = { near: [0, 0], distanceField: 'd' };
  const text = { $match: { $text: { $search: 'a' } } };
  const sort = { $sort: { n: 1 } };
  const own = { $match: { $and: [{ isDeleted: true }] } };
  const either = { $match: { $or: [{ isDeleted: true }] } };
  const fusion = (name, a, b) => ({ [name]: { input: { pipelines: { a, b }, normalization: 'none' } } });

  it.each([
    [[sort], [live, sort]],
    [
      [text, sort],
      [text, live, sort],
    ],
    [
      [search, sort],
      [search, live, sort],
    ],
    [[vector], [vector, live]],
    [[{ $geoNear: near }], [{ $geoNear: { ...near, query: live.$match } }]],
    [[{ $geoNear: { ...near, query: { n: 1 } } }], [{ $geoNear: { ...near, query: { n: 1, ...live.$match } } }]],
    ...['$rankFusion', '$scoreFusion'].map((name) => [
      [fusion(name, [search], [sort]), sort],
      [fusion(name, [search, live], [live, sort]), sort],
    ]),
    [
      [sort, own],
      [live, sort, own],
    ],
    [[either], [either, live]],
    [[{ $match: { isDeleted: null } }], [{ $match: { isDeleted: null } }, live]],
  ])('turns %j into %j', async (pipeline, expected) => {
    expect(await sentFor((await setUp()).User.aggregate(pipeline))).toEqual(expected);
  });

  it.each([
    [[own]],
    [[text, own]],
    [[search, own]],
    [[{ $geoNear: { ...near, query: { isDeleted: true } } }]],
    [[{ $indexStats: {} }]],
    [[{ $collStats: { count: {} } }]],
    [[{ $documents: [{ n: 1 }] }]],
    [[{ $planCacheStats: {} }]],
    [[{ $listSearchIndexes: {} }]],
    [[{ $changeStream: { unknownOption: 1 } }]],
  ])('leaves %j as it is', async (pipeline) => {
    expect(await sentFor((await setUp()).User.aggregate(pipeline))).toEqual(pipeline);
  });

  it.each([[{ $searchMeta: search.$search }], [{ $search: { ...search.$search, returnStoredSource: true } }]])(
    'cannot filter %j, which needs the opt-out',
    async (stage) => {
      const { User } = await setUp();
      for (const pipeline of [[stage], [{ $unionWith: { coll: 'users', pipeline: [stage] } }]]) {
        await expect(User.aggregate(pipeline)).rejects.toEqual(withCode('UNFILTERABLE_STAGE', /ignoreSoftDelete/));
        expect(await sentFor(User.aggregate(pipeline, { ignoreSoftDelete: ['User'] }))).toEqual(pipeline);
      }
    },
  );

  it('works on a discriminator', async () => {
    const Admin = (await setUp()).User.discriminator('Admin', new Schema({}));
    await Admin.insertMany([{ _id: 'a' }, { _id: 'b', isDeleted: true }]);
    expect(idsOf(await Admin.aggregate([sort]))).toEqual(['a']);
    expect(idsOf(await Admin.aggregate([{ $match: { isDeleted: true } }]))).toEqual(['b']);
    expect(idsOf(await Admin.aggregate([sort], { ignoreSoftDelete: ['Admin'] }))).toEqual(['a', 'b']);
    expect(idsOf(await Admin.aggregate([sort], { ignoreSoftDelete: ['User'] }))).toEqual(['a', 'b']);
  });
});

describe('a plain $lookup', () => {
  const piped = (more = {}) => ({ $lookup: { ...lookup, ...more, pipeline: [teamIsLive] } });
  const filtered = {
    $addFields: {
      teams: { $filter: { input: '$teams', cond: { $eq: [{ $ifNull: ['$$this.gone', false] }, false] } } },
    },
  };
  const unwind = (options) => ({ $unwind: { path: '$teams', ...options } });
  const [keeping, indexing] = [unwind({ preserveNullAndEmptyArrays: true }), unwind({ includeArrayIndex: 'i' })];
  const after = { $match: { 'teams.gone': test } };
  const byCode = { foreignField: 'code' };

  it.each([
    ['has its output filtered', {}, [], [{ $lookup: lookup }, filtered]],
    ['stays beside its $unwind', {}, [{ $unwind: '$teams' }], [{ $lookup: lookup }, { $unwind: '$teams' }, after]],
    ['stays beside a long $unwind', {}, [unwind()], [{ $lookup: lookup }, unwind(), after]],
    [
      'ignores an $unwind of another field',
      {},
      [{ $unwind: '$x' }],
      [{ $lookup: lookup }, filtered, { $unwind: '$x' }],
    ],
    ['gets a pipeline when empty rows are kept', {}, [keeping], [piped(), keeping]],
    ['gets a pipeline when an index is kept', {}, [indexing], [piped(), indexing]],
    ['gets a pipeline on a partial index', byCode, [], [piped(byCode)]],
    [
      'needs none there before an $unwind',
      byCode,
      [unwind()],
      [{ $lookup: { ...lookup, ...byCode } }, unwind(), after],
    ],
  ])('%s', async (_name, more, following, expected) => {
    const aggregate = (await setUp()).User.aggregate([{ $lookup: { ...lookup, ...more } }, ...following]);
    expect(await sentFor(aggregate)).toEqual([live, ...expected]);
  });

  const toOne = { $lookup: { ...lookup, localField: 'main' } };
  const other = { $lookup: { from: 'others', pipeline: [], as: 'x' } };

  it.each([
    [[], unwind(), [filtered, unwind()]],
    [[{ $limit: 1 }, other], keeping, [filtered, keeping]],
    [[{ $set: { main: ['a', 'b'] } }], unwind(), [unwind(), after]],
    [[{ $lookup: { ...other.$lookup, as: 'main' } }], unwind(), [unwind(), after]],
  ])('by one stored id is parted from its $unwind only where %j leaves that id', async (before, last, expected) => {
    const aggregate = (await setUp()).User.aggregate([...before, toOne, last]);
    expect(await sentFor(aggregate)).toEqual([live, ...before, toOne, ...expected]);
  });

  it.each([[[]], [[{ $match: { _id: 'ann' } }]]])(
    'still streams a join too large for one document, with %j before its $unwind',
    async (between) => {
      const { User } = await setUp();
      const Blob = db.model('Blob', softSchema());
      await Blob.collection.insertOne({ _id: 'seed', user: 'ann', text: 'x'.repeat(1_000_000) });
      const copies = [
        { $set: { _id: { $range: [0, 110] } } },
        { $unwind: '$_id' },
        { $set: { isDeleted: { $lt: ['$_id', 2] } } },
      ];
      await Blob.collection.aggregate([...copies, { $out: 'blobs' }]).toArray();
      const join = { $lookup: { from: 'blobs', localField: '_id', foreignField: 'user', as: 'blobs' } };
      expect(await User.aggregate([join, ...between, { $unwind: '$blobs' }, { $count: 'n' }])).toEqual([{ n: 108 }]);
    },
  );

  it.each([[[]], [[{ $unwind: '$teams' }]]])("uses a unique: 'live' index, followed by %j", async (following) => {
    const { User, Team } = await setUp();
    await Team.init();
    await User.aggregate([{ $set: { team: 'x' } }, { $lookup: { ...lookup, ...byCode } }, ...following]);
    const [{ accesses }] = await Team.aggregate([{ $indexStats: {} }, { $match: { name: 'code_1' } }]);
    expect(Number(accesses.ops)).toBe(1);
  });
});

describe('joins', () => {
  const both = [{ $lookup: { from: 'teams', pipeline: [], as: 'teams' } }];
  const outline = (users) => users.map(({ _id, teams }) => `${_id}: ${idsOf(teams)}`);

  it.each([
    [undefined, ['ann: new']],
    [false, ['ann: new']],
    [[], ['ann: new']],
    [true, ['ann: new,old', 'bob: new,old']],
    [['Team'], ['ann: new,old']],
    [['User'], ['ann: new', 'bob: new']],
  ])("go by each collection's own flag, with ignoreSoftDelete: %j", async (ignoreSoftDelete, expected) => {
    expect(outline(await (await setUp()).User.aggregate(both).option({ ignoreSoftDelete }))).toEqual(expected);
  });

  it('leave their own condition on the flag alone', async () => {
    const { User } = await setUp();
    const graph = { from: 'teams', startWith: '$team', connectFromField: 'x', connectToField: '_id', as: 'teams' };
    for (const stage of [
      { $lookup: { ...lookup, pipeline: [{ $match: { gone: true } }] } },
      { $graphLookup: { ...graph, restrictSearchWithMatch: { gone: true } } },
    ]) {
      expect(outline(await User.aggregate([stage]))).toEqual(['ann: old']);
    }
  });

  it('are filtered when a later hook adds them', async () => {
    await setUp();
    const schema = new Schema({ _id: String }).plugin(softDeleteJoins).pre('aggregate', function () {
      this.pipeline().push(...both);
    });
    const Report = db.model('Report', schema);
    await Report.collection.insertOne({ _id: 'r', isDeleted: true });
    expect(outline(await Report.aggregate([{ $skip: 0 }]))).toEqual(['r: new']);
  });

  it('are left alone into a collection with no soft-deleting model on this connection', async () => {
    await setUp();
    const connection = db.another();
    connection.model('Team', new Schema({}));
    const pipeline = [{ $lookup: lookup }, { $unionWith: 'users' }];
    const Report = connection.model('Report', new Schema({}).plugin(softDeleteJoins));
    expect(await sentFor(Report.aggregate(pipeline))).toEqual(pipeline);
    expect([Report.softDelete, Report.schema.path('isDeleted')]).toEqual([undefined, undefined]);
  });

  it("change none of the caller's stages, and an aggregate can run again with other options", async () => {
    const { User } = await setUp();
    const freeze = (value) =>
      Object.freeze(typeof value === 'object' ? (Object.values(value).forEach(freeze), value) : value);
    const pipeline = freeze([{ $match: {} }, { $lookup: { from: 'teams', pipeline: [{ $match: {} }], as: 'teams' } }]);
    const aggregate = User.aggregate(pipeline);
    const first = await sentFor(aggregate);
    expect(await sentFor(aggregate)).toEqual(first);
    expect(JSON.stringify(await aggregate.explain())).toContain('isDeleted');
    expect(await sentFor(aggregate.option({ ignoreSoftDelete: true }).limit(1))).toEqual([...pipeline, { $limit: 1 }]);
  });
});

describe('bad input', () => {
  function nested(depth) {
    let pipeline = [{ $limit: 1 }];
    for (let level = 0; level < depth; level++) pipeline = [{ $unionWith: { coll: 'users', pipeline } }];
    return pipeline;
  }
  const circle = [];
  circle.push({ $facet: { a: circle, b: circle } }, { $lookup: { from: 'x', pipeline: circle, as: 'y' } });

  it.each([
    ['an unknown model', nested(0), ['Teem'], 'UNKNOWN_MODEL', /User: .*'Teem'.*Did you mean 'Team'/],
    ['an inherited name', nested(0), ['constructor'], 'UNKNOWN_MODEL', /Use one of/],
    ['a name outside a list', nested(0), 'Team', 'INVALID_OPTION', /an array of model names/],
    ['another discriminator', nested(0), ['Admin'], 'INVALID_OPTION', /'Admin'. Give 'User'/],
    ['a pipeline that contains itself', circle, undefined, 'INVALID_PIPELINE', /contains itself/],
    ['a pipeline past the limit', nested(51), undefined, 'INVALID_PIPELINE', /more than 50 deep/],
    ['a pipeline far past it', nested(100_000), undefined, 'INVALID_PIPELINE', /more than 50 deep/],
  ])('%s is refused before any command', async (_name, pipeline, ignoreSoftDelete, code, message) => {
    const { User } = await setUp();
    User.discriminator('Admin', new Schema({}));
    const sent = await db.commands(async () => {
      await expect(User.aggregate(pipeline, { ignoreSoftDelete })).rejects.toEqual(withCode(code, message));
      await expect(User.aggregate(pipeline, { ignoreSoftDelete }).cursor().next()).rejects.toEqual(withCode(code));
    });
    expect(sent).toEqual([]);
  });

  it("includes an app's hook that throws before the plugin's, after which a cursor sends nothing", async () => {
    const User = db.model(
      'User',
      softSchema().pre('aggregate', () => Promise.reject(new Error('no'))),
    );
    const next = () =>
      expect(
        User.aggregate([{ $skip: 0 }])
          .cursor()
          .next(),
      ).rejects.toThrow('no');
    expect(await db.commands(next)).toEqual([]);
  });

  it('does not include the deepest nesting that the server runs', async () => {
    const found = await (await setUp()).User.aggregate(nested(19));
    expect(idsOf(found)).toEqual(Array(20).fill('ann'));
  });

  it.each([
    [{ $lookup: { from: 'teams', as: 'x' } }],
    [{ $lookup: { ...lookup, pipeline: 'x' } }],
    [{ $unionWith: 7 }],
    [{ $facet: { a: [null] } }],
  ])('such as %j is left for the server to refuse', async (stage) => {
    await expect((await setUp()).User.aggregate([stage])).rejects.toMatchObject({ name: 'MongoServerError' });
  });
});
