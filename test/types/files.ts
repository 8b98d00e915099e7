import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './compile';

export const PLUGINS = readdirSync(join(root, 'packages')).filter((name) => name !== 'core' && name !== 'typed');

export const filesIn = (folder: string, ending: string) =>
  readdirSync(join(root, folder))
    .filter((file) => file.endsWith(ending))
    .map((file) => join(root, folder, file));

export const typeTestsOf = (name: string) => filesIn(`packages/${name}/test/types`, 'ts');

/** An import changes Mongoose's types for the whole program, so this file is compiled with no other. */
export const TYPED_WITH_NO_PLUGIN = join(root, 'packages/typed/test/no-plugin.ts');

export const TYPED_WITH_PLUGINS = [...typeTestsOf('typed'), ...filesIn('packages/typed/test/programs', '.ts')];
