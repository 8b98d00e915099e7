// Installs and builds whatever is missing or out of date, so that one command works in a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(...args) {
  const { status } = spawnSync('npm', args, { cwd: root, stdio: 'inherit', shell: process.platform === 'win32' });
  if (status !== 0) process.exit(status ?? 1);
}

function isBuilt() {
  const names = readdirSync(join(root, 'packages')).filter((name) => existsSync(join(root, 'packages', name, 'src')));
  const sources = names.flatMap((name) =>
    readdirSync(join(root, 'packages', name, 'src'), { recursive: true }).map((file) => `packages/${name}/src/${file}`),
  );
  const builds = names.filter((name) => name !== 'core').map((name) => `packages/${name}/dist/index.d.mts`);
  return Math.min(...builds.map(changedAt)) > Math.max(...sources.map(changedAt));
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json') - 5000) npm('ci', '--include=dev');
if (!isBuilt()) npm('run', 'build');
