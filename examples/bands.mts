// Bands come with their members, without a call to populate().
import mongoose, { model, Schema, Types } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import { ref } from '@mongoose-suite/typed';

const City = model('City', new Schema({ name: String }));

const personSchema = new Schema({ name: String, city: ref(City, { autopopulate: true }) });
const Person = model('Person', personSchema.plugin(autopopulate));

const bandSchema = new Schema({ name: String, members: [ref(Person, { autopopulate: true })] });
// Only these calls fill a band, so save() and findOneAndUpdate() cost no extra query.
const Band = model('Band', bandSchema.plugin(autopopulate, { functions: ['find', 'findOne'], maxDepth: 2 }));

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/bands-example');

const liverpool = await City.create({ name: 'Liverpool' });
const members = await Person.insertMany(['John', 'Paul'].map((name) => ({ name, city: liverpool._id })));
const { _id } = await Band.create({ name: 'The Beatles', members: members.map((person) => person._id) });

/** Options of a call or of the plugin can leave any level as ids. */
type Member = Types.ObjectId | { name?: string | null; city?: Member | null };

function describe(member: Member): string {
  if (member instanceof Types.ObjectId) return '<id>';
  return member.city ? `${member.name} of ${describe(member.city)}` : `${member.name}`;
}

function show(label: string, band: { members: Member[] }): void {
  console.log(`${label}: ${band.members.map(describe).join(', ')}`);
}

show('findOne', await Band.findOne({ _id }).orFail());
show('maxDepth 1', await Band.findOne({ _id }, null, { autopopulate: { maxDepth: 1 } }).orFail());
show('turned off', await Band.findOne({ _id }, null, { autopopulate: false }).orFail());
// This prints ids, because `functions` above does not list findOneAndUpdate. By default it fills too.
const renamed = await Band.findOneAndUpdate({ _id }, { name: 'Beatles' }).orFail();
show('findOneAndUpdate, which the option functions leaves out', renamed);
show('lean', await Band.findOne({ _id }).orFail().lean());
show('lean, opted in', await Band.findOne({ _id }).orFail().lean({ autopopulate: true }));

await mongoose.disconnect();
