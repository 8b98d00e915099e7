import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/* eslint-disable @typescript-eslint/no-require-imports */

const FOLDERS = {
  autopopulate: 'autopopulate',
  populateField: 'populate-field',
  denormalizedRef: 'denormalized-ref',
  softDelete: 'soft-delete',
  dereference: 'dereference',
};

/**
 * Evaluates the built packages anew, as a bundler or a reload does, and leaves Mongoose as it is.
 * With `release`, they take themselves for that version.
 */
export function evaluate(release?: string) {
  const modules = new Map();
  function load(file) {
    if (!modules.has(file)) {
      const module = { exports: {} };
      modules.set(file, module);
      let text = readFileSync(file, 'utf8');
      if (release) text = text.replace(/(?<=const RELEASE = ")[^"]+/, release);
      const near = (name) => (name.startsWith('.') ? load(join(dirname(file), name)) : require(name));
      new Function('module', 'exports', 'require', text)(module, module.exports, near);
    }
    return modules.get(file).exports;
  }
  const built = (folder, entry) => load(join(__dirname, '../../packages', folder, 'dist', `${entry}.js`));
  const plugins = Object.fromEntries(Object.entries(FOLDERS).map(([name, folder]) => [name, built(folder, 'index')]));
  return { plugins, worker: () => built('dereference', 'worker') };
}
