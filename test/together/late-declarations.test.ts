import { Schema } from 'mongoose';
import { useDatabase } from '../support/database';
import { ALL, json, ref, schemaWith, stored, users, USERS } from './plugins';

const db = useDatabase();
const [ann] = USERS;

const PLACES = {
  'an embedded discriminator': (Log, fields) =>
    Log.schema.path('events').discriminator('Visit', new Schema(fields, { _id: false })),
  'a child schema': (Log, fields) => {
    const events = Log.schema.path('events');
    events.schema.add({ kind: String, ...fields });
    events.Constructor.prototype.$__setSchema(events.schema);
  },
};

describe.each([[ALL], [ALL.toReversed()]])('%j', (order) => {
  describe.each(Object.entries(PLACES))('recompileSchema() after use takes up %s', (_name, declare) => {
    async function logs(fields) {
      const User = await users(db, order);
      const events = [new Schema({ note: String }, { _id: false, discriminatorKey: 'kind' })];
      const Log = db.model('Log', schemaWith(order, { events }));
      await Log.insertMany([{ _id: 9, events: [{ note: 'early' }] }]);
      await (await Log.findById(9).populate({ path: 'events.other', strictPopulate: false })).save();
      await User.softDelete({ _id: 2 });
      declare(Log, fields);
      Log.recompileSchema();
      return { User, Log };
    }

    test('autopopulate', async () => {
      const { Log } = await logs({ user: ref('User', { autopopulate: true }) });
      await Log.create({ _id: 1, events: [1, 2].map((user) => ({ kind: 'Visit', user })) });
      const log = await Log.findById(1);
      expect(json(log).events.map(({ user }) => user)).toEqual([ann, null]);
      log.events.unshift({ note: 'first' });
      await log.save();
      expect((await stored(Log, 1)).events.map(({ user }) => user)).toEqual([undefined, 1, 2]);
    });

    test('populate-field', async () => {
      const { Log } = await logs({ userId: ref('User', { populateField: 'user' }) });
      await Log.create({ _id: 1, events: [{ kind: 'Visit', userId: 1 }] });
      expect(json(await Log.findById(1).populate('events.user')).events[0]).toMatchObject({ userId: 1, user: ann });
    });

    test('denormalized-ref', async () => {
      const { Log } = await logs({ user: new Schema({ _id: ref('User'), name: String }) });
      await Log.create({ _id: 1, events: [{ kind: 'Visit', user: { _id: 1, name: 'Ann' } }] });
      expect(json(await Log.findById(1).populate('events.user')).events[0].user).toEqual(ann);
    });

    test('soft-delete', async () => {
      const { User, Log } = await logs({ user: ref('User', { onSoftDelete: 'restrict' }) });
      await Log.create({ _id: 1, events: [{ kind: 'Visit', user: 1 }] });
      await expect(User.softDelete({ _id: 1 })).rejects.toMatchObject({ code: 'RESTRICTED' });
    });

    test('dereference', async () => {
      const user = ref('User', { dereference: { copy: ['name'] } });
      const { User, Log } = await logs({ user, name: { type: String, required: true } });
      await Log.insertMany([{ _id: 1, events: [{ kind: 'Visit', user: 1 }] }]);
      expect((await stored(Log, 1)).events[0].name).toBe('Ann');
      await User.updateOne({ _id: 1 }, { name: 'Anna' });
      expect((await stored(Log, 1)).events[0].name).toBe('Anna');
    });
  });
});
