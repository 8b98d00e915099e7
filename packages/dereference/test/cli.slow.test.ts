import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { startOwnServer } from '../../../test/server';
import { useDatabase } from '../../../test/support/database';
import { newId, until } from './support/library';

const db = useDatabase();
const app = mkdtempSync(join(tmpdir(), 'dereference app '));
const installed = join(app, 'node_modules/@mongoose-suite/dereference');
const manifest = () => JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));

const MODELS = `
mongoose.plugin(dereference);
console.log('loading the models');
setInterval(() => {}, 1000);
const { Schema } = mongoose;
const shout = { from: ['name'], compute: ({ name }) => name.toUpperCase() };
const author = (origin) => ({ type: Schema.Types.ObjectId, ref: 'Author', dereference: { copy: { authorName: origin } } });
mongoose.model('Author', new Schema({ name: String }));
mongoose.model('Book', new Schema({ author: author('name'), authorName: String }));
mongoose.model('Poster', new Schema({ author: author(shout), authorName: String }));
`;
const COMMON_JS = `const mongoose = require('mongoose');\nconst dereference = require('@mongoose-suite/dereference');${MODELS}`;
const ES_MODULE = `import mongoose from 'mongoose';\nimport dereference from '@mongoose-suite/dereference';${MODELS}await null;\n`;
const asOnWindows = (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;

const FILES = {
  'models.cjs': COMMON_JS,
  'models.mjs': ES_MODULE,
  'my models #1/saved on windows.cjs': asOnWindows(COMMON_JS),
  'my models #1/saved on windows.mjs': asOnWindows(ES_MODULE),
  'connects.cjs': `${COMMON_JS}mongoose.connect(process.env.OWN_URI);`,
  'own-connection.cjs': COMMON_JS.replaceAll('mongoose.model', 'connection.model').replace(
    'const { Schema }',
    'const connection = mongoose.createConnection();\nconst { Schema }',
  ),
  'utf16.cjs': Buffer.from(`\uFEFF${COMMON_JS}`, 'utf16le'),
  'throws.cjs': `throw new Error('no config at mongodb://me:s3cret@localhost/app\\nsecond line');`,
  'rollups.cjs': `${COMMON_JS}mongoose.model('Shelf', new Schema({ books: { type: Number, rollup: { ref: 'Book', foreignField: 'author', count: true } } }));`,
  'empty.cjs': '',
  'misspelt.cjs': COMMON_JS.replace(`author('name')`, `author('nme')`),
};

/** Unpacks the tarball as npm would, beside this project's Mongoose and only the dependencies that it declares. */
beforeAll(() => {
  const packed = execFileSync('npm', ['pack', '--json', '--ignore-scripts', '--pack-destination', app], {
    cwd: join(__dirname, '..'),
  });
  mkdirSync(installed, { recursive: true });
  execFileSync('tar', [
    '-xzf',
    join(app, JSON.parse(String(packed))[0].filename),
    '-C',
    installed,
    '--strip-components',
    '1',
  ]);
  const { dependencies, bin } = manifest();
  symlinkSync(dirname(require.resolve('mongoose')), join(app, 'node_modules/mongoose'));
  for (const name of Object.keys(dependencies))
    symlinkSync(join(__dirname, '../../../node_modules', name), join(app, 'node_modules', name));
  mkdirSync(join(app, 'node_modules/.bin'));
  for (const [name, file] of Object.entries(bin))
    symlinkSync(join(installed, file), join(app, 'node_modules/.bin', name));
  mkdirSync(join(app, 'my models #1'));
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(app, name), text);
});
afterAll(() => rmSync(app, { recursive: true }));

const uriOf = ({ name }) => process.env.MONGODB_URI.replace(/^([^/]*\/\/[^/?]*)\/?[^?]*/, `$1/${name}`);

