import denormalizedRef from '@mongoose-suite/denormalized-ref';
import { Schema, type Connection, type Document } from 'mongoose';
import { person, type Readers, type Workload } from '../populate-field/people';

type Fields = Record<string, unknown>;
type Loaded<Base> = Base & { member: Base & Fields; target: Base & Fields };

const LOADED = ['email', 'city', 'age', 'joinedAt'];

function subscription() {
  const _id = { type: Schema.Types.ObjectId, ref: 'Person' };
  return new Schema({ plan: String, views: Number, member: new Schema({ _id, firstName: String, lastName: String }) });
}

export const holderOf: Workload['holderOf'] = (index, { _id, firstName, lastName }) => ({
  plan: `Plan ${index % 3}`,
  views: index,
  member: { _id, firstName, lastName },
});

export function readersOn(connection: Connection): Readers {
  connection.model('Person', person);
  const Ours = connection.model('Ours', subscription().plugin(denormalizedRef), 'holders');
  const withVirtual = subscription();
  withVirtual.virtual('target', { ref: 'Person', localField: 'member._id', foreignField: '_id', justOne: true });
  const Peer = connection.model('Peer', withVirtual, 'holders');
  const Plain = connection.model('Plain', subscription(), 'holders');
  const withTargets = async () => (await Peer.find().populate('target')) as unknown as Loaded<Document>[];
  return {
    ours: {
      hydrated: () => Ours.find().populate('member'),
      json: async () => JSON.stringify(await Ours.find().populate('member')),
      lean: () => Ours.find().populate('member').lean(),
      unpopulated: () => Ours.find(),
    },
    peer: {
      async hydrated() {
        const subs = await withTargets();
        for (const { member, target } of subs) for (const key of LOADED) member[key] = target[key];
        return subs;
      },
      async json() {
        const outputs = (await withTargets()).map((sub) => {
          const output: Fields = sub.toJSON();
          output.member = { ...sub.target.toJSON(), ...(output.member as Fields) };
          return output;
        });
        return JSON.stringify(outputs);
      },
      async lean() {
        const subs = await Peer.find().populate('target').lean<{ member: Fields; target?: Fields }[]>();
        for (const sub of subs) {
          sub.member = { ...sub.target, ...sub.member };
          delete sub.target;
        }
        return subs;
      },
      unpopulated: () => Plain.find(),
    },
    shown: (holder) => ['_id', 'firstName', ...LOADED].map((key) => (holder as Loaded<Document>).member[key]),
  };
}
