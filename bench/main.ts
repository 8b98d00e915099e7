// npm run bench [-- [--write] [<suite> [<part of a workload's name>]]]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startServer } from '../test/server';
import { writePage } from './page/write-page';

async function main(): Promise<void> {
  const known = readdirSync(join(__dirname, 'suites'));
  const { values, positionals } = parseArgs({ options: { write: { type: 'boolean' } }, allowPositionals: true });
  const [only, filter = ''] = positionals;
  if (only !== undefined && !known.includes(only)) throw new Error(`No suite '${only}'. Use: ${known.join(', ')}`);
  const server = await startServer();
  try {
    for (const suite of only === undefined ? known : [only]) {
      // A process each, so that one suite's heap and optimised code do not colour the next one's times.
      const args = ['--import', 'tsx', '--expose-gc', join(__dirname, 'run-suite.ts'), suite, filter];
      const child = spawn(process.execPath, args, {
        stdio: 'inherit',
        env: { ...process.env, MONGODB_URI: server.uri },
      });
      const [code] = await once(child, 'exit');
      if (code !== 0) process.exitCode = 1;
    }
  } finally {
    await server.stop();
  }
  if (values.write && !process.exitCode) await writePage(known);
}

main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
