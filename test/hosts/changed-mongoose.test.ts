import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, run, SLOW } from '../install/processes';
import { useFolders } from '../install/projects';
import { databaseUri } from '../server/database-uri';
import { mongooseMajor, useDatabase } from '../support/database';

jest.setTimeout(SLOW);

const installed = join(root, 'node_modules', mongooseMajor === 8 ? 'mongoose8' : 'mongoose');

const db = useDatabase();
const newFolder = useFolders();

/** A copy of Mongoose in which `pattern` is replaced, in the files whose path ends in `only`. */
function changedCopy(pattern?: RegExp, replacement = '', only = '.js') {
  const copy = join(newFolder(), 'project/mongoose');
  mkdirSync(copy, { recursive: true });
  for (const entry of ['lib', 'index.js', 'package.json']) {
    cpSync(join(installed, entry), join(copy, entry), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(dirname(copy), 'node_modules'));
  if (existsSync(join(installed, 'node_modules'))) symlinkSync(join(installed, 'node_modules'), `${copy}/node_modules`);
  if (!pattern) return copy;
  const files = readdirSync(copy + '/lib', { recursive: true }).map((file) => `lib/${file}`);
  const changed = [...files, 'package.json'].filter((file) => {
    const text = file.endsWith(only) ? readFileSync(join(copy, file), 'utf8') : '';
    if (text.search(pattern) < 0) return false;
    writeFileSync(join(copy, file), text.replace(pattern, replacement));
    return true;
  });
  expect(changed).not.toEqual([]);
  return copy;
}

async function runOn(copy) {
  const env = { MONGODB_URI: databaseUri(process.env.MONGODB_URI, db.connection.name) };
  return JSON.parse(await run(process.execPath, [join(__dirname, 'apps/changed-mongoose.cjs'), copy], { env }));
}

async function expectRefusal(copy, text) {
  const { results, before, after } = await runOn(copy);
  const refusal = { error: 'UNSUPPORTED_MONGOOSE', message: expect.stringContaining(text) };
  // A read may get ahead of the verdict on another kind of operation, and is then right.
  for (const [call, result] of Object.entries(results)) {
    expect([call, result]).toEqual([call, result?.error ? refusal : unchanged.results[call]]);
  }
  expect(results.model ?? results.updateOne).toEqual(refusal);
  expect(after).toEqual(before);
}

let unchanged;
beforeAll(async () => {
  unchanged = await runOn(changedCopy());
});

test('an unchanged copy works', () => {
  const { results, after } = unchanged;
  const read = { author: { name: 'Old' }, editor: { name: 'Old' }, likes: [{ name: 'Old' }] };
  expect(Object.values(results).filter((result) => result?.error)).toEqual([]);
  expect(results).toMatchObject({ purge: { purgedCount: 0 }, find: [{ _id: 1 }], load: [read], cursor: [read] });
  expect(after[1].filter(({ authorName }) => authorName === 'New').map(({ _id }) => _id)).toEqual([3, 4, 5, 6, 7]);
  expect(after[1][8]).toMatchObject({ _id: 9, likes: [1] });
});

describe('nothing is written, and no result is wrong, where', () => {
  test.each([
    ['queries use the collection of the model', /this\.mongooseCollection\.(?=\w+\()/g, 'this.model.collection.'],
    ['deleteMany() alone does', /this\.mongooseCollection\.(?=deleteMany)/g, 'this.model.collection.'],
    [
      'exec() takes its step from the prototype',
      /await (_?this)\[thunk\]\(\)/,
      'await Query.prototype[thunk].call($1)',
    ],
    ['bulkWrite() uses the public collection', /\$__collection(?=\.bulkWrite)/g, 'collection'],
    ['bulkWrite() runs no hooks', /execPre\('bulkWrite'/, "execPre('other'"],
    ['insertMany() uses the public collection', /\$__collection(?=\.insertMany)/g, 'collection'],
    ['save() does', /this\[modelCollectionSymbol\](?=\.(updateOne|insertOne))/g, 'this.collection'],
    ['cursors run the hooks of the schema', /model\.hooks(?=\.execPre)/, 'model.schema.s.hooks.filter(() => false)'],
  ])('%s', (_change, pattern, replacement) => expectRefusal(changedCopy(pattern, replacement), 'has changed its'));

  test.each([
    ...['_find', '$__collection', '$toObject', 'mongooseCollection', '_queryMiddleware', '_applyPaths'],
    ...['_castUpdate', '_doc', '$__delta', 'selected', 'saveOptions', 'mongoose#Model#collection'],
  ])('%s is renamed', (name) => {
    const word = new RegExp(`(?<![\\w$/])${name.replace('$', '\\$')}(?![\\w$])`, 'g');
    return expectRefusal(changedCopy(word, '$&Renamed'), name);
  });

  test('Mongoose is older than 8.10', () =>
    expectRefusal(changedCopy(/(?<="version": ")[^"]+/, '8.9.5', 'package.json'), '8.10 or later, and this is 8.9.5'));
});