function launch(args, env = {}) {
  const child = spawn(join(app, 'node_modules/.bin/mongoose-dereference'), args, {
    cwd: app,
    env: { ...process.env, MONGODB_URI: uriOf(db.connection), ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

const run = (args, env) => launch(args, env).ended;

async function spoil() {
  const [author, id] = [newId(), newId()];
  await db.connection.collection('authors').insertOne({ _id: author, name: 'Ian' });
  await db.connection.collection('books').insertMany([
    { _id: id, author, authorName: 'wrong' },
    { author, authorName: 'Ian' },
  ]);
  return { author, id };
}

const bookNames = () => db.connection.collection('books').distinct('authorName');

test.each(['models.cjs', 'models.mjs'])('check and repair work with %s', async (file) => {
  const { id } = await spoil();
  const stale = await run(['check', '--models', file]);
  expect(stale.code).toBe(1);
  expect(stale.stdout).toBe(
    `MODEL  ID                        PATH        STORED   SOURCE\nBook   ${id}  authorName  'wrong'  'Ian'\n\n2 scanned, 1 stale, 0 orphaned\n`,
  );
  expect(stale.stderr).toBe('loading the models\n');
  expect((await db.connection.listCollections()).map(({ name }) => name).sort()).toEqual(['authors', 'books']);
  expect(await db.connection.collection('books').indexes()).toHaveLength(1);

  const repaired = await run(['repair', '--models', file, '--json', '--uri', uriOf(db.connection)], {
    MONGODB_URI: '',
  });
  expect([repaired.code, await bookNames()]).toEqual([0, ['Ian']]);
  const samples = [{ model: 'Book', id: String(id), path: 'authorName', expected: 'Ian', actual: 'wrong' }];
  expect(JSON.parse(repaired.stdout)).toEqual({ scanned: 2, stale: 1, orphaned: 0, repaired: 1, samples });
  expect(await run(['check', '--models', file])).toMatchObject({ code: 0, stdout: '2 scanned, 0 stale, 0 orphaned\n' });
});

test.each([
  'my models #1/saved on windows.cjs',
  'my models #1/saved on windows.mjs',
  'connects.cjs',
  'own-connection.cjs',
])('%s is loaded, and --uri says which database', async (file) => {
  await spoil();
  const { code, stdout } = await run(['check', '--json', '--models', file], { OWN_URI: uriOf(db.another()) });
  expect([code, JSON.parse(stdout).stale]).toEqual([1, 1]);
});

test('check, repair and watch cover rollups', async () => {
  const { author: _id } = await spoil();
  const shelves = db.connection.collection('shelves');
  await shelves.insertOne({ _id });
  const flags = ['--models', 'rollups.cjs'];
  const stale = await run(['check', ...flags, '--model', 'Shelf']);
  expect([stale.code, stale.stdout]).toEqual([
    1,
    expect.stringMatching(/Shelf .* books +\(unset\) +2\n\n1 scanned, 1 stale/),
  ]);
  expect([(await run(['repair', ...flags])).code, await shelves.findOne()]).toEqual([0, { _id, books: 2 }]);
  expect(await db.connection.collection('books').indexes()).toHaveLength(1);

  const { child, output, ended } = launch(['watch', ...flags]);
  try {
    await until(() => output.stdout.includes('repaired') || child.exitCode !== null);
    await db.connection.collection('books').deleteOne({});
    await until(async () => (await shelves.findOne()).books === 1 || child.exitCode !== null);
  } finally {
    child.kill('SIGTERM');
  }
  expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('recheck: books has no pre-images') });
});

test('--model narrows it, and a repair that leaves stale copies says why and exits 1', async () => {
  await spoil();
  const { insertedId } = await db.connection.collection('authors').insertOne({});
  await db.connection.collection('posters').insertOne({ author: insertedId });
  const { code, stdout } = await run(['repair', '--models', 'models.cjs', '--model', 'Poster']);
  expect([code, await bookNames()]).toEqual([1, ['Ian', 'wrong']]);
  expect(stdout).toMatch(
    new RegExp(`compute failed for Author.*${insertedId}[^]*1 scanned, 1 stale, 0 orphaned, 0 repaired`),
  );
});

test('watch follows raw writes, and exits 0 on SIGTERM with its lease given up', async () => {
  await spoil();
  const { child, output, ended } = launch(['watch', '--models', 'models.mjs', '--json']);
  try {
    await until(() => output.stdout.includes('"repaired"') || child.exitCode !== null);
    await db.connection.collection('authors').updateOne({}, { $set: { name: 'raw' } });
    await until(async () => String(await bookNames()) === 'raw' || child.exitCode !== null);
  } finally {
    child.kill('SIGTERM');
  }
  const { code, stdout } = await ended;
  expect([
    code,
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).event)
      .slice(0, 3),
  ]).toEqual([0, ['active', 'repair', 'repaired']]);
  expect(await db.connection.collection('dereference_state').findOne()).toMatchObject({ owner: null });
});

