import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { useDatabase } from '../support/database';
import { expectCommandLineToWork } from './command-line';
import { root, run, SLOW } from './processes';
import { install, PLUGINS, readJson, useFolders } from './projects';
import { expectToLoad } from './ways-to-load';

jest.setTimeout(SLOW);

const db = useDatabase();
const newFolder = useFolders();
let project;

/** A repository of the working tree as it is now, so that what is not committed yet is tested too. */
async function commitWorkingTree(folder) {
  const listed = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  const files = listed.split('\0').filter((file) => file && existsSync(join(root, file)));
  for (const file of files) cpSync(join(root, file), join(folder, file));
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  const git = (...args) => run('git', [...settings.flatMap((each) => ['-c', each]), ...args], { cwd: folder });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-verify', '--message', 'Working tree');
  return `git+${pathToFileURL(folder)}`;
}

beforeAll(async () => {
  project = await install(newFolder(), { 'mongoose-suite': await commitWorkingTree(newFolder()) });
});

describe('the repository, installed by git URL', () => {
  test('gives all five plugins and the worker', () => expectToLoad(project, 'mongoose-suite/', PLUGINS));

  test('has a working command line', () =>
    expectCommandLineToWork(project, 'mongoose-suite/dereference', db.connection));

  test('brings no source and no tests', () => {
    const files = readdirSync(join(project.folder, 'node_modules/mongoose-suite'), { recursive: true });
    expect(files).toContain(join('packages/autopopulate/dist/index.js'));
    expect(files.filter((file) => /\b(src|test)\b/.test(file))).toEqual([]);
  });

  test.each(PLUGINS)('depends on what %s depends on', (plugin) => {
    const { dependencies = {}, peerDependencies } = readJson(root, 'packages', plugin, 'package.json');
    const installed = readJson(project.folder, 'node_modules/mongoose-suite/package.json');
    expect(installed).toMatchObject({ dependencies, peerDependencies });
  });
});
