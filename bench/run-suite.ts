import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runSuite, type Row, type Suite } from './harness/suite';
import { formatRow } from './harness/format';

async function main(name: string, filter: string): Promise<void> {
  const suite = createRequire(__filename)(`./suites/${name}`) as { default: Suite };
  const rows: Row[] = [];
  console.log(`\n${name}`);
  await runSuite(suite.default, process.env.MONGODB_URI ?? '', filter, (row) => {
    if (row.workload !== rows.at(-1)?.workload) console.log(`  ${row.workload}`);
    rows.push(row);
    console.log(formatRow(row));
  });
  if (filter) return;
  mkdirSync(join(__dirname, 'results'), { recursive: true });
  writeFileSync(join(__dirname, 'results', `${name}.json`), JSON.stringify(rows));
}

main(process.argv[2] ?? '', process.argv[3] ?? '').catch((error: unknown) => {
  console.error(error);
  process.exit(1);
});
