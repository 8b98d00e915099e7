// The rows of both populating plugins, which differ only in their workload and their peer.
import { strictEqual } from 'node:assert';
import { join } from 'node:path';
import type { Document } from 'mongoose';
import { compare } from '../../harness/compare';
import { figure } from '../../harness/format';
import { runAlone, type Bench } from '../../harness/suite';
import { seed, type Readers, type Way, type Workload } from './people';

const WAYS: Record<Way, string> = {
  hydrated: '1,000 holders of 250 targets, hydrated',
  json: '1,000 holders of 250 targets, hydrated to JSON',
  lean: '1,000 holders of 250 targets, lean',
  unpopulated: '1,000 holders, populating nothing',
};
const TIME_GROWTH = 'time of 10,000 holders, hydrated';
const MEMORY_GROWTH = 'memory of 10,000 holders, hydrated';

function outcomeOf(way: Way, { shown }: Readers): (result: unknown) => unknown {
  if (way === 'json') return (text) => JSON.parse(text as string);
  return way === 'hydrated' ? (holders) => (holders as Document[]).map(shown) : (holders) => holders;
}

export async function measurePopulating(
  bench: Bench,
  workload: Workload & { readonly file: string },
  peerName: string,
  atMost: number,
): Promise<void> {
  async function prepare(holders: number) {
    const connection = await bench.connect();
    await seed(connection, workload, holders);
    const readers = workload.readersOn(connection);
    await Promise.all(Object.values(connection.models).map((model) => model.init()));
    return { dbName: connection.name, readers };
  }
  const { count } = bench;
  const small = await prepare(1_000);

  for (const [way, name] of Object.entries(WAYS) as [Way, string][]) {
    if (!bench.wants(name)) continue;
    const outcome = outcomeOf(way, small.readers);
    const { ours, peer } = await compare(
      { ours: { run: small.readers.ours[way], outcome }, peer: { run: small.readers.peer[way], outcome } },
      { count, rounds: 61, warmUps: 10 },
    );
    strictEqual(ours.commands, peer.commands, `${name}: the number of commands differs`);
    bench.report({
      workload: name,
      measure: `time over ${way === 'unpopulated' ? 'no plugin' : peerName}`,
      value: ours.ms / peer.ms,
      atMost: way === 'unpopulated' ? 1.1 : atMost,
      detail: `${figure(ours.ms)} ms against ${figure(peer.ms)} ms; commands: ${ours.commands} each`,
    });
  }

  if (!bench.wants(TIME_GROWTH) && !bench.wants(MEMORY_GROWTH)) return;
  const large = await prepare(10_000);
  if (bench.wants(TIME_GROWTH)) {
    const outcome = (holders: unknown): unknown =>
      (holders as Document[]).slice(0, 250).map((each) => each.get('views'));
    const { few, many } = await compare(
      { few: { run: small.readers.ours.hydrated, outcome }, many: { run: large.readers.ours.hydrated, outcome } },
      { count, rounds: 11 },
    );
    bench.report({
      workload: TIME_GROWTH,
      measure: 'time over 1,000 holders',
      value: many.ms / few.ms,
      atMost: 12,
      detail: `${figure(many.ms)} ms against ${figure(few.ms)} ms; commands: ${many.commands} and ${few.commands}`,
    });
  }
  if (bench.wants(MEMORY_GROWTH)) {
    const retained = (dbName: string, side: string): Promise<number> =>
      runAlone<number>(join(__dirname, 'retained.ts'), [workload.file, bench.uri, dbName, side]);
    const few = await retained(small.dbName, 'ours');
    const many = await retained(large.dbName, 'ours');
    const peer = await retained(large.dbName, 'peer');
    bench.report({
      workload: MEMORY_GROWTH,
      measure: 'retained heap over 1,000 holders',
      value: many / few,
      atMost: 12,
      detail: `${figure(many)} MB against ${figure(few)} MB; ${peerName}: ${figure(peer)} MB`,
    });
  }
}
