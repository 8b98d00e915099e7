import { existsSync } from 'node:fs';
import mongoose from 'mongoose';
import { startNode, TSX } from '../install/processes';

const PROGRAM = `require('./test/server').startServer().then(({ uri }) => console.log(uri))`;

async function describeServer(uri) {
  const connection = await mongoose.createConnection(uri).asPromise();
  try {
    const admin = connection.getClient().db('admin');
    const { pid, repl } = await admin.command({ serverStatus: 1 });
    const { parsed } = await admin.command({ getCmdLineOpts: 1 });
    return { pid: Number(pid), members: repl.hosts, files: parsed.storage.dbPath };
  } finally {
    await connection.close();
  }
}

test.each(['SIGINT', 'SIGTERM'])(
  '%s stops the mongod that a process started, and removes its files',
  async (signal) => {
    const { child, ended, printed } = startNode([...TSX, '--eval', PROGRAM], { env: { MONGODB_URI: '' } });
    let server;
    try {
      server = await describeServer((await printed(/(mongodb:\S+)\n/))[1]);
      expect(server.members).toEqual([expect.stringMatching(/^127\.0\.0\.1:/)]);
      expect([process.kill(server.pid, 0), existsSync(server.files)]).toEqual([true, true]);
    } finally {
      child.kill(signal);
    }

    expect(await ended).toEqual({ code: null, signal });
    expect(() => process.kill(server.pid, 0)).toThrow('ESRCH');
    expect(existsSync(server.files)).toBe(false);
  },
);
