import { Schema, Types } from 'mongoose';
import denormalizedRef from '../src';

export const { ObjectId } = Schema.Types;
export const json = (value) => JSON.parse(JSON.stringify(value));
export const emails = (copies) => Array.from(copies, (copy) => copy?.email);
export const memberId = { type: ObjectId, ref: 'Member' };
export const copyFields = () => ({ _id: memberId, firstName: String, note: String });

/** Two members, whose JSON hides `token`, and an id that none has. */
export async function seedMembers(db) {
  const hideToken = (_doc, output) => void delete output.token;
  const Member = db.model(
    'Member',
    new Schema(
      {
        firstName: String,
        email: String,
        roles: [String],
        address: { city: String, zip: String },
        token: String,
        password: { type: String, select: false },
      },
      { toJSON: { transform: hideToken }, versionKey: false },
    ),
  );
  await Member.insertMany(
    ['Ann', 'Bob'].map((firstName) => ({
      firstName,
      email: `${firstName.toLowerCase()}@example.com`,
      roles: ['reader'],
      address: { city: 'Bern', zip: '3000' },
      token: 'secret',
      password: 'secret',
    })),
  );
  const [ann, bob] = await Member.find().sort('firstName');
  return { Member, ann, bob, gone: new Types.ObjectId() };
}

/** A model with a copy in each kind of place, and one subscription whose copies all have an outdated name. */
export async function seedClub(db, options = {}) {
  const members = await seedMembers(db);
  const { ann, bob, gone } = members;
  const copy = () => new Schema(copyFields(), options);
  const schema = new Schema(
    {
      plan: String,
      member: copy(),
      billing: { payer: copyFields() },
      guests: [copy()],
      seats: { type: Map, of: copy() },
      lines: [
        new Schema(
          {
            count: Number,
            buyer: copy(),
            sellerId: memberId,
            seller: new Schema({ note: String }, { ...options, _id: false }),
          },
          { ...options, _id: false },
        ),
      ],
      ownerId: memberId,
    },
    options,
  );
  const Sub = db.model('Sub', schema.plugin(denormalizedRef));
  const of = (member, note?) => ({ _id: member._id, firstName: 'Old', note });
  const { _id } = await Sub.create({
    plan: 'basic',
    member: of(ann),
    billing: { payer: of(bob) },
    guests: [of(bob, 'first'), of({ _id: gone }), of(ann), of(bob, 'last')],
    seats: { a: of(bob) },
    lines: [{ buyer: of(ann), sellerId: bob._id, seller: { note: 'kept' } }, { sellerId: ann._id }],
    ownerId: bob._id,
  });
  return { ...members, Sub, stored: () => Sub.collection.findOne({ _id }) };
}

export const everyPath = (options = {}) =>
  [
    ...['member', 'billing.payer', 'guests', 'seats.$*', 'lines.buyer'].map((path) => ({ path })),
    { path: 'lines.seller', ref: 'lines.sellerId' },
    { path: 'owner', ref: 'ownerId' },
  ].map((each) => ({ ...each, ...options }));