test('--help and --version', async () => {
  expect(await run(['--version'])).toEqual({ code: 0, stdout: `${manifest().version}\n`, stderr: '' });
  expect(await run(['--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/check[^]*repair[^]*watch[^]*Exit codes/),
  });
  expect(await run([])).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('Usage') });
});

describe('one line and exit 2, with no stack trace and no password, for', () => {
  async function expectRefusal(args, message, env) {
    const { code, stdout, stderr } = await run(args, env);
    const line = stderr.replace('loading the models\n', '');
    expect({ code, stdout, line }).toEqual({ code: 2, stdout: '', line: expect.stringMatching(/^error: [^\n]+\n$/) });
    expect(line).toMatch(message);
    expect(line).not.toMatch(/s3c|ret\b/);
  }

  const check = ['check', '--models', 'models.cjs'];

  test.each([
    [['check'], /Give --models/],
    [['check', '--models', 'missing.cjs'], /no models file at missing.cjs/],
    [['check', '--models', '.'], /is not a file/],
    [['check', '--models', 'throws.cjs'], /throws.cjs failed to load: no config/],
    [['check', '--models', 'empty.cjs'], /empty.cjs declares no copies/],
    [['check', '--models', 'utf16.cjs'], /Save it as UTF-8/],
    [['check', '--models', 'misspelt.cjs'], /Book.author: Author stores no path 'nme'/],
    [[...check, '--model', 'Bok'], /'Bok' is not in the models file. Did you mean 'Book'\?/],
    [[...check, '--model', 'Author'], /'Author' declares no copies/],
    [[...check, '--urii=mongodb://me:s3cret@localhost'], /unknown option/],
    [[...check, '--uri', ''], /Give --uri/],
    [[...check, '--uri', 'mongodb://me:s3c/ret@localhost/app'], /connection string is not valid/],
    [[...check, '--uri', 'mongodb://me:s3c@ret@localhost/app'], /connection string is not valid/],
    [['watch', '--models', 'models.cjs', '--model', 'Book'], /Leave out --model/],
    [['chek'], /unknown command 'chek'.*check/],
  ])('%j', (args, message) => expectRefusal(args, message));

  test('a server that cannot be reached', async () => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    await expectRefusal(
      [...check, '--uri', `mongodb://me:s3cret@127.0.0.1:${server.address().port}/app`],
      /Cannot connect to MongoDB/,
    ).finally(() => server.close());
  });

  test('watch on a standalone server', async () => {
    const server = await startOwnServer({ members: 0 });
    await expectRefusal(['watch', '--models', 'models.cjs'], /need a replica set/, { MONGODB_URI: server.uri }).finally(
      () => server.stop(),
    );
  });
});

test('an app that imports only the plugin loads nothing of the worker or the command line', () => {
  const code = `
    require('@mongoose-suite/dereference');
    const text = () => Object.keys(require.cache).map((file) => require('fs').readFileSync(file, 'utf8')).join();
    const before = /\\.watch\\(|class Runner|commander/.test(text());
    const { startWorker } = require('@mongoose-suite/dereference/worker');
    import('@mongoose-suite/dereference/worker').then((esm) => console.log(before, /\\.watch\\(/.test(text()), esm.startWorker === startWorker));`;
  expect(
    spawnSync(process.execPath, ['-e', code], { cwd: app, encoding: 'utf8', env: { ...process.env, FORCE_COLOR: '0' } })
      .stdout,
  ).toBe('false true true\n');
});
