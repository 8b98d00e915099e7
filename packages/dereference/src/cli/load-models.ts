import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Connection, Mongoose } from 'mongoose';
import { messageOf } from '../errors';
import { derivedModelsOn } from '../derived/catalog';

function checkFile(given: string): string {
  const stats = statSync(resolve(given), { throwIfNoEntry: false });
  if (!stats) throw new Error(`There is no models file at ${given}. Give its path, with the extension.`);
  if (!stats.isFile()) throw new Error(`${given} is not a file. Give the module that registers the models.`);
  const file = realpathSync(given);
  const start = readFileSync(file).subarray(0, 4);
  if (start.includes(0) || start[0] === 0xff || start[0] === 0xfe) {
    throw new Error(`${given} is saved as UTF-16 or UTF-32, which Node.js cannot load. Save it as UTF-8.`);
  }
  return file;
}

/** The copy of Mongoose that the models file gets, and failing that the one beside this package. */
function mongooseOf(file: string): Mongoose {
  for (const from of [file, __filename]) {
    const require = createRequire(from);
    try {
      require.resolve('mongoose');
    } catch {
      continue;
    }
    return require('mongoose') as Mongoose;
  }
  throw new Error(`Mongoose is not installed where the models file is. Run npm install in its project.`);
}

function hintFor(error: unknown, file: string): string {
  const isTypeScript =
    /\.[cm]?ts$/.test(file) && (error as { code?: unknown } | null)?.code === 'ERR_UNKNOWN_FILE_EXTENSION';
  return isTypeScript ? ` Give the compiled file, or set NODE_OPTIONS='--import tsx'.` : '';
}

/** Runs the models file, and gives the connection on which it registered models with copies or rollups. */
export async function loadModels(given: string | undefined): Promise<Connection> {
  if (!given) throw new Error('Give --models <file>, the module that registers the models.');
  const file = checkFile(given);
  const mongoose = mongooseOf(file);
  // Building indexes is the app's business, and `check` writes nothing.
  mongoose.set({ autoIndex: false, autoCreate: false });
  try {
    await import(pathToFileURL(file).href);
  } catch (error) {
    throw new Error(`${given} failed to load: ${messageOf(error)}${hintFor(error, file)}`, { cause: error });
  }
  const [connection, ...others] = mongoose.connections.filter((candidate) => derivedModelsOn(candidate).length > 0);
  if (!connection) {
    throw new Error(
      `${given} declares no copies. Loading it must register models that have a ref with dereference.copy, or a rollup.`,
    );
  }
  if (others.length > 0) {
    throw new Error(`${given} registers copies on ${others.length + 1} connections. Give a file that uses one.`);
  }
  return connection;
}
