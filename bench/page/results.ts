import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Row } from '../harness/suite';

/** The latest figures of one suite. */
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

/** Puts the rows of a run of some workloads in the place of their earlier ones. */
export function updateResults({ suite, rows }: Results): void {
  if (!existsSync(join(FOLDER, `${suite}.json`))) return;
  const earlier = loadResults(suite);
  const latest = (old: Row): Row =>
    rows.find((row) => row.workload === old.workload && row.measure === old.measure) ?? old;
  saveResults({ ...earlier, rows: earlier.rows.map(latest) });
}

export function loadResults(suite: string): Results {
  const file = join(FOLDER, `${suite}.json`);
  if (!existsSync(file)) throw new Error(`The suite ${suite} has no results yet. Run: npm run bench -- ${suite}`);
  return JSON.parse(readFileSync(file, 'utf8')) as Results;
}
