import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { programsOf } from '../support/markdown';
import { compile, root } from './compile';

const plugins = readdirSync(join(root, 'packages')).filter((name) => name !== 'core');
const filesIn = (folder, ending) =>
  readdirSync(join(root, folder))
    .filter((file) => file.endsWith(ending))
    .map((file) => join(root, folder, file));

const typeTestsOf = (plugin) =>
  filesIn(`packages/${plugin}/test/types`, 'ts').map((file) => [file, readFileSync(file, 'utf8')]);
const examplesIn = (doc) => programsOf(doc).map((program, index) => [`${doc}.${index}.mts`, program]);

function expectToCompile(sources) {
  expect(sources).not.toHaveLength(0);
  expect(compile(Object.fromEntries(sources))).toEqual([]);
}

describe.each(plugins)('%s alone', (plugin) => {
  test('passes its type tests', () => expectToCompile(typeTestsOf(plugin)));
  test('has docs that compile', () => expectToCompile(filesIn(`packages/${plugin}`, '.md').flatMap(examplesIn)));
});

test('the type tests hold with all five imported', () => expectToCompile(plugins.flatMap(typeTestsOf)));

test('the root docs compile', () =>
  expectToCompile([...filesIn('.', '.md'), ...filesIn('docs', '.md')].flatMap(examplesIn)));

test('a type error is reported with its line', () => {
  expect(compile({ [join(root, 'wrong.mts')]: '\nexport const count: number = "1";' })).toEqual([
    "wrong.mts:2 Type 'string' is not assignable to type 'number'.",
  ]);
});
