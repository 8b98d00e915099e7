// Four contenders take turns on the same collections: this plugin, mongoose-autopopulate, hand-written populate()
// and a floor (by-hand.ts). Heap figures come from a process of their own, after a full garbage collection.
import { join } from 'node:path';
import { compare } from '../../harness/compare';
import { figure } from '../../harness/format';
import { runAlone, type Bench, type Suite } from '../../harness/suite';
import { measureUnderLoad } from './under-load';
import { WORKLOADS } from './workloads';
import { times } from './world';

interface Heap {
  peak: number;
  filled: number;
  retained: number;
}

async function measureHeap({ connect, report, uri }: Bench, workload: string): Promise<void> {
  const connection = await connect();
  const insert = (name: string, rows: object[]) => connection.collection(name).insertMany(rows);
  await insert(
    'people',
    times(50_000, (_id) => ({ _id, name: `Person ${_id}` })),
  );
  for (let from = 0; from < 500_000; from += 50_000) {
    await insert(
      'posts',
      times(50_000, (i) => ({ _id: from + i, title: `Title ${i}`, author: i })),
    );
  }
  const heapOver = (count: number) => runAlone<Heap>(join(__dirname, 'heap.ts'), [uri, connection.name, `${count}`]);
  const [small, large] = [await heapOver(50_000), await heapOver(500_000)];
  if (large.filled !== 500_000) throw new Error(`The cursor gave ${large.filled} documents`);
  const detail = `${figure(large.peak)} MB against ${figure(small.peak)} MB`;
  report({ workload, measure: 'peak heap over that of 50,000', value: large.peak / small.peak, atMost: 1.5, detail });
  report({
    workload: 'A find of 50,000 documents',
    measure: 'heap left afterwards, MB',
    value: Math.max(0, large.retained),
    atMost: 1,
    detail: 'each with a target of its own',
  });
}

const suite: Suite = async (bench) => {
  for (const { name: workload, speed, commands, rounds, setUp } of WORKLOADS) {
    if (!bench.wants(workload)) continue;
    const { ours, old, populate, floor } = await compare(await setUp(await bench.connect()), {
      rounds,
      count: bench.count,
    });
    bench.report({
      workload,
      measure: 'speed over mongoose-autopopulate',
      value: old.ms / ours.ms,
      atLeast: speed,
      detail: `${figure(ours.ms)} ms against ${figure(old.ms)} ms; populate() by hand ${figure(populate.ms)} ms`,
    });
    bench.report({
      workload,
      measure: 'time over the floor',
      value: ours.ms / floor.ms,
      detail: `floor ${figure(floor.ms)} ms`,
    });
    bench.report({
      workload,
      measure: 'commands',
      value: ours.commands,
      atMost: commands,
      detail: `mongoose-autopopulate ${figure(old.commands)}, populate() by hand ${figure(populate.commands)}`,
    });
  }
  await measureUnderLoad(bench);
  const workload = 'A cursor over 500,000 documents';
  if (bench.wants(workload)) await measureHeap(bench, workload);
};

export default suite;
