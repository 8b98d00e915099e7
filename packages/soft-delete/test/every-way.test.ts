import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { softDeleteJoins } from '../src';
import { FORMS, softSchema, storedOne } from './support';

const db = useDatabase();

function compile(options) {
  const userSchema = softSchema({ name: String, team: String, boss: String, at: [Number], n: Number }, options);
  const User = db.model('User', userSchema.index({ name: 'text' }).index({ at: '2d' }));
  const teamSchema = new Schema({
    _id: String,
    lead: { type: String, ref: 'User' },
    members: [{ type: String, ref: 'User' }],
    kind: String,
    owner: { type: String, refPath: 'kind' },
    parent: { type: String, ref: 'Team' },
  });
  teamSchema.virtual('staff', { ref: 'User', localField: '_id', foreignField: 'team' });
  teamSchema.virtual('size', { ref: 'User', localField: '_id', foreignField: 'team', count: true });
  const Team = db.model('Team', teamSchema.plugin(softDeleteJoins));
  return { User, Team };
}

/** `gone` is the one document that each way must not reach. Each way would reach it if it were live. */
async function seed({ User, Team }, { path, live }, state) {
  await User.collection.insertMany([
    { _id: 'gone', name: 'secret', team: 't', at: [0, 0], n: 1, [path]: state },
    { _id: 'here', name: 'open', team: 't', boss: 'gone', at: [1, 1], n: 2, [path]: live },
  ]);
  await Team.create({ _id: 't', lead: 'gone', members: ['gone', 'here'], kind: 'User', owner: 'gone', parent: 't' });
}

async function drain(cursor) {
  const docs = [];
  for await (const doc of cursor) docs.push(doc);
  return docs;
}

const gone = { _id: 'gone' };
const secretIf = (seen) => (seen ? 'secret' : '');
const lookup = { from: 'users', localField: 'members', foreignField: '_id', as: 'found' };
const graph = { from: 'users', connectFromField: 'boss', connectToField: '_id', as: 'found' };

