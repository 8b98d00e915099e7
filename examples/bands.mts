// Bands come with their members, without a call to populate().
import mongoose, { Schema, type Types } from 'mongoose';
import autopopulate, { type Autopopulated, type AutopopulatedModel } from '@mongoose-suite/autopopulate';

interface City {
  name: string;
}
interface Person {
  name: string;
  city: Types.ObjectId;
}
interface Band {
  name: string;
  members: Types.ObjectId[];
}
type Filled = { members: Autopopulated<Person, { city: City }>[] };

const personSchema = new Schema<Person>({
  name: String,
  city: { type: Schema.Types.ObjectId, ref: 'City', autopopulate: true },
});
personSchema.plugin(autopopulate);

const bandSchema = new Schema<Band>({
  name: String,
  members: [{ type: Schema.Types.ObjectId, ref: 'Person', autopopulate: true }],
});
// Only these calls fill a band, so save() and findOneAndUpdate() cost no extra query.
bandSchema.plugin(autopopulate, { functions: ['find', 'findOne'], maxDepth: 2 });

const City = mongoose.model('City', new Schema<City>({ name: String }));
const Person = mongoose.model('Person', personSchema);
const Band = mongoose.model<Band, AutopopulatedModel<Band, Filled>>('Band', bandSchema);

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/bands-example');

const liverpool = await City.create({ name: 'Liverpool' });
const people = await Person.insertMany(['John', 'Paul'].map((name) => ({ name, city: liverpool._id })));
const { _id } = await Band.create({ name: 'The Beatles', members: people.map((person) => person._id) });

function show(label: string, band: Filled): void {
  const members = band.members.map(({ name, city }) => (name ? `${name} of ${city.name ?? '<id>'}` : '<id>'));
  console.log(`${label}: ${members.join(', ')}`);
}

show('findOne', await Band.findOne({ _id }).orFail());
show('maxDepth 1', await Band.findOne({ _id }, null, { autopopulate: { maxDepth: 1 } }).orFail());
show('turned off', await Band.findOne({ _id }, null, { autopopulate: false }).orFail());
show('findOneAndUpdate', await Band.findOneAndUpdate({ _id }, { name: 'Beatles' }).orFail());
show('lean', await Band.findOne({ _id }).orFail().lean<Filled>());
show('lean, opted in', await Band.findOne({ _id }).orFail().lean<Filled>({ autopopulate: true }));

await mongoose.disconnect();
