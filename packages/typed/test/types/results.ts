import { createConnection, model, Schema, Types, type HydratedDocument, type Model, type mongo } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import softDelete from '@mongoose-suite/soft-delete';
import { ref } from '@mongoose-suite/typed';
import { Band, City, Gig, Person, Venue } from '../programs/models';
import { typeOf } from './exact';

type Maybe<Value> = Value | null | undefined;
type CityDocument = InstanceType<typeof City>;
type PersonDocument = InstanceType<typeof Person>;
const id = new Types.ObjectId();

export async function documents() {
  const band = await Band.findOne({ lead: id, 'songs.writer': id, fans: { $in: [id] } }).orFail();
  typeOf(band.name).is<string>(true);
  typeOf(band._id).is<Types.ObjectId>(true);
  typeOf(band.__v).is<number>(true);
  typeOf(band.lead).is<PersonDocument | null>(true);
  typeOf(band.lead?.city).is<Maybe<CityDocument>>(true);
  typeOf(band.parent?.parent?.parent?.lead?.name).is<string | undefined>(true);
  typeOf(band.members.map((member) => member.name)).is<string[]>(true);
  typeOf(band.roles?.get('bass')).is<Maybe<PersonDocument>>(true);
  typeOf(band.songs.id(id)?.writer).is<Maybe<PersonDocument>>(true);
  typeOf(band.coach).is<PersonDocument | null>(true);
  typeOf(await band.save()).is<typeof band>(true);
  // @ts-expect-error The target may be missing.
  void band.lead.name;
  // @ts-expect-error The target has no such field.
  void band.lead?.nmae;
  // @ts-expect-error It is not populated.
  void band.agent?.name;
  // @ts-expect-error An id goes in by set().
  band.lead = id;

  band.set('lead', id);
  band.lead = await Person.findOne();
  band.owner = band.lead;
  band.agent = id;
  band.agent = band.ownerId;
  band.fans.push(id);
  band.notes = { any: 'thing' };
  band.agent satisfies Maybe<Types.ObjectId>;
  await Band.updateOne({ agent: band.agent }, { lead: id, $push: { members: id } });
}

export async function queries() {
  const [band] = await Band.find().sort('name').populate('agent').limit(1).withDeleted().exec();
  typeOf(band.agent).is<Maybe<PersonDocument>>(true);
  // @ts-expect-error Nothing may match.
  void (await Band.findOne().lean()).name;
  // @ts-expect-error A lean result has no methods.
  void (await Band.findOne().lean())?.save;
  const kept = await Band.findOne().populate({ path: 'fans', retainNullValues: true }).orFail();
  typeOf(kept.fans[0]).is<PersonDocument | null>(true);
  const changed = await Band.findOne().populate({ path: 'agent', transform: () => 1 });
  typeOf(changed?.agent).is<unknown>(true);

  // Explicit type arguments keep Mongoose's meaning.
  typeOf((await Band.findOne().populate<{ agent: { age: number } }>('agent'))?.agent.age).is<number | undefined>(true);
  const mixed = await Band.findOne().populate<{ guest: { age: number } }>('guest').populate('agent').orFail();
  typeOf([mixed.guest.age, mixed.agent?.name] as const).is<readonly [number, string | undefined]>(true);
  typeOf((await Band.findOne({}, { agent: 1 }).populate('agent'))?.agent?.name).is<string | undefined>(true);
  typeOf(await Band.find().lean<{ age: number }[]>()).is<{ age: number }[]>(true);
  typeOf((await band.populate<{ fans: string[] }>('fans')).fans).is<string[]>(true);
}

export async function input() {
  // @ts-expect-error It is awaited too late.
  void Band.create({ lead: id }).name;
  const gig = await Gig.findOne({ state: 1, venue: id }).populate('venue').orFail();
  typeOf(gig.venue).is<Maybe<InstanceType<typeof Venue>>>(true);
  typeOf(gig.state).is<Maybe<0 | 1>>(true);
  typeOf(gig.venue!.meanFee).is<Maybe<number>>(true);
  typeOf(gig.venue!.lastGigAt).is<Maybe<Date>>(true);
  await Band.create({ lead: await Person.findOne().orFail().lean() });
  await Band.create({ lead: new Person() });
}

