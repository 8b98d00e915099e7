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

test.each([
  { cause: 'SIGINT', signal: 'SIGINT', toGroup: false },
  { cause: 'SIGTERM', signal: 'SIGTERM', toGroup: false },
  { cause: "Ctrl+C, which signals a terminal's whole process group,", signal: 'SIGINT', toGroup: true },
])('$cause quietly stops the mongod that was started, and removes its files', async ({ signal, toGroup }) => {
  const options = { env: { MONGODB_URI: '' }, detached: toGroup };
  const { child, ended, printed } = startNode([...TSX, '--eval', PROGRAM], options);
  const [line, uri] = await printed(/(mongodb:\S+)\n/);
  let server;
  try {
    server = await describeServer(uri);
    expect(server.members).toEqual([expect.stringMatching(/^127\.0\.0\.1:/)]);
    expect([process.kill(server.pid, 0), existsSync(server.files)]).toEqual([true, true]);
  } finally {
    process.kill(toGroup ? -child.pid : child.pid, signal);
  }

  expect(await ended).toEqual({ code: null, signal, output: line });
  expect(() => process.kill(server.pid, 0)).toThrow('ESRCH');
  expect(existsSync(server.files)).toBe(false);
});
