import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export const root = join(__dirname, '../..');

/** For a test that installs or compiles, on a small machine that is busy. */
export const SLOW = 900_000;

/** Node's arguments for running TypeScript, from any folder. */
export const TSX = ['--import', join(root, 'node_modules/tsx/dist/loader.mjs')];

/** Nothing of the test run may lead a child to this checkout's modules or repository, or colour its output. */
function environment(added) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(NODE_PATH|FORCE_COLOR|GIT_(DIR|INDEX_FILE|WORK_TREE))$/.test(name),
  );
  return { ...Object.fromEntries(inherited), ...added };
}

/** Runs a command to its end, whatever its exit code. */
export function attempt(command: string, args: string[], { cwd = root, env = {} } = {}) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    const options = { cwd, env: environment(env), timeout: SLOW - 30_000, maxBuffer: 2 ** 26 };
    execFile(command, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** The output of a command that must succeed. */
export async function run(command: string, args: string[], options = {}): Promise<string> {
  const { code, stdout, stderr } = await attempt(command, args, options);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}\n${stdout}\n${stderr}`);
  return stdout;
}

/** Starts Node for a program that stays up. `printed` gives the first match in its output, and `ended` its exit. */
export function startNode(args: string[], { env = {}, detached = false } = {}) {
  const child = spawn(process.execPath, args, { cwd: root, env: environment(env), detached });
  let output = '';
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, output }));
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  const printed = (pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => pattern.test(output) && resolve(pattern.exec(output));
      child.stdout.on('data', look);
      look();
      void ended.then(() => reject(new Error(`The program ended without printing ${pattern}:\n${output}`)));
    });
  return { child, ended, printed };
}
