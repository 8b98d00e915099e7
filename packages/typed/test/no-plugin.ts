import { model, Schema, Types } from 'mongoose';
import { ref, rollup } from '@mongoose-suite/typed';
import { typeOf } from './types/exact';

const City = model('City', new Schema({ name: { type: String, required: true } }));
const Person = model('Person', new Schema({ name: String, city: ref(City, { required: true }) }));
const Band = model(
  'Band',
  new Schema({
    lead: ref(Person),
    fans: [ref(Person)],
    songs: [{ writer: ref(Person) }],
    parent: ref(() => Band),
    founder: new Schema({ _id: ref(Person) }),
  }),
);

export async function read() {
  const band = await Band.findOne({ lead: new Types.ObjectId() })
    .populate({ path: 'lead', populate: 'city' })
    .populate('fans songs.writer parent founder')
    .orFail();
  typeOf(band.lead?.city?.name).is<string | undefined>(true);
  typeOf(band.fans[0].name).is<string | null | undefined>(true);
  typeOf(band.songs[0].writer?.name).is<string | null | undefined>(true);
  band.parent?.lead satisfies Types.ObjectId | null | undefined;
  typeOf((await Band.findOne().populate('lead').lean())?.lead?.name).is<string | null | undefined>(true);
  await Band.create({ lead: await Person.findOne().orFail() });
  // @ts-expect-error It is not populated.
  void (await Band.findOne())?.lead?.name;
  // @ts-expect-error Only denormalized-ref extends a copy.
  void band.founder?.name;
}

// @ts-expect-error Its plugin is not imported.
ref(Person, { autopopulate: true });
// @ts-expect-error Its plugin is not imported.
ref(Person, { dereference: { copy: ['name'] } });
// @ts-expect-error Its plugin is not imported.
rollup(Person, { foreignField: 'city', count: true });
