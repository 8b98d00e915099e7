import { setTimeout } from 'node:timers/promises';
import mongoose from 'mongoose';
import { startOwnServer } from '../../../test/server';
import { idsOf, softSchema, stored } from './support';

it('has the server remove deleted documents that are old enough, and never live ones', async () => {
  const server = await startOwnServer({ members: 0, args: ['--setParameter', 'ttlMonitorSleepSecs=1'] });
  const connection = mongoose.createConnection(server.uri);
  try {
    const User = connection.model('User', softSchema({}, { expires: '1d' }));
    await User.init();
    const deletedAt = new Date(0);
    await User.collection.insertMany([
      { _id: 'live', isDeleted: false, deletedAt },
      { _id: 'unflagged', deletedAt },
      { _id: 'recent' },
      { _id: 'old', isDeleted: true, deletedAt },
    ]);
    await User.softDelete({ _id: 'recent' });
    while (await User.exists({ _id: 'old' }).withDeleted()) await setTimeout(100);
    expect(idsOf(await stored(User))).toEqual(['live', 'recent', 'unflagged']);
  } finally {
    await connection.close();
    await server.stop();
  }
});
