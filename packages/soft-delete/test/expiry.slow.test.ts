import { setTimeout } from 'node:timers/promises';
import mongoose from 'mongoose';
import { startOwnServer } from '../../../test/server';
import { idsOf, softSchema, stored } from './support';

it('has the server remove deleted documents that are old enough, and never live ones', async () => {
  const server = await startOwnServer({ members: 0, args: ['--setParameter', 'ttlMonitorSleepSecs=1'] });
  const connection = mongoose.createConnection(server.uri);
  try {
    const User = connection.model('User', softSchema({}, { expires: '1d' }));
    const Note = connection.model('Note', softSchema({}, { expires: '1d', fields: { flag: false } }));
    const values = { live: true, deleted: false };
    const Key = connection.model('Key', softSchema({}, { expires: '1d', fields: { flag: 'active' }, values }));
    await Promise.all([User.init(), Note.init(), Key.init()]);
    const deletedAt = new Date(0);
    await User.collection.insertMany([
      { _id: 'live', isDeleted: false, deletedAt },
      { _id: 'unflagged', deletedAt },
      { _id: 'recent' },
      { _id: 'old', isDeleted: true, deletedAt },
    ]);
    await Note.collection.insertMany([
      { _id: 'live', deletedAt: null },
      { _id: 'unflagged' },
      { _id: 'recent' },
      { _id: 'old', deletedAt },
    ]);
    await Key.collection.insertMany([
      { _id: 'live', active: true, deletedAt },
      { _id: 'unflagged', deletedAt },
      { _id: 'recent' },
      { _id: 'old', active: false, deletedAt },
    ]);
    for (const model of [User, Note, Key]) await model.softDelete({ _id: 'recent' });
    for (const model of [User, Note, Key]) {
      while (await model.exists({ _id: 'old' }).withDeleted()) await setTimeout(100);
      expect(idsOf(await stored(model))).toEqual(['live', 'recent', 'unflagged']);
    }
  } finally {
    await connection.close();
    await server.stop();
  }
});
