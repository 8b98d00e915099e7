import mongoose, { model, Schema } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import denormalizedRef from '@mongoose-suite/denormalized-ref';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete from '@mongoose-suite/soft-delete';
import { ref, rollup } from '@mongoose-suite/typed';

mongoose.plugin(autopopulate).plugin(populateField).plugin(denormalizedRef).plugin(dereference);

declare module 'mongoose' {
  interface Models {
    Venue: typeof Venue;
    Gig: typeof Gig;
  }
}

const required = { type: String, required: true } as const;

export const City = model('City', new Schema({ name: required }));
export const Country = model('Country', new Schema({ _id: required, name: required }));

export const Person = model(
  'Person',
  new Schema(
    {
      name: required,
      email: String,
      city: ref(City, { autopopulate: true }),
      birthplace: ref(City),
      country: ref(Country, { type: String, autopopulate: true }),
    },
    {
      methods: {
        greet() {
          return `Hello, ${this.name}`;
        },
      },
    },
  ).plugin(softDelete),
);

const personCopy = new Schema({ _id: ref(Person, { dereference: { copy: ['name'] } }), name: String });

export const Band = model(
  'Band',
  new Schema({
    name: required,
    lead: ref(Person, { autopopulate: true, required: true }),
    members: [ref(Person, { autopopulate: { select: 'name' } })],
    roles: { type: Map, of: ref(Person, { autopopulate: true }) },
    songs: [{ title: String, writer: ref(Person, { autopopulate: true }), singer: ref(Person) }],
    office: { manager: ref(Person, { autopopulate: true }) },
    parent: ref(() => Band, { autopopulate: true, onSoftDelete: 'cascade' }),
    agent: ref(Person),
    fans: [ref(Person)],
    guest: ref(Person, { autopopulate: () => false }),
    roadie: ref(Person, { autopopulate: { options: { lean: true } } }),
    ownerId: ref(Person, { populateField: 'owner' }),
    coachId: ref(Person, { populateField: 'coach', autopopulate: true }),
    criticIds: [ref(Person, { populateField: 'critics' })],
    judgeIds: { type: Map, of: ref(Person, { populateField: 'judges' }) },
    founder: personCopy,
    notes: Schema.Types.Mixed,
  }).plugin(softDelete),
);

export const Gig = model(
  'Gig',
  new Schema({
    tenant: String,
    fee: Number,
    at: Date,
    venue: ref('Venue', { dereference: { copy: { venueName: 'name' }, within: 'tenant' } }),
    venueName: String,
  }).plugin(softDelete, { fields: { flag: 'state', at: 'trash.at' }, values: { live: 0, deleted: 1 } }),
);

export const Venue = model(
  'Venue',
  new Schema({
    tenant: String,
    name: required,
    gigs: rollup(Gig, { foreignField: 'venue', count: true, within: 'tenant' }),
    meanFee: rollup('Gig', { foreignField: 'venue', avg: 'fee' }, { index: true }),
    lastGigAt: rollup(Gig, { foreignField: 'venue', max: 'at' }, { type: Date }),
  }).plugin(softDelete, { fields: { flag: false } }),
);
