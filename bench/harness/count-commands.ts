import { createRequire } from 'node:module';

type Send = (namespace: unknown, command: object, ...rest: unknown[]) => unknown;

const COUNTED = ['find', 'aggregate', 'count', 'distinct', 'insert', 'update', 'delete', 'findAndModify'];

const fromMongoose = createRequire(createRequire(__filename).resolve('mongoose'));
const { Connection } = fromMongoose('mongodb/lib/cmap/connection') as { Connection: { prototype: { command: Send } } };

/**
 * Counts the reads and writes that this process sends during an action. Command monitoring would parse every reply
 * twice and so skew the times, and the server's own counters include its internal work.
 */
export async function countCommands(action: () => Promise<unknown>): Promise<number> {
  const { command: send } = Connection.prototype;
  let sent = 0;
  Connection.prototype.command = function (namespace, command, ...rest) {
    if (COUNTED.includes(Object.keys(command)[0]!)) sent++;
    return send.call(this, namespace, command, ...rest);
  };
  try {
    await action();
  } finally {
    Connection.prototype.command = send;
  }
  return sent;
}
