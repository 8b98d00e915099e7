import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root, run, SLOW, startNode } from '../install/processes';
import { useFolders } from '../install/projects';
import { databaseUri } from '../server/database-uri';
import { useDatabase } from '../support/database';

jest.setTimeout(SLOW);

const env = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' };
const example = join(root, 'examples/nextjs');

const db = useDatabase();
const newFolder = useFolders();
let app;
let server;

// One build serves all tests: the example, and beside it a page and a route that import their models one by one.
beforeAll(async () => {
  const clone = newFolder();
  app = join(clone, 'examples/nextjs');
  cpSync(example, app, { recursive: true, filter: (file) => !['node_modules', '.next'].includes(basename(file)) });
  cpSync(join(__dirname, 'apps/nextjs'), app, { recursive: true });
  symlinkSync(join(root, 'packages'), join(clone, 'packages'));
  await run('npm', ['ci', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund'], { cwd: app, env });
  await run('npm', ['run', 'build'], { cwd: app, env });
});

afterEach(async () => {
  server?.child.kill();
  const output = (await server?.ended)?.output ?? '';
  server = undefined;
  expect(output).not.toMatch(/Warning|Error/);
});

/** Starts a new process, in which no model is registered yet, and gives a function that sends it a request. */
async function start() {
  const args = [join(app, 'node_modules/next/dist/bin/next'), 'start', app, '--hostname', '127.0.0.1', '--port', '0'];
  server = startNode(args, { env: { ...env, MONGODB_URI: databaseUri(process.env.MONGODB_URI, db.connection.name) } });
  const [, origin] = await server.printed(/(http:\/\/127\.0\.0\.1:\d+)[^]*Ready/);
  return async (method, path, body?) => {
    const response = await fetch(origin + path, { method, body: body && JSON.stringify(body) });
    expect([method, path, response.status]).toEqual([method, path, 200]);
    return path.startsWith('/api') ? response.json() : response.text();
  };
}

describe.each(['page', 'route'])('with the %s requested first', (first) => {
  test('the example joins, copies and cascades', async () => {
    const request = await start();
    if (first === 'page') await request('GET', '/');
    const { post, comments } = await request('POST', '/api/posts', { title: 'Hello', comments: ['Kept', 'Spam'] });
    expect(comments[0]).toMatchObject({ postTitle: 'Hello', post: { title: 'Hello' } });
    expect(await request('GET', '/')).toContain('<li>Hello</li>');

    await db.connection.collection('comments').updateOne({ text: 'Spam' }, { $set: { isDeleted: true } });
    await request('PATCH', `/api/posts/${post._id}`, { title: 'Goodbye' });
    expect(await request('GET', '/api/posts')).toMatchObject([{ comments: [{ text: 'Kept', postTitle: 'Goodbye' }] }]);

    expect((await request('DELETE', `/api/posts/${post._id}`)).cascaded).toEqual({ Comment: 1 });
    expect(await request('GET', '/')).toContain('<ul></ul>');
  });

  test('models that different bundles registered work together', async () => {
    const request = await start();
    if (first === 'page') await request('GET', '/split');
    expect(await request('POST', '/api/split')).toMatchObject({
      scanned: 2,
      stale: 0,
      replies: [{ _id: 1, articleTitle: 'New' }],
      cascaded: { Reply: 1 },
      isOwnError: true,
    });
    expect(await request('GET', '/split')).toContain('0 live articles');
  });
});

test("the example's lockfile names no registry", () => {
  expect(readFileSync(join(example, 'package-lock.json'), 'utf8')).not.toMatch(/"resolved": "(?!file:)/);
});
