import { CommanderError } from 'commander';
import { messageOf } from '../errors';
import { exit, reserveStdout, say } from './output';
import { createProgram } from './program';

const FAILED = 2;

/** Every failure is one line, whether it comes from here, the driver or the models file. */
function fail(error: unknown): void {
  if (error instanceof CommanderError) return exit(error.exitCode === 0 ? 0 : FAILED);
  say(
    `error: ${messageOf(error)
      .trim()
      .replace(/\s*\n\s*/g, ' ')}`,
  );
  exit(FAILED);
}

reserveStdout();
process.on('uncaughtException', fail);
createProgram(exit).parseAsync().catch(fail);
