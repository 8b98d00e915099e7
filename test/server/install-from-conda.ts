import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder } from './cache-folder';

const VERSION = '6.0.16';

const run = promisify(execFile);
const prefix = (): string => join(cacheFolder(), `conda-mongodb-${VERSION}`);

export function condaBinary(): string {
  return join(prefix(), 'bin', 'mongod');
}

/** Installs conda-forge's MongoDB with `micromamba`, for machines that cannot reach MongoDB's download site. */
export async function installFromConda(): Promise<string> {
  await run('micromamba', ['--version']).catch(() => Promise.reject(new Error('micromamba is not on PATH')));
  console.error(`Fetching MongoDB ${VERSION} from conda-forge, once`);
  try {
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await run('micromamba', ['create', '--yes', '--quiet', '--prefix', prefix(), ...channel, `mongodb=${VERSION}`]);
    await run(condaBinary(), ['--version']);
    return condaBinary();
  } catch (error) {
    await rm(prefix(), { recursive: true, force: true });
    throw error;
  }
}
