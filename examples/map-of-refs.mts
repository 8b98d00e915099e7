// Every value of a Map of refs is filled, by one query.
import mongoose, { Schema, type Types } from 'mongoose';
import autopopulate, { type AutopopulatedModel } from '@mongoose-suite/autopopulate';

interface Person {
  name: string;
}
interface Film {
  title: string;
  crew: Map<string, Types.ObjectId>;
}
type FilmModel = AutopopulatedModel<Film, { crew: Map<string, Person | null> }>;

const filmSchema = new Schema<Film, FilmModel>({
  title: String,
  crew: { type: Map, of: { type: Schema.Types.ObjectId, ref: 'Person', autopopulate: true } },
});
filmSchema.plugin(autopopulate);

const Person = mongoose.model('Person', new Schema<Person>({ name: String }));
const Film = mongoose.model<Film, FilmModel>('Film', filmSchema);

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/map-of-refs-example');

const lang = await Person.create({ name: 'Fritz Lang' });
const freund = await Person.create({ name: 'Karl Freund' });
const crew = new Map(Object.entries({ director: lang._id, camera: freund._id }));
const { _id } = await Film.create({ title: 'Metropolis', crew });

const film = await Film.findById(_id).orFail();
for (const [role, person] of film.crew) console.log(`${role}: ${person?.name}`);

await mongoose.disconnect();
