// Builds each plugin, or the ones named, into packages/<plugin>/dist with `core` bundled in.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundleCode } from './build/bundle-code.mjs';
import { bundleTypes, emitDeclarations } from './build/bundle-types.mjs';

const root = join(import.meta.dirname, '..');
const named = process.argv.slice(2);
const names = named.length > 0 ? named : readdirSync(join(root, 'packages')).filter((name) => name !== 'core');

/** The source of `dist/<entry>.js` is `src/<entry>.ts` or `src/<entry>/index.ts`. */
function sourcesOf(folder, entries) {
  const sourceOf = (entry) => [`src/${entry}.ts`, `src/${entry}/index.ts`].map((file) => join(folder, file));
  return Object.fromEntries(entries.map((entry) => [entry, sourceOf(entry).find(existsSync) ?? sourceOf(entry)[0]]));
}

function describePackage(name) {
  const folder = join(root, 'packages', name);
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const entryOf = (file) => /dist\/(.+)\.js$/.exec(file)[1];
  const modules = Object.values(manifest.exports).flatMap((target) => target.require?.default ?? []);
  return {
    dist: join(folder, 'dist'),
    modules: sourcesOf(folder, modules.map(entryOf)),
    bins: sourcesOf(folder, Object.values(manifest.bin ?? {}).map(entryOf)),
  };
}

const packages = names.map(describePackage);
const declarations = emitDeclarations(
  root,
  packages.flatMap(({ modules }) => Object.values(modules)),
);
for (const plugin of packages) {
  rmSync(plugin.dist, { recursive: true, force: true });
  await bundleCode(root, plugin);
  await bundleTypes(root, plugin, declarations);
}
console.error(`Built ${names.join(', ')}`);
