import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mongooseMajor } from '../support/database';
import { programsOf } from '../support/markdown';
import { compile, root } from './compile';
import { filesIn, PLUGINS, TYPED_WITH_NO_PLUGIN, TYPED_WITH_PLUGINS, typeTestsOf } from './files';

const read = (file) => [file, readFileSync(file, 'utf8')];
const examplesIn = (doc) => programsOf(doc).map((program, index) => [`${doc}.${index}.mts`, program]);

function expectToCompile(sources) {
  expect(sources).not.toHaveLength(0);
  expect(compile(Object.fromEntries(sources))).toEqual([]);
}

const docsOf = (name) => filesIn(`packages/${name}`, '.md').flatMap(examplesIn);
const ofAllPlugins = PLUGINS.flatMap(typeTestsOf);

describe.each(PLUGINS)('%s alone', (plugin) => {
  test('passes its type tests', () => expectToCompile(typeTestsOf(plugin).map(read)));
  test('has docs that compile', () => expectToCompile(docsOf(plugin)));
});

test('the type tests hold with all five imported', () => expectToCompile(ofAllPlugins.map(read)));

describe('typed', () => {
  test('passes its type tests with no plugin', () => expectToCompile([read(TYPED_WITH_NO_PLUGIN)]));
  test('has docs that compile', () => expectToCompile(docsOf('typed')));

  test('refuses a wrong value in create() and in a filter on Mongoose 9', () => {
    const lines = [
      "import { Band } from './packages/typed/test/programs/models';",
      "void Band.create({ name: 'Wings', agent: true });",
      'void Band.create([{ name: 5 }]);',
      'void Band.find({ lead: true });',
    ];
    const errors = compile({ [join(root, 'wrong.ts')]: lines.join('\n') });
    expect(errors.map((error) => error.split(' ')[0])).toEqual(
      mongooseMajor === 8 ? [] : ['wrong.ts:2', 'wrong.ts:3', 'wrong.ts:4'],
    );
  });

  test("passes its type tests, leaves the plugins' true, and names each mistake", () => {
    const sources = Object.fromEntries([...ofAllPlugins, ...TYPED_WITH_PLUGINS].map(read));
    const mistakes = 'packages/typed/test/types/mistakes.ts';
    const text = sources[join(root, mistakes)];
    const wanted = text.split('\n').flatMap((line, index) => {
      const words = /^\/\/ @ts-expect-error (.*)/.exec(line)?.[1];
      return words ? [{ place: `${mistakes}:${index + 2} `, words }] : [];
    });

    const errors = compile({ ...sources, [join(root, mistakes)]: text.replaceAll('@ts-expect-error', '') });

    const errorsAt = (place) => errors.filter((error) => error.startsWith(place)).join('\n');
    expect(errors.filter((error) => !wanted.some(({ place }) => error.startsWith(place)))).toEqual([]);
    expect(wanted).not.toHaveLength(0);
    expect(wanted.map(({ place }) => errorsAt(place))).toEqual(
      wanted.map(({ words }) => expect.stringContaining(words)),
    );
  });
});

test('the root docs compile', () =>
  expectToCompile([...filesIn('.', '.md'), ...filesIn('docs', '.md')].flatMap(examplesIn)));

test('a type error is reported with its line', () => {
  expect(compile({ [join(root, 'wrong.mts')]: '\nexport const count: number = "1";' })).toEqual([
    "wrong.mts:2 Type 'string' is not assignable to type 'number'.",
  ]);
});
