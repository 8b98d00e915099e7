import { strictEqual } from 'node:assert';
import { join } from 'node:path';
import { compare } from '../../harness/compare';
import { figure } from '../../harness/format';
import { runAlone, type Bench } from '../../harness/suite';
import type { Capped } from '../dereference/capped';
import { idOf } from '../dereference/library';
import { countStale, openShop, stock, type Shop } from './shop';

const HEAP_MB = 256;

async function reportHeap(bench: Bench, workload: string, job: 'repair' | 'deleteMany', shop: Shop): Promise<void> {
  const args = [job, bench.uri, shop.Store.db.name];
  const { peakMb, seconds } = await runAlone<Capped>(join(__dirname, 'capped.ts'), args, HEAP_MB);
  strictEqual(await countStale(shop), 0, `${workload} left stale rollups`);
  const detail = `${figure(seconds)} s, with --max-old-space-size=${HEAP_MB}`;
  bench.report({ workload, measure: 'peak heap, MB', value: peakMb, atMost: HEAP_MB, detail });
}

/** How the time of one write grows with its parent's children, and the heap of the two longest jobs. */
export async function measureScale(bench: Bench): Promise<void> {
  for (const children of [100, 10_000, 1_000_000]) {
    const workload = `One write to a store that has ${figure(children)} reviews`;
    if (!bench.wants(workload)) continue;
    const shop = await openShop(await bench.connect(), 'plugin');
    await stock(shop, 1, children);
    const create = { run: () => shop.Review.create({ store: idOf(0), stars: 5 }) };
    const turns = children > 10_000 ? { rounds: 1, warmUps: 0 } : { rounds: 9 };
    const { ms, commands } = (await compare({ create }, { count: bench.count, ...turns })).create;
    strictEqual(await countStale(shop), 0, `${workload} left a stale rollup`);
    bench.report({ workload, measure: 'time of a create, ms', value: ms, detail: `${commands} commands` });
  }

  const [repair, remove] = ['Repair 200,000 stores, a fifth stale', 'deleteMany of 500,000 reviews of 5,000 stores'];
  if (bench.wants(repair)) {
    const shop = await openShop(await bench.connect(), 'none');
    await stock(shop, 200_000, 200_000);
    await shop.stores.updateMany({ rating: 3 }, { $set: { reviewCount: 0 } });
    await reportHeap(bench, repair, 'repair', shop);
  }
  if (bench.wants(remove)) {
    const shop = await openShop(await bench.connect(), 'none');
    await stock(shop, 5000, 500_000);
    await reportHeap(bench, remove, 'deleteMany', shop);
  }
}
