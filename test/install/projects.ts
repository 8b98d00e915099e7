import { cpSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import mongoose from 'mongoose';
import { root, run } from './processes';

export const PLUGINS = readdirSync(join(root, 'packages')).filter((name) => name !== 'core');

export const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** Packages as dependencies, at the versions that this checkout has. */
export const asInCheckout = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, readJson(root, 'node_modules', name, 'package.json').version]));

/** Gives a function that makes empty folders outside the checkout. They go when the file's tests end. */
export function useFolders() {
  const folders = [];
  afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));
  return () => {
    folders.push(realpathSync(mkdtempSync(join(tmpdir(), 'mongoose-suite-'))));
    return folders.at(-1);
  };
}

/** Packs the plugins as they are built now, and gives each tarball's path by package name. */
export async function pack(folder: string): Promise<Record<string, string>> {
  await run('npm', ['pack', '--workspaces', '--ignore-scripts', '--pack-destination', folder]);
  const tarballOf = (plugin) => readdirSync(folder).find((file) => file.startsWith(`mongoose-suite-${plugin}-`));
  return Object.fromEntries(PLUGINS.map((plugin) => [`@mongoose-suite/${plugin}`, join(folder, tarballOf(plugin))]));
}

/** Makes `folder` a user's project, with `dependencies` installed beside the Mongoose of this jest project. */
export async function install(folder: string, dependencies: Record<string, string>, manifest = {}) {
  const write = (file, text) => writeFileSync(join(folder, file), text);
  const all = { mongoose: mongoose.version, ...dependencies };
  write('package.json', JSON.stringify({ name: 'app', private: true, dependencies: all, ...manifest }));
  await run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund'], { cwd: folder });

  const node = (args: string[], env = {}) => run(process.execPath, args, { cwd: folder, env });
  return {
    folder,
    write,
    node,
    copy: (from: string, to: string) => cpSync(from, join(folder, to), { recursive: true }),
    /** Compiles each `{ include, compilerOptions }` under `strict`, and gives the errors of each. */
    async compile(...configs): Promise<string[][]> {
      return JSON.parse(await node([join(__dirname, 'compile.mjs'), JSON.stringify(configs)]));
    },
  };
}
