import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useFolders } from '../install/projects';
import { mongooseMajor } from '../support/database';
import { compilerOptions, root } from './compile';
import { PLUGINS, TYPED_WITH_NO_PLUGIN, TYPED_WITH_PLUGINS, typeTestsOf } from './files';

const TSC = join(root, 'node_modules/typescript-newest/bin/tsc');
const IMPORT_OF_TYPED = join(root, 'packages/typed/test/import.ts');
const newFolder = useFolders();

/** A type that stalls the compiler fails the test. The native compiler is a child of `TSC`, so their group is ended. */
async function compileWithNewest(files: string[], options = {}) {
  const config = join(newFolder(), 'tsconfig.json');
  const settings = { ...compilerOptions(), skipLibCheck: true, ...options };
  writeFileSync(config, JSON.stringify({ files, compilerOptions: settings }));
  const child = spawn(process.execPath, [TSC, '--project', config, '--checkers', '1'], { detached: true });
  const timer = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), 100_000);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  const [code] = await once(child, 'close').finally(() => clearTimeout(timer));
  return { code, output };
}

const PASSED = { code: 0, output: '' };
const ofAllPlugins = PLUGINS.flatMap(typeTestsOf);

describe('under the newest TypeScript', () => {
  test.each([
    ['the plugins', ofAllPlugins],
    ['typed and the plugins', [...ofAllPlugins, ...TYPED_WITH_PLUGINS]],
    ...PLUGINS.map((plugin) => [`${plugin} beside typed alone`, [...typeTestsOf(plugin), IMPORT_OF_TYPED]]),
  ])('the type tests of %s hold', async (_name, files) => {
    expect(await compileWithNewest(files)).toEqual(PASSED);
  });

  test('the type tests of typed with no plugin hold, on the oldest release of this Mongoose too', async () => {
    expect(await compileWithNewest([TYPED_WITH_NO_PLUGIN])).toEqual(PASSED);
    expect(await compileWithNewest([TYPED_WITH_NO_PLUGIN], compilerOptions(`mongoose${mongooseMajor}-floor`))).toEqual(
      PASSED,
    );
  });

  test('a type error is reported', async () => {
    const file = join(newFolder(), 'wrong.mts');
    writeFileSync(file, 'export const count: number = "1";');
    expect((await compileWithNewest([file])).output).toContain("Type 'string' is not assignable to type 'number'");
  });
});
