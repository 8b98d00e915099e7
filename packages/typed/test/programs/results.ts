// Each `holds` is checked twice: by the compiler in test/types, and against the server in test/together.
import assert from 'node:assert';
import { Types } from 'mongoose';
import { targetOf } from '@mongoose-suite/denormalized-ref';
import { holds } from './holds';
import { Band, City, Country, Gig, Person, Venue } from './models';

export async function seed() {
  const city = await City.create({ name: 'Liverpool' });
  await Country.create({ _id: 'uk', name: 'Britain' });
  const john = await Person.create({ name: 'John', email: 'j@example.com', city, birthplace: city._id, country: 'uk' });
  const parent = await Band.create({ name: 'Quarrymen', lead: john.id });
  await Band.create({
    name: 'Beatles',
    lead: john,
    members: [john, john._id],
    roles: { guitar: john },
    songs: [{ title: 'Help', writer: john, singer: john._id }],
    office: { manager: john._id },
    parent,
    agent: john._id,
    fans: [john._id],
    guest: john._id,
    roadie: john._id,
    owner: john,
    coachId: john._id,
    criticIds: [john._id],
    judgeIds: new Map([['first', john._id]]),
    founder: { _id: john._id },
  });
}

const beatles = () => Band.findOne({ name: 'Beatles' }).orFail();
const john = () => Person.findOne({ name: 'John' }).orFail();

