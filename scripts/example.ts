// Runs one program of examples/ against a fresh database, and removes that database afterwards.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import mongoose from 'mongoose';
import { freshDatabaseName, startServer } from '../test/server';
import { databaseUri } from '../test/server/database-uri';

const folder = join(__dirname, '../examples');

/** An example is `<name>.mts` or `<name>/main.mts`. */
function findExamples(): Map<string, string> {
  const files = readdirSync(folder).map((entry): [string, string] =>
    entry.endsWith('.mts') ? [entry.slice(0, -4), join(folder, entry)] : [entry, join(folder, entry, 'main.mts')],
  );
  return new Map(files.filter(([, file]) => existsSync(file)));
}

async function runProgram(file: string, args: string[], uri: string): Promise<number> {
  const env = { ...process.env, MONGODB_URI: uri };
  const child = spawn(process.execPath, ['--import', 'tsx', file, ...args], { env, stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.once(signal, () => child.kill(signal));
  await once(child, 'exit');
  return child.exitCode ?? 1;
}

async function dropDatabase(uri: string): Promise<void> {
  const connection = await mongoose.createConnection(uri).asPromise();
  await connection.dropDatabase().finally(() => connection.close());
}

async function main([name = '', ...args]: string[]): Promise<number> {
  const examples = findExamples();
  const file = examples.get(name);
  if (!file) {
    console.error(`Usage: npm run example -- <name>\nThe names are ${[...examples.keys()].join(', ')}.`);
    return 2;
  }
  const server = await startServer();
  try {
    const uri = databaseUri(server.uri, freshDatabaseName());
    const exitCode = await runProgram(file, args, uri);
    // A server that was started here takes its databases with it.
    if (process.env.MONGODB_URI) await dropDatabase(uri);
    return exitCode;
  } finally {
    await server.stop();
  }
}

main(process.argv.slice(2)).then(
  (exitCode) => (process.exitCode = exitCode),
  (error: unknown) => {
    console.error(error);
    process.exitCode = 1;
  },
);
