import type { Connection } from 'mongoose';

const COUNTED = ['find', 'aggregate', 'count', 'distinct', 'insert', 'update', 'delete', 'findAndModify'];

async function commandsSoFar(connection: Connection): Promise<number> {
  const { metrics } = await connection.getClient().db('admin').command({ serverStatus: 1 });
  return COUNTED.reduce((sum, name) => sum + Number(metrics.commands[name].total), 0);
}

/** Asks the server, which must have no other users. Command monitoring would parse each reply twice and skew the times. */
export async function countCommands(connection: Connection, action: () => Promise<unknown>): Promise<number> {
  const before = await commandsSoFar(connection);
  await action();
  return (await commandsSoFar(connection)) - before;
}
