import mongoose from 'mongoose';
import { attempt, run, SLOW, startNode, TSX } from '../install/processes';
import { startOwnServer } from '../server';
import { databaseUri } from '../server/database-uri';
import { OUTPUTS } from './outputs';

jest.setTimeout(SLOW);

// With its `pre` script, the command could rebuild the packages that other test files are using.
const COMMAND = ['run', '--silent', '--ignore-scripts', 'example', '--'];

test('npm run example needs no server', async () => {
  const printed = await run('npm', [...COMMAND, 'nestjs'], { env: { MONGODB_URI: '' } });
  expect(printed.trimEnd().split('\n')).toEqual(OUTPUTS.nestjs);
});

test('an unknown name gets the list of names', async () => {
  const { code, stderr } = await attempt('npm', [...COMMAND, 'band']);
  expect(code).toBe(2);
  expect(stderr).toContain(`The names are ${Object.keys(OUTPUTS).join(', ')}.`);
});

describe("on the user's server", () => {
  let server;
  let connection;
  let env;

  async function databases() {
    const { databases } = await connection.listDatabases();
    return databases.map(({ name }) => name).filter((name) => !['admin', 'config', 'local'].includes(name));
  }

  async function expectOnlyTheUsersData() {
    expect(await databases()).toEqual(['shop']);
    expect(await connection.listCollections()).toMatchObject([{ name: 'books' }]);
    expect(await connection.collection('books').find().toArray()).toMatchObject([{ title: 'Mine' }]);
  }

  beforeAll(async () => {
    server = await startOwnServer();
    env = { MONGODB_URI: databaseUri(server.uri, 'shop') };
    connection = await mongoose.createConnection(env.MONGODB_URI).asPromise();
    await connection.collection('books').insertOne({ title: 'Mine' });
  });
  afterAll(async () => {
    await connection?.close();
    await server?.stop();
  });

  test('an example works in a database of its own, which then goes', async () => {
    const printed = await run('npm', [...COMMAND, 'books'], { env });
    expect(printed.trimEnd().split('\n')).toEqual(OUTPUTS.books);
    await expectOnlyTheUsersData();
  });

  test('stores --serve answers until SIGINT, and its database goes too', async () => {
    const { child, ended, printed } = startNode([...TSX, 'scripts/example.ts', 'stores', '--serve'], { env });
    try {
      const [, origin] = await printed(/Serving (http:\/\/127\.0\.0\.1:\d+)\//);
      const top = await fetch(`${origin}/stores/top`).then((response) => response.json());
      const statusOf = async (path, method = 'GET') => (await fetch(origin + path, { method })).status;

      expect(top).toMatchObject([{ name: 'Patisserie' }, { name: 'Deli' }]);
      expect(await statusOf('/reviews/no-id')).toBe(400);
      expect(await statusOf(`/reviews/${top[0]._id}`)).toBe(404);
      expect(await statusOf(`/stores/${top[0]._id}/reviews`, 'POST')).toBe(400);
      expect(await databases()).toHaveLength(2);
    } finally {
      child.kill('SIGINT');
      await ended;
    }
    await expectOnlyTheUsersData();
  });
});
