import { createRequire } from 'node:module';
import { availableParallelism, cpus, totalmem } from 'node:os';
import mongoose from 'mongoose';
import { formatRow } from './harness/format';
import { runSuite, type Row, type Suite } from './harness/suite';
import { saveResults, updateResults } from './page/results';

async function describeSetting(uri: string): Promise<string> {
  const connection = await mongoose.createConnection(uri).asPromise();
  const { version } = await connection
    .getClient()
    .db('admin')
    .command({ buildInfo: 1 })
    .finally(() => connection.close());
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model.trim()}) and ${Math.round(totalmem() / 2 ** 30)} GB`;
  return `Measured on ${machine}, with Node ${process.versions.node}, Mongoose ${mongoose.version} and MongoDB ${version}.`;
}

async function main(name: string, filter: string, uri: string): Promise<void> {
  const suite = createRequire(__filename)(`./suites/${name}`) as { default: Suite };
  const rows: Row[] = [];
  console.log(`\n${name}`);
  await runSuite(suite.default, uri, filter, (row) => {
    if (row.workload !== rows.at(-1)?.workload) console.log(`  ${row.workload}`);
    rows.push(row);
    console.log(formatRow(row));
  });
  (filter ? updateResults : saveResults)({ suite: name, setting: await describeSetting(uri), rows });
}

main(process.argv[2] ?? '', process.argv[3] ?? '', process.env.MONGODB_URI ?? '').catch((error: unknown) => {
  console.error(error);
  process.exit(1);
});