const reads = {
  find: ({ User }) => User.find(),
  'find, lean': ({ User }) => User.find().lean(),
  'find with $or': ({ User }) => User.find({ $or: [gone, { n: 2 }] }),
  'find with $and': ({ User }) => User.find({ $and: [gone] }),
  'find with $text': ({ User }) => User.find({ $text: { $search: 'secret' } }),
  'find with $near': ({ User }) => User.find({ at: { $near: [0, 0] } }),
  'find with $expr': ({ User }) => User.find({ $expr: { $eq: ['$n', 1] } }),
  findOne: ({ User }) => User.findOne(gone),
  findById: ({ User }) => User.findById('gone'),
  exists: async ({ User }) => secretIf(await User.exists(gone)),
  countDocuments: async ({ User }) => secretIf(await User.countDocuments(gone)),
  'find().countDocuments()': async ({ User }) => secretIf(await User.find(gone).countDocuments()),
  distinct: ({ User }) => User.distinct('name'),
  'Model.where': ({ User }) => User.where('n').equals(1),
  'Model.$where': ({ User }) => User.$where('this.n === 1'),
  clone: ({ User }) => User.find().clone(),
  toConstructor: ({ User }) => new (User.find().toConstructor())(),
  setQuery: ({ User }) => {
    const query = User.find();
    query.setQuery(gone);
    return query;
  },
  cursor: ({ User }) => drain(User.find().cursor()),
  'cursor with batchSize': ({ User }) => drain(User.find().cursor({ batchSize: 1 })),
  'for await': ({ User }) => drain(User.find()),
  'findOneAndUpdate with nothing to update': ({ User }) => User.findOneAndUpdate(gone, {}),
  'populate of a ref': ({ Team }) => Team.find().populate('lead'),
  'populate of an array': ({ Team }) => Team.find().populate('members').lean(),
  'populate by refPath': ({ Team }) => Team.find().populate('owner'),
  'populate of a virtual': ({ Team }) => Team.find().populate('staff').lean(),
  'populate of a count': async ({ Team }) => secretIf((await Team.findOne().populate('size')).size === 2),
  'populate with match': ({ Team }) => Team.find().populate({ path: 'members', match: { n: 1 } }),
  'populate with perDocumentLimit': ({ Team }) => Team.find().populate({ path: 'members', perDocumentLimit: 2 }),
  'nested populate': ({ Team }) => Team.find().populate({ path: 'parent', populate: 'lead' }),
  'populate in a cursor': ({ Team }) => drain(Team.find().populate('lead').cursor()),
  'doc.populate': async ({ Team }) => (await Team.findOne()).populate('lead'),
  'Model.populate': ({ Team }) => Team.populate([{ lead: 'gone' }], 'lead'),
  aggregate: ({ User }) => User.aggregate([{ $sort: { n: 1 } }]),
  'aggregate with $match': ({ User }) => User.aggregate().match(gone),
  'aggregate with $text': ({ User }) => User.aggregate([{ $match: { $text: { $search: 'secret' } } }]),
  'aggregate with $geoNear': ({ User }) => User.aggregate([{ $geoNear: { near: [0, 0], distanceField: 'd' } }]),
  'aggregate with $sample': ({ User }) => User.aggregate().sample(2),
  'aggregate with $facet': ({ User }) => User.aggregate().facet({ all: [{ $skip: 0 }] }),
  'aggregate cursor': ({ User }) => drain(User.aggregate([{ $skip: 0 }]).cursor()),
  'aggregate cursor with no stage': ({ User }) => drain(User.aggregate([]).cursor()),
  'aggregate, for await': ({ User }) => drain(User.aggregate([{ $skip: 0 }])),
  $lookup: ({ Team }) => Team.aggregate([{ $lookup: lookup }]),
  '$lookup by one id': ({ Team }) => Team.aggregate([{ $lookup: { ...lookup, localField: 'lead' } }]),
  '$lookup in a cursor': ({ Team }) => drain(Team.aggregate([{ $lookup: lookup }]).cursor()),
  '$lookup into a dotted field': ({ Team }) => Team.aggregate([{ $lookup: { ...lookup, as: 'a.b' } }]),
  '$lookup and $unwind': ({ Team }) => Team.aggregate([{ $lookup: lookup }, { $unwind: '$found' }]),
  '$lookup and $unwind that keeps empty rows': ({ Team }) =>
    Team.aggregate([{ $lookup: lookup }, { $unwind: { path: '$found', preserveNullAndEmptyArrays: true } }]),
  '$lookup and $unwind with an index': ({ Team }) =>
    Team.aggregate([{ $lookup: lookup }, { $unwind: { path: '$found', includeArrayIndex: 'i' } }]),
  '$lookup with keys and a pipeline': ({ Team }) =>
    Team.aggregate([{ $lookup: { ...lookup, pipeline: [{ $project: { name: 1 } }] } }]),
  '$lookup with let': ({ Team }) =>
    Team.aggregate().lookup({
      from: 'users',
      let: { id: '$lead' },
      pipeline: [{ $match: { $expr: { $eq: ['$_id', '$$id'] } } }],
      as: 'found',
    }),
  '$lookup with an empty pipeline': ({ Team }) => Team.aggregate().lookup({ from: 'users', pipeline: [], as: 'found' }),
  '$lookup from $documents': ({ Team }) =>
    Team.aggregate().lookup({ pipeline: [{ $documents: [{ members: 'gone' }] }, { $lookup: lookup }], as: 'found' }),
  '$lookup of itself': ({ User }) => User.aggregate().lookup({ ...lookup, localField: 'boss' }),
  '$lookup inside $lookup': ({ Team }) =>
    Team.aggregate().lookup({ from: 'teams', pipeline: [{ $lookup: lookup }], as: 'teams' }),
  '$lookup inside $facet': ({ Team }) => Team.aggregate().facet({ joined: [{ $lookup: lookup }] }),
  '$lookup inside $unionWith': ({ Team }) =>
    Team.aggregate().unionWith({ coll: 'teams', pipeline: [{ $lookup: lookup }] }),
  $graphLookup: ({ Team }) => Team.aggregate([{ $graphLookup: { ...graph, startWith: 'here' } }]),
  '$graphLookup with its own filter': ({ Team }) =>
    Team.aggregate().graphLookup({ ...graph, startWith: '$lead', restrictSearchWithMatch: { n: 1 } }),
  '$unionWith by name': ({ Team }) => Team.aggregate().unionWith('users'),
  '$unionWith by coll': ({ Team }) => Team.aggregate().unionWith({ coll: 'users' }),
  '$unionWith with a pipeline': ({ Team }) =>
    Team.aggregate().unionWith({ coll: 'users', pipeline: [{ $project: { name: 1 } }] }),
  '$unionWith inside $lookup inside $facet': ({ Team }) =>
    Team.aggregate().facet({ a: [{ $lookup: { from: 'teams', pipeline: [{ $unionWith: 'users' }], as: 'b' } }] }),
};

