import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Row } from '../harness/suite';

/** The last whole run of one suite. */
export interface Results {
  readonly suite: string;
  /** The hardware and the versions that it ran on. */
  readonly setting: string;
  readonly rows: readonly Row[];
}

const FOLDER = join(__dirname, '../results');

export function saveResults(results: Results): void {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, `${results.suite}.json`), JSON.stringify(results));
}

export function loadResults(suite: string): Results {
  const file = join(FOLDER, `${suite}.json`);
  if (!existsSync(file)) throw new Error(`The suite ${suite} has no results yet. Run: npm run bench -- ${suite}`);
  return JSON.parse(readFileSync(file, 'utf8')) as Results;
}
