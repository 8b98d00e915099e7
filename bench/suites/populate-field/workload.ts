import populateField from '@mongoose-suite/populate-field';
import { Schema, type Connection } from 'mongoose';
import { person, type Readers } from './people';

const post = (ref: object) =>
  new Schema({ title: String, views: Number, userId: { type: Schema.Types.ObjectId, ref: 'Person', ...ref } });

export function holderOf(index: number, target: { _id: unknown }): object {
  return { title: `Post ${index}`, views: index, userId: target._id };
}

export function readersOn(connection: Connection): Readers {
  connection.model('Person', person);
  const Ours = connection.model('Ours', post({ populateField: 'user' }).plugin(populateField), 'holders');
  const withVirtual = post({}).set('id', false).set('toJSON', { virtuals: true });
  withVirtual.virtual('user', { ref: 'Person', localField: 'userId', foreignField: '_id', justOne: true });
  const Peer = connection.model('Peer', withVirtual, 'holders');
  const Plain = connection.model('Plain', post({}), 'holders');
  return {
    ours: {
      hydrated: () => Ours.find().populate('user'),
      json: async () => JSON.stringify(await Ours.find().populate('user')),
      lean: () => Ours.find().populate('user').lean(),
      unpopulated: () => Ours.find(),
    },
    peer: {
      hydrated: () => Peer.find().populate('user'),
      json: async () => JSON.stringify(await Peer.find().populate('user')),
      lean: () => Peer.find().populate('user').lean(),
      unpopulated: () => Plain.find(),
    },
    shown: (holder) => [holder.get('userId'), holder.get('user')],
  };
}
