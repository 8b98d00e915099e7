// Lerna versions the workspaces only. The root is what an install by git URL gets, so it takes the same version.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const read = (file) => JSON.parse(readFileSync(join(root, file), 'utf8'));
const { version } = read('lerna.json');

const files = ['package.json', 'package-lock.json'];
for (const file of files) {
  const json = read(file);
  json.version = version;
  if (json.packages) json.packages[''].version = version;
  writeFileSync(join(root, file), `${JSON.stringify(json, null, 2)}\n`);
}

// Copies of a package share their code only within one release, so the source has to know which that is.
const release = 'packages/core/src/release.ts';
const source = readFileSync(join(root, release), 'utf8');
writeFileSync(join(root, release), source.replace(/RELEASE = '.*'/, `RELEASE = '${version}'`));

execFileSync('git', ['add', ...files, release], { cwd: root });