export async function ownMembers() {
  const schema = new Schema(
    { title: { type: String, required: true }, cover: Buffer, author: ref(Person, { autopopulate: true }) },
    {
      statics: {
        answer() {
          return 42;
        },
      },
      query: {
        titled(title: string) {
          return this.where({ title });
        },
        all() {
          return this.find({});
        },
      },
      virtuals: {
        size: {
          get() {
            return 1;
          },
        },
      },
    },
  );
  const Book = createConnection().model('Book', schema.plugin(autopopulate).plugin(softDelete));
  const book = await Book.findOne().withDeleted().orFail();
  typeOf((await Person.findOne().orFail()).greet()).is<string>(true);
  typeOf(Book.answer()).is<number>(true);
  typeOf(book.toJSON({ virtuals: true }).size).is<typeof book.size | undefined>(true);
  typeOf((await Book.findOne().titled('Emma').withDeleted().orFail()).author).is<Maybe<PersonDocument>>(true);
  typeOf((await Book.findOne().all())[0].author).is<Maybe<PersonDocument>>(true);
  typeOf((await Book.findOne().lean())?.cover).is<Maybe<mongo.Binary>>(true);

  const Stamped = model('Stamped', new Schema({ by: ref(City) }, { timestamps: true }).plugin(softDelete));
  typeOf((await Stamped.findOne().orFail()).createdAt).is<Date>(true);
}

export async function otherTargets() {
  interface Shop {
    name: string;
  }
  const Shop = model<Shop>('Shop', new Schema<Shop>({ name: String }));
  const Sale = model(
    'Sale',
    new Schema({
      shop: ref(Shop, { autopopulate: true, default: () => id }),
      code: ref(Shop, { type: Number, required: [true, 'No code'] }),
      seller: ref(Person, { autopopulate: { select: { email: 0 } } }),
      buyer: ref(Person, { autopopulate: { select: ['email'], populate: 'birthplace' } }),
      courier: ref(Person, { autopopulate: { populate: 'birthplace' } }),
      deep: [
        { deeper: new Schema({ byName: { type: Map, of: new Schema({ shop: ref(Shop, { autopopulate: true }) }) } }) },
      ],
    }),
  );
  const sale = await Sale.findOne().orFail();
  typeOf(sale.shop?.name).is<string | undefined>(true);
  sale.shop satisfies HydratedDocument<Shop> | null;
  sale.code satisfies number;
  typeOf(sale.deep[0].deeper?.byName?.get('a')?.shop?.name).is<string | undefined>(true);
  typeOf(sale.seller?.name).is<string | undefined>(true);
  typeOf(sale.buyer?.email).is<Maybe<string>>(true);
  typeOf(sale.courier?.birthplace).is<Maybe<CityDocument>>(true);
  // @ts-expect-error It is deselected.
  void sale.seller?.email;
  // @ts-expect-error It is not selected.
  void sale.buyer?.name;

  const Return = Sale.discriminator('Return', new Schema({ reason: String }));
  void Return;

  // An interface decides alone, with ref() in its schema too.
  const Explicit = model('Explicit', new Schema<{ shop: Types.ObjectId }>({ shop: ref(Shop, { autopopulate: true }) }));
  typeOf((await Explicit.findOne().orFail()).shop).is<Types.ObjectId>(true);
}

export async function cycles() {
  const Hen = model('Hen', new Schema({ name: String, egg: ref(() => Egg, { autopopulate: true }) }));
  const Egg = model('Egg', new Schema({ size: Number, hen: ref(Hen, { autopopulate: true }) }));
  typeOf((await Hen.findOne())?.egg?.hen?.egg?.size).is<Maybe<number>>(true);
  typeOf((await Hen.findOne().lean({ autopopulate: true }))?.egg?.hen?.name).is<Maybe<string>>(true);
}

/** A model with refs goes where any model does, and a generic function does not stall the compiler. */
export function generics() {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Mongoose's own type for any model.
  const models: Model<any>[] = [Band, Person, Gig];
  const nameOf = <Doc>(given: Model<Doc>) => given.modelName;
  return [models, nameOf(City)];
}

/** Mongoose reads these from the schema's type, which a model leaves out only where it has neither. */
export async function readFromTheSchema() {
  const Poster = model('Poster', new Schema({ city: ref(City, { autopopulate: true }) }, { lean: true }));
  const poster = await Poster.findOne().orFail();
  poster.city satisfies Maybe<Types.ObjectId>;
  // @ts-expect-error It is lean.
  void poster.save;

  const Ticket = model('Ticket', new Schema({ city: ref(City) }, { statics: { price: () => 5 } }));
  typeOf(Ticket.discriminator('Pass', new Schema({ days: Number })).price()).is<number>(true);
}

/** Refs whose options are all `true` share a brand, which must not take in the others. */
export async function flags(either: boolean) {
  const Tour = model(
    'Tour',
    new Schema({
      on: ref(City, { autopopulate: true, required: true }),
      off: ref(City, { autopopulate: false, required: true }),
      unsure: ref(City, { autopopulate: either, required: true }),
    }),
  );
  const tour = await Tour.findOne().orFail();
  typeOf(tour.on).is<CityDocument | null>(true);
  tour.off satisfies Types.ObjectId;
  // @ts-expect-error It may be an id.
  void tour.unsure?.name;
}
