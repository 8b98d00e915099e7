import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';

const CORE = '@mongoose-suite/core/';

/** The `.ts` file that an import names, or `undefined` for a package that stays outside the bundle. */
export function resolveSource(root, specifier, importer) {
  if (isAbsolute(specifier)) return specifier;
  let base;
  if (specifier.startsWith(CORE)) base = join(root, 'packages/core/src', specifier.slice(CORE.length));
  else if (specifier.startsWith('.')) base = join(dirname(importer), specifier);
  else return undefined;
  const file = [`${base}.ts`, join(base, 'index.ts')].find(existsSync);
  if (!file) throw new Error(`${importer} imports '${specifier}', which does not exist`);
  return file;
}