const bulk = (operation) => (models) => models.User.bulkWrite([operation]);
const writes = {
  updateOne: ({ User }) => User.updateOne(gone, { n: 9 }),
  updateMany: ({ User }) => User.updateMany({}, { n: 9 }),
  'updateMany with a pipeline': ({ User }) => User.updateMany({}, [{ $set: { n: 9 } }], { updatePipeline: true }),
  'find().updateMany()': ({ User }) => User.find().updateMany({ n: 9 }),
  findOneAndUpdate: ({ User }) => User.findOneAndUpdate(gone, { n: 9 }),
  findByIdAndUpdate: ({ User }) => User.findByIdAndUpdate('gone', { n: 9 }),
  upsert: ({ User }) => User.updateOne({ name: 'secret' }, { n: 9 }, { upsert: true }),
  replaceOne: ({ User }) => User.replaceOne(gone, { n: 9 }),
  findOneAndReplace: ({ User }) => User.findOneAndReplace(gone, { n: 9 }),
  'doc.replaceOne': ({ User }) => User.hydrate(gone).replaceOne({ n: 9 }),
  deleteOne: ({ User }) => User.deleteOne(gone),
  deleteMany: ({ User }) => User.deleteMany({}),
  findOneAndDelete: ({ User }) => User.findOneAndDelete(gone),
  findByIdAndDelete: ({ User }) => User.findByIdAndDelete('gone'),
  'bulkWrite updateOne': bulk({ updateOne: { filter: gone, update: { n: 9 } } }),
  'bulkWrite updateMany': bulk({ updateMany: { filter: {}, update: { n: 9 } } }),
  'bulkWrite replaceOne': bulk({ replaceOne: { filter: gone, replacement: { n: 9 } } }),
  'bulkWrite deleteOne': bulk({ deleteOne: { filter: gone } }),
  'bulkWrite deleteMany': bulk({ deleteMany: { filter: {} } }),
  'unordered bulkWrite': ({ User }) => User.bulkWrite([{ deleteOne: { filter: gone } }], { ordered: false }),
};

describe.each(Object.entries(FORMS))('with %s', (_form, form) => {
  const models = db.share(() => compile(form.options));
  const setState = (state) => models.User.collection.updateOne(gone, { $set: { [form.path]: state } });

  it.each(Object.entries(reads))('%s shows a document until it is deleted', async (_name, read) => {
    await seed(models, form, form.live);
    expect(JSON.stringify(await read(models))).toContain('secret');
    // The second is a value that the form does not name.
    for (const state of [form.deleted, 7]) {
      await setState(state);
      expect(JSON.stringify(await read(models))).not.toContain('secret');
    }
  });

  it.each(Object.entries(writes))('%s reaches a document only while it is live', async (_name, write) => {
    await seed(models, form, form.deleted);
    const before = await storedOne(models.User, 'gone');
    await write(models);
    expect(await storedOne(models.User, 'gone')).toEqual(before);

    await models.User.collection.deleteMany({ _id: { $ne: 'gone' } });
    await setState(form.live);
    await write(models);
    expect((await storedOne(models.User, 'gone'))?.n).not.toBe(1);
  });
});
