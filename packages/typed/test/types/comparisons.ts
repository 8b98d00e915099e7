// Lines that make the compiler compare whole models or documents. A careless type stalls it on these.
import {
  model,
  Schema,
  Types,
  type Document,
  type HydratedDocument,
  type InferSchemaType,
  type Model,
  type Query,
} from 'mongoose';
import { ref } from '@mongoose-suite/typed';
import { Band, Gig, Person } from '../programs/models';
import { typeOf } from './exact';

type BandDocument = InstanceType<typeof Band>;
declare function show(band: BandDocument): void;
declare function store(document: Document): void;
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Mongoose's own type for any query.
declare function limit(query: Query<any, any>): void;
declare const either: boolean;

export async function documents() {
  const band = await Band.findOne().orFail();
  const withAgent = await Band.findOne().populate('agent').orFail();
  const withOwner = await Band.findOne().populate('owner').orFail();
  show(band);
  show(await new Band().save());
  show(withOwner);
  // @ts-expect-error Its agent is no id.
  show(withAgent);
  // @ts-expect-error Its lead may be an id.
  show(new Band());
  // @ts-expect-error It is of another model.
  show(await Person.findOne().orFail());
  store(band);
  store(withAgent);
  store(band.members[0]);
  band.equals(withAgent);
  typeOf([band, withAgent][0].name).is<string>(true);
  typeOf((either ? band : withOwner).name).is<string>(true);
  band.members = [await Person.findOne().orFail()];
  band.members = band.members.filter((member) => member.name !== 'Pete');
  band.members.push(band._id);
  band.fans = [band._id];
  band.fans = new Types.Array(band._id);
  band.fans = withOwner.fans;
  band.fans satisfies Types.ObjectId[];
  band.fans = band.toObject().fans.concat(band.fans);
  await Person.find({ _id: { $in: band.fans } });
  await Band.updateOne({ fans: band.fans }, { fans: band.fans, $addToSet: { members: { $each: band.fans } } });
  await Band.create({ fans: band.fans, members: band.members });
  typeOf(band.members.pull(band._id)[0].name).is<string>(true);
  // @ts-expect-error It holds ids.
  band.fans.addToSet(5);
  band.lead = await new Person().save();
  band.set('lead', new Person());
}

export async function queries() {
  let query = Band.find();
  query = query.where('name', 'Beatles').sort('name').withDeleted();
  query = query.find({ name: 'Wings' });
  query = query.populate('owner');
  query = query.populate('agent');
  let lean = Band.find().lean();
  lean = lean.populate('agent');
  typeOf((await (either ? query.populate('owner') : query))[0].name).is<string>(true);
  typeOf((await (either ? query.populate('agent') : query.populate('fans')))[0].name).is<string>(true);
  typeOf((await (either ? lean.populate('owner') : lean))[0].name).is<string>(true);
  typeOf((await (either ? lean : query))[0].name).is<string>(true);
  const [[band]] = await Promise.all([Band.find().populate('agent'), Band.findOne().lean()]);
  typeOf(band.agent?.name).is<string | undefined>(true);
  limit(Band.find().populate('agent'));
  limit(Band.find().lean());
  typeOf((await query)[0].name).is<string>(true);
  typeOf((either ? Band : Gig).modelName).is<string>(true);
}

export async function stockTypes() {
  const schema = new Schema({ title: String, author: ref(Person), readers: [ref(Person)] });
  type Note = InferSchemaType<typeof schema>;
  const Note = model('Note', schema);
  const note: HydratedDocument<Note> = await Note.findOne().orFail();
  const stored: Note = await Note.findOne().orFail().lean();
  const nameOf = <Doc>(given: Model<Doc>) => given.modelName;
  schema.pre('save', function () {
    typeOf(this.title).is<string | null | undefined>(true);
  });
  return [note, stored, nameOf(Note)];
}
