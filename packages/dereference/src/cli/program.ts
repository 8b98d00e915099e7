import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { runAudit, type AuditFlags } from './audit-command';
import { print, say } from './output';
import { runWatch, type WatchFlags } from './watch-command';

const EXIT_CODES = `
Exit codes:
  0  nothing is stale, all was repaired, or watch was stopped by a signal
  1  stale copies remain
  2  an error`;

/** Installed with the whole repository, this package has no manifest of its own, and shares the repository's. */
function versionAbove(folder: string): string {
  const file = join(folder, 'package.json');
  if (!existsSync(file) && dirname(folder) !== folder) return versionAbove(dirname(folder));
  return (JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version;
}

function parseMilliseconds(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number of milliseconds.');
  return Number(text);
}

/** The command line. `finish` gets the exit code of the command that ran. */
export function createProgram(finish: (code: number) => void): Command {
  const program = new Command('mongoose-dereference')
    .description('Check, repair and watch the copies and rollups that Mongoose models declare.')
    .version(versionAbove(__dirname))
    .addHelpText('afterAll', EXIT_CODES)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => print(text.replace(/\n$/, '')),
      outputError: (text) => say(text.trim().replace(/\s*\n\s*/g, ' ')),
    });

  const command = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .option('--models <file>', 'a CommonJS or ES module that registers the models (required)')
      .addOption(new Option('--uri <uri>', 'the connection string, with the database').env('MONGODB_URI'));

  const audits = {
    check: 'compare copies with their sources and rollups with their children, and write nothing',
    repair: 'make every stale copy and rollup true',
  };
  for (const name of ['check', 'repair'] as const) {
    command(name, audits[name])
      .option('--model <name>', 'only this holder or parent')
      .option('--json', 'print the report as JSON, and nothing else')
      .action(async (flags: AuditFlags) => finish(await runAudit(name, flags)));
  }
  command('watch', 'run the worker until SIGTERM or SIGINT')
    .addOption(new Option('--model <name>').hideHelp())
    .option('--lease-ms <ms>', 'how soon a standby takes over from a dead worker (default: 15000)', parseMilliseconds)
    .option('--json', 'print each event as a line of JSON')
    .action(async (flags: WatchFlags) => finish(await runWatch(flags)));
  return program;
}
