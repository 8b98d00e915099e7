import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, root, SLOW } from '../install/processes';
import { asInCheckout, install, pack, useFolders } from '../install/projects';
import { databaseUri } from '../server/database-uri';
import { useDatabase } from '../support/database';
import { OUTPUTS } from './outputs';

jest.setTimeout(SLOW);

const examples = join(root, 'examples');
const entries = readdirSync(examples).filter((entry) => entry !== 'README.md');
// The Next.js app has an install and a test of its own.
const programs = entries.filter((entry) => entry !== 'nextjs');
const names = programs.map((entry) => entry.replace(/\.mts$/, ''));

const readme = readFileSync(join(examples, 'README.md'), 'utf8');
/** The app gets only what the README tells a user to install. */
const alsoNeeded = [...readme.matchAll(/`npm install (.*?)`/g)].flatMap(([, list]) => list.split(' '));

const db = useDatabase();
const newFolder = useFolders();
let project;
let errors;

beforeAll(async () => {
  project = await install(newFolder(), {
    ...(await pack(newFolder())),
    ...asInCheckout(...alsoNeeded),
  });
  for (const entry of programs) project.copy(join(examples, entry), join('src', entry));
  [errors] = await project.compile({
    include: ['src'],
    compilerOptions: { outDir: 'out', experimentalDecorators: true, emitDecoratorMetadata: true },
  });
});

describe('copied into an app', () => {
  test('the examples compile under strict', () => expect(errors).toEqual([]));

  test.each(names)('%s prints what it should, and no warning', async (name) => {
    const file = entries.includes(name) ? `out/${name}/main.mjs` : `out/${name}.mjs`;
    const env = { MONGODB_URI: databaseUri(process.env.MONGODB_URI, db.connection.name) };
    const { stdout, ...end } = await attempt(process.execPath, [file], { cwd: project.folder, env });

    expect(end).toEqual({ code: 0, stderr: '' });
    expect(stdout.trimEnd().split('\n')).toEqual(OUTPUTS[name]);
    expect(await db.connection.listCollections()).not.toHaveLength(0);
  });
});

test('the README lists every example', () => {
  const listed = readme.matchAll(/^\| \[`.*?`\]\((.*?)\)/gm);
  expect([...listed].map(([, entry]) => entry).sort()).toEqual([...entries].sort());
});
