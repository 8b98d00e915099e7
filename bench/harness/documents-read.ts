import type { Connection } from 'mongoose';

/** How many stored documents the server examines while `action` runs, as its profiler counts them. */
export async function documentsRead(connection: Connection, action: () => PromiseLike<unknown>): Promise<number> {
  const db = connection.db!;
  await db.setProfilingLevel('all');
  await action();
  await db.setProfilingLevel('off');
  const profile = db.collection<{ docsExamined?: number }>('system.profile');
  const commands = await profile.find().toArray();
  await profile.drop();
  return commands.reduce((sum, { docsExamined = 0 }) => sum + docsExamined, 0);
}
