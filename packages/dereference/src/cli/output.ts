const writeReport = process.stdout.write.bind(process.stdout);

const PASSWORD_IN_URI = /(?<=:\/\/[^:/\s]*:).*(?=@)/g;
const SECRET_OPTION = /(?<=(?:password|AWS_SESSION_TOKEN)[=:])[^&,\s'"]+/gi;

let isExiting = false;

/** Text without the password of any connection string in it. */
export function redact(text: string): string {
  return text.replace(PASSWORD_IN_URI, '***').replace(SECRET_OPTION, '***');
}

/** Keeps stdout for the report, whatever the models file prints, and ends quietly when its reader has gone. */
export function reserveStdout(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr) as typeof process.stdout.write;
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
}

/** Writes a line to stdout. */
export function print(line: string): void {
  writeReport(`${line}\n`);
}

/** Writes a line to stderr. */
export function say(line: string): void {
  if (!isExiting) process.stderr.write(`${redact(line)}\n`);
}

/** Exits once the output has been written. The models file may have left timers or connections open. */
export function exit(code: number): void {
  if (isExiting) return;
  isExiting = true;
  writeReport('', () => process.stderr.write('', () => process.exit(code)));
}