export const programs: Record<string, () => Promise<void>> = {
  async 'a query fills autopopulated refs in every place, and no others'() {
    const band = await beatles();
    holds(band.lead, 'document');
    holds(band.lead?.city, 'document');
    holds(band.lead?.country?._id, 'string');
    holds(band.lead?.birthplace, 'id');
    holds(band.lead?.greet(), 'string');
    holds(band.members[0], 'document');
    holds(band.members[0].city, 'document');
    holds(band.roles, 'map');
    holds(band.roles?.get('guitar'), 'document');
    holds(band.songs[0], 'document');
    holds(band.songs[0].writer, 'document');
    holds(band.songs[0].singer, 'id');
    holds(band.office?.manager, 'document');
    holds(band.parent?.lead?.city, 'document');
    holds(band.agent, 'id');
    holds(band.fans[0], 'id');
    holds(band.guest, 'id', 'document');
    holds(band.roadie, 'object');
    holds(band.roadie?.city, 'id');
    holds(band.coachId, 'id');
    holds(band.coach, 'document');
    holds(band.owner, 'undefined', 'document');
    // @ts-expect-error The field's `select` leaves it out.
    assert.equal(band.members[0].email, undefined);
  },

  async 'the other reads fill too'() {
    holds((await Band.find())[0].lead, 'document');
    holds((await Band.findOneAndUpdate({}, { notes: 1 }).orFail()).lead, 'document');
    holds((await Band.findOneAndUpdate({}, { notes: 2 }, { includeResultMetadata: true })).value?.lead, 'document');
    holds((await Band.findOne({}, { name: 1 }).orFail()).lead, 'document');
    holds((await beatles().setOptions({ shareReads: false })).lead, 'document');
    for await (const band of Band.find().cursor()) holds(band.lead, 'document');
    const data = { name: 'Brief', lead: (await john())._id };
    holds((await Band.insertOne(data)).lead, 'document');
    holds((await Band.findOneAndReplace(data, data).orFail()).lead, 'document');
    holds((await Band.findOneAndDelete(data).orFail()).lead, 'document');
  },

  async 'lean results hold ids'() {
    const band = await beatles().lean();
    holds(band, 'object');
    holds(band.lead, 'id');
    holds(band.members[0], 'id');
    holds(band.roles, 'object');
    holds(band.roles?.guitar, 'id');
    holds(band.songs[0], 'object');
    holds(band.songs[0].writer, 'id');
    holds((await Band.find().lean().findOne().orFail()).lead, 'id');
    holds((await Band.find({}, null, { lean: true }))[0].lead, 'id');
    holds((await Band.find().distinct('name').lean())[0], 'string');
    holds(await Band.countDocuments().lean(), 'number');
    for await (const each of Band.find().lean().cursor()) holds(each.lead, 'id');
    // @ts-expect-error It is not loaded.
    assert.equal(band.coach, undefined);
  },

  async 'lean results that ask for it hold plain targets'() {
    const band = await beatles().lean({ autopopulate: true });
    holds(band.lead, 'object');
    holds(band.lead?.city, 'object');
    holds(band.lead?.birthplace, 'id');
    holds(band.roles?.guitar, 'object');
    holds(band.songs[0].writer?.name, 'string');
    holds(band.coach, 'object');
    holds(band.agent, 'id');
    holds((await beatles().lean({ autopopulate: Math.random() > 1 })).lead, 'id', 'object');
  },

  async 'populate() loads the paths that it names'() {
    const band = await beatles()
      .populate('agent fans')
      .populate(['songs.singer', { path: 'owner' }]);
    holds(band.agent, 'document');
    holds(band.agent?.city, 'document');
    holds(band.agent?.birthplace, 'id');
    holds(band.fans[0], 'document');
    holds(band.songs[0].singer, 'document');
    holds(band.owner, 'document');
    holds(band.ownerId, 'id');
    const nested = await beatles().populate({ path: 'agent', populate: 'birthplace' });
    holds(nested.agent?.birthplace, 'document');
    holds(nested.fans[0], 'id');
    const lists = await beatles().populate('criticIds judges');
    holds(lists.critics[0], 'document');
    holds(lists.judges.get('first'), 'document');
    holds(lists.criticIds[0], 'id');
  },

  async 'populate() promises nothing that it may not load'() {
    const path = Math.random() > 1 ? 'agent' : 'fans';
    holds((await beatles().populate(path)).agent, 'id');
    const lean = await beatles().populate({ path: 'agent', options: { lean: true } });
    holds(lean.agent, 'object');
    holds(lean.agent?.city, 'id');
    const off = await beatles().populate({ path: 'agent', options: { autopopulate: false } });
    holds(off.agent?.city, 'id', 'document');
  },

  async 'populate() and lean() go in either order'() {
    for (const band of [
      await beatles().populate('agent owner').lean(),
      await beatles().lean().populate('agent owner'),
    ]) {
      holds(band.agent, 'object');
      holds(band.agent?.city, 'id');
      holds(band.owner, 'object');
      holds(band.lead, 'id');
    }
    const filled = await beatles().lean({ autopopulate: true }).populate('agent');
    holds(filled.lead, 'object');
    holds(filled.agent?.city, 'object');
  },

  async 'a document populates itself'() {
    const band = await (await (await beatles()).populate('agent')).populate({ path: 'owner' });
    holds(band.agent, 'document');
    holds(band.owner, 'document');
    holds(band.fans[0], 'id');
  },

  async 'an embedded copy is extended'() {
    const { founder } = await beatles().populate('founder');
    holds(founder?._id, 'id');
    holds(founder?.name, 'string');
    holds(founder?.email, 'string');
    holds(targetOf(founder), 'document');
    holds((await beatles().populate('founder').lean()).founder?.email, 'string');
    // @ts-expect-error It is not loaded.
    assert.equal((await beatles()).founder?.email, undefined);
  },

  async 'output is plain'() {
    const band = await beatles();
    holds(band.toObject().lead, 'object');
    holds(band.toObject().lead?.city, 'object');
    holds(band.toObject().roles, 'map');
    holds(band.toObject().coach, 'object');
    holds(band.toJSON().lead?.name, 'string');
    holds(band.toJSON().roles, 'object');
    holds(band.toObject({ flattenMaps: true }).roles?.guitar, 'object');
    holds(band.toJSON({ virtuals: true }).lead?.city, 'object');
    holds(band.toObject({ depopulate: true }).lead, 'id');
  },

  async 'a document holds what it was given until it is saved'() {
    const lead = await john();
    const band = new Band({ name: 'Wings', lead: lead._id });
    holds(band.lead, 'id', 'document');
    holds(new Band({ lead }).lead, 'document', 'id');
    holds((await band.save()).lead, 'document');
    holds((await Band.insertMany([{ name: 'Plastic', lead: lead._id }]))[0].lead, 'id', 'document');
    holds(Band.hydrate({ lead: lead._id }).lead, 'id', 'document');
    holds((await Band.create([{ name: 'Dirty Mac', lead: lead._id }]))[0].lead, 'document');
    await Band.bulkSave([new Band({ name: 'Elephant', lead }), await beatles()]);
  },

  async 'a ref that a function names takes a document'() {
    const parent = await beatles();
    const { _id } = await Band.create({ name: 'Rutles', lead: await john(), parent });
    assert.deepEqual((await Band.findById(_id).orFail().lean()).parent, parent._id);
    assert.equal(await Band.countDocuments({ parent: parent._id }), 1);
  },

  async 'an array of refs pulls and adds ids and documents'() {
    const [lead, paul] = [await john(), await Person.create({ name: 'Paul' })];
    const band = await Band.create({ name: 'Trio', lead, members: [lead], fans: [lead] });
    holds(band.members.pull(lead._id).length, 'number');
    holds(band.fans.pull(lead._id).length, 'number');
    await band.save();
    holds(band.members.addToSet(paul, paul._id)[0], 'document');
    holds(band.fans.addToSet(paul._id)[0], 'id');
    await band.save();
    const { members, fans } = await Band.findById(band._id).orFail().lean();
    assert.deepEqual([members, fans].map(String), [paul.id, paul.id]);
    // @ts-expect-error A lean array is a plain one.
    assert.equal(fans.pull, undefined);
  },

  async 'a missing target is null'() {
    const band = await Band.create({ name: 'Nobody', lead: new Types.ObjectId() });
    holds((await Band.findById(band._id).orFail()).lead, 'null', 'document');
  },

  async 'soft-delete adds its members'() {
    const band = await (await Band.create({ name: 'Gone', lead: await john() })).softDelete();
    holds(band.deletedAt, 'date');
    const found = await Band.findOne({ name: 'Gone' }).populate('agent').onlyDeleted().lean().withDeleted().orFail();
    holds(found.isDeleted, 'boolean');
    holds(found.deletionId, 'id');
    holds((await Band.restore({ lead: found.lead })).restoredCount, 'number');
  },

  async 'each stored form has its own fields'() {
    const gig = await (await Gig.create({})).softDelete();
    holds(gig.state, 'number');
    holds(gig.trash?.at, 'date');
    const venue = await (await Venue.create({ name: 'Casbah' })).softDelete();
    holds(venue.deletedAt, 'date');
    // @ts-expect-error It stores no flag.
    assert.equal(venue.isDeleted, undefined);
  },

  async 'rollups and copies are kept'() {
    const empty = await Venue.create({ name: 'Cavern', tenant: 'a' });
    holds(empty.gigs, 'number');
    holds(empty.meanFee, 'null', 'number');
    const gig = await Gig.create({ tenant: 'a', venue: empty, fee: 5, at: new Date() });
    assert.equal(gig.venueName, 'Cavern');
    const venue = await Venue.findById(empty._id).orFail();
    assert.deepEqual([venue.gigs, venue.meanFee], [1, 5]);
    holds(venue.lastGigAt, 'date');
  },
};
