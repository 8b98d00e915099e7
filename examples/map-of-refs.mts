// Every value of a Map of refs is filled, by one query.
import mongoose, { model, Schema } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import { ref } from '@mongoose-suite/typed';

const Person = model('Person', new Schema({ name: String }));
const filmSchema = new Schema({
  title: String,
  crew: { type: Map, of: ref(Person, { autopopulate: true }), required: true },
});
const Film = model('Film', filmSchema.plugin(autopopulate));

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/map-of-refs-example');

const lang = await Person.create({ name: 'Fritz Lang' });
const freund = await Person.create({ name: 'Karl Freund' });
const crew = { director: lang._id, camera: freund._id };
const { _id } = await Film.create({ title: 'Metropolis', crew });

const film = await Film.findById(_id).orFail();
for (const [role, person] of film.crew) console.log(`${role}: ${person?.name}`);

await mongoose.disconnect();
