import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import mongoose from 'mongoose';
import { databaseUri } from '../server/database-uri';
import { useDatabase } from '../support/database';
import { codeBlocks } from '../support/markdown';
import { expectCommandLineToWork } from './command-line';
import { SLOW, TSX } from './processes';
import { install, pack, PLUGINS, readJson, useFolders } from './projects';
import { expectToLoad } from './ways-to-load';

jest.setTimeout(SLOW);

const README_PRINTS = {
  autopopulate: /lead: \{[^}]*name: 'Singer'[^]*lead: \{[^}]*name: 'Singer'[^]*lead: new ObjectId/,
  'denormalized-ref': /^Ada ada@example\.com\ntrue\n$/,
  dereference: /^Dr\. No by I\. Fleming\n$/,
  'populate-field': /^Ada true\n$/,
  'soft-delete': /^0\n1\n1\n$/,
  typed: /^Ada\n$/,
};

const db = useDatabase();
const newFolder = useFolders();
let tarballs;
beforeAll(async () => {
  tarballs = await pack(newFolder());
});

describe.each(PLUGINS)('the tarball of %s', (plugin) => {
  const name = `@mongoose-suite/${plugin}`;
  let project;
  beforeAll(async () => {
    project = await install(newFolder(), { [name]: tarballs[name] });
  });

  test('installs beside this Mongoose with no sibling and no other peer', () => {
    const modules = join(project.folder, 'node_modules');
    expect(readdirSync(join(modules, '@mongoose-suite'))).toEqual([plugin]);
    expect(readdirSync(join(modules, name)).sort()).toEqual([
      'LICENSE',
      'README.md',
      'REFERENCE.md',
      'dist',
      'package.json',
    ]);
    expect(Object.keys(readJson(modules, name, 'package.json').peerDependencies)).toEqual(['mongoose']);
    expect(readJson(modules, 'mongoose/package.json').version).toBe(mongoose.version);
  });

  test('runs the first example of its README', async () => {
    const [{ code }] = codeBlocks(join(project.folder, 'node_modules', name, 'README.md'), 'ts');
    project.write('readme.mts', code);
    const MONGODB_URI = databaseUri(process.env.MONGODB_URI, db.connection.name);

    expect(await project.node([...TSX, 'readme.mts'], { MONGODB_URI })).toMatch(README_PRINTS[plugin]);
    expect(await db.connection.listCollections()).not.toHaveLength(0);
  });

  test('loads by require, by import and from strict TypeScript', () =>
    expectToLoad(project, '@mongoose-suite/', [plugin]));

  if (plugin === 'dereference') {
    test('has a working command line', () => expectCommandLineToWork(project, name, db.connection));
  }
});
