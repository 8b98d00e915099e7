import { accessSync, constants, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { DryMongoBinary, MongoBinary } from 'mongodb-memory-server';
import { condaBinary, installFromConda } from './install-from-conda';
import { installFromWheel, wheelBinary } from './install-from-wheel';

const CHOICES = `No MongoDB server is available. Do one of these:
  - set MONGODB_URI to a replica set
  - set MONGOMS_SYSTEM_BINARY to a mongod, or put one on PATH
  - allow mongodb-memory-server's download (leave MONGOMS_RUNTIME_DOWNLOAD unset)
  - put micromamba on PATH, for conda-forge's MongoDB
  - on Linux x64, install python3 with pip, libssl3 and libcurl4, for the MongoDB 6.0.5 inside a PyPI wheel`;

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function onPath(): string | undefined {
  const name = process.platform === 'win32' ? 'mongod.exe' : 'mongod';
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

async function cached(): Promise<string | undefined> {
  const fetched = [condaBinary(), wheelBinary()].find((binary) => existsSync(binary));
  if (fetched) return fetched;
  const options = await DryMongoBinary.generateOptions().catch(() => undefined);
  return options && DryMongoBinary.locateBinary(options).catch(() => undefined);
}

async function download(): Promise<string> {
  if (/^(false|0|off|no)$/i.test(process.env.MONGOMS_RUNTIME_DOWNLOAD ?? '')) {
    throw new Error('the download is turned off by MONGOMS_RUNTIME_DOWNLOAD');
  }
  return MongoBinary.getPath();
}

/** The path of a `mongod`: one that is already here, else one fetched now. */
export async function findBinary(): Promise<string> {
  const named = process.env.MONGOMS_SYSTEM_BINARY;
  if (named && !isExecutable(named))
    throw new Error(`MONGOMS_SYSTEM_BINARY is not an executable: ${named}\n${CHOICES}`);
  const present = named || onPath() || (await cached());
  if (present) return present;

  const failures: string[] = [];
  for (const fetchBinary of [download, installFromConda, installFromWheel]) {
    try {
      return await fetchBinary();
    } catch (error) {
      failures.push(`  - ${error instanceof Error ? error.message : String(error)}`);
    }
  }
  throw new Error(`${CHOICES}\nWhat failed:\n${failures.join('\n')}`);
}
