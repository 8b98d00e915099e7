import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { isMet, targetOf, valueOf } from '../harness/format';
import type { Row } from '../harness/suite';
import { drawChart } from './chart';
import { loadResults } from './results';

const PAGE = join(__dirname, '../../docs/benchmarks.md');
const CHART = join(__dirname, '../../docs/benchmarks.svg');

function tableOf(rows: readonly Row[]): string {
  const lines = rows.map((row, index) => {
    const workload = row.workload === rows[index - 1]?.workload ? '' : row.workload;
    const target = targetOf(row) + (isMet(row) ? '' : ': **missed**');
    return `| ${[workload, row.measure, valueOf(row), target, row.detail].join(' | ')} |`;
  });
  return ['| Workload | Measure | Result | Target | Detail |', '|---|---|--:|---|---|', ...lines].join('\n');
}

function fillIn(page: string, name: string, text: string): string {
  const [start, end] = [`<!-- ${name} -->`, `<!-- end of ${name} -->`];
  if (!page.includes(start) || !page.includes(end)) throw new Error(`${PAGE} needs the lines ${start} and ${end}`);
  return `${page.slice(0, page.indexOf(start))}${start}\n\n${text}\n\n${page.slice(page.indexOf(end))}`;
}

/** Puts the last results of every suite into the benchmarks page, and draws its chart. */
export async function writePage(suites: readonly string[]): Promise<void> {
  const results = suites.map(loadResults);
  let page = fillIn(
    readFileSync(PAGE, 'utf8'),
    'setting',
    [...new Set(results.map(({ setting }) => setting))].join(' '),
  );
  for (const { suite, rows } of results) page = fillIn(page, suite, tableOf(rows));
  writeFileSync(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));

  const speeds = results.flatMap(({ rows }) =>
    rows.filter(({ measure }) => measure === 'speed over mongoose-autopopulate'),
  );
  writeFileSync(CHART, drawChart('autopopulate: speed over mongoose-autopopulate (logarithmic)', speeds));
}
