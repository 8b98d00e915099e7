// Each workload runs with the plugin and by hand, on two databases with the same data and indexes. What they store is
// compared first; then they are timed in turns, and the medians give the ratio. Short writes are timed 20 in a row.
import { strictEqual } from 'node:assert';
import { compare, type Contender, type Measured } from '../../harness/compare';
import { figure } from '../../harness/format';
import type { Bench, Suite } from '../../harness/suite';
import { idOf, IN_A_ROW, inARow } from '../dereference/library';
import { measureScale } from './scale';
import { countStale, GROUP, openShop, reviewOf, stock, type Keeper, type Shop, type Store } from './shop';

interface Workload {
  readonly name: string;
  readonly beside: string;
  readonly peer: Keeper;
  readonly stores: number;
  readonly reviews: number;
  readonly atMost: number;
  /** How many calls one run makes. */
  readonly calls?: number;
  plugin(shop: Shop, round: number): Promise<unknown>;
  /** Default: the same call as with the plugin. */
  byHand?(shop: Shop): Promise<unknown>;
  /** Whether the reviews that a run adds are removed before the next. */
  readonly isUndone?: boolean;
}

const newReviews = () => Array.from({ length: 5000 }, (_, n) => reviewOf(n, 500));

const WORKLOADS: Workload[] = [
  {
    name: 'Create one review of a store that has 50',
    beside: 'the hand-written hook',
    peer: 'hook',
    stores: IN_A_ROW,
    reviews: 50 * IN_A_ROW,
    atMost: 1.4,
    calls: IN_A_ROW,
    isUndone: true,
    plugin: ({ Review }) => inARow((n) => Review.create(reviewOf(50 * IN_A_ROW + n, IN_A_ROW))),
  },
  {
    name: 'insertMany of 5,000 reviews of 500 stores',
    beside: 'insertMany, one $group and one bulkWrite',
    peer: 'none',
    stores: 500,
    reviews: 0,
    atMost: 1.4,
    isUndone: true,
    plugin: ({ Review }) => Review.insertMany(newReviews()),
    async byHand({ Store, Review }) {
      const reviews = await Review.insertMany(newReviews());
      const ids = [...new Map(reviews.map(({ store }) => [store.toHexString(), store])).values()];
      const totals = await Review.aggregate<Store>([{ $match: { store: { $in: ids } } }, GROUP]);
      await Store.bulkWrite(totals.map(({ _id, ...update }) => ({ updateOne: { filter: { _id }, update } })));
    },
  },
  {
    name: 'A write that no rollup reads',
    beside: 'no plugin',
    peer: 'none',
    stores: 10,
    reviews: 500,
    atMost: 1.1,
    calls: IN_A_ROW,
    plugin: ({ Review }, round) => inARow((n) => Review.updateOne({ _id: idOf(n) }, { text: `Text ${round}` })),
  },
];

async function stocked(bench: Bench, keeper: Keeper, stores: number, reviews: number): Promise<Shop> {
  const shop = await openShop(await bench.connect(), keeper);
  await stock(shop, stores, reviews);
  return shop;
}

function detailOf(ours: Measured, theirs: Measured, calls = 1): string {
  const commands = `${figure(ours.commands / calls)} commands against ${figure(theirs.commands / calls)}`;
  return `${figure(ours.ms / calls)} ms against ${figure(theirs.ms / calls)} ms; ${commands}`;
}

async function measure(bench: Bench, workload: Workload): Promise<void> {
  const { name, beside, atMost, calls } = workload;
  async function contender(keeper: Keeper, run: Workload['plugin']): Promise<Contender> {
    const shop = await stocked(bench, keeper, workload.stores, workload.reviews);
    let round = 0;
    return {
      async prepare() {
        if (!workload.isUndone) return;
        await shop.reviews.deleteMany({ _id: { $gte: idOf(workload.reviews) } });
        // A store that still had the last run's numbers would not be written, and a sync would end a read earlier.
        await shop.stores.updateMany({}, { $set: { reviewCount: 0, rating: null } });
      },
      run: () => run(shop, round++),
      async outcome() {
        strictEqual(await countStale(shop), 0, `${name} left stale rollups`);
        return [await shop.stores.find().toArray(), await shop.reviews.find().sort({ _id: 1 }).toArray()];
      },
    };
  }
  const contenders = {
    plugin: await contender('plugin', workload.plugin),
    byHand: await contender(workload.peer, workload.byHand ?? workload.plugin),
  };
  const turns = calls ? { rounds: workload.isUndone ? 61 : 201, warmUps: 20 } : { rounds: 11, warmUps: 2 };
  const { plugin, byHand } = await compare(contenders, { count: bench.count, ...turns });
  if (!workload.isUndone) strictEqual(plugin.commands, byHand.commands, `${name} costs extra commands`);
  const detail = detailOf(plugin, byHand, calls);
  bench.report({ workload: name, measure: `time over ${beside}`, value: plugin.ms / byHand.ms, atMost, detail });
}

async function measureTop(bench: Bench, workload: string): Promise<void> {
  const { Store } = await stocked(bench, 'plugin', 5000, 100_000);
  const join = (): Promise<unknown> =>
    Store.aggregate([
      { $lookup: { from: 'reviews', localField: '_id', foreignField: 'store', as: 'reviews' } },
      { $project: { rating: { $avg: '$reviews.stars' } } },
      { $sort: { rating: -1, _id: 1 } },
      { $limit: 10 },
    ]);
  const read = (): Promise<unknown> => Store.find({}, 'rating').sort({ rating: -1, _id: 1 }).limit(10).lean();
  const { rollup, lookup } = await compare(
    { rollup: { run: read }, lookup: { run: join } },
    { count: bench.count, rounds: 7, warmUps: 1 },
  );
  const measure = 'times faster than $lookup, $avg and $sort';
  bench.report({ workload, measure, value: lookup.ms / rollup.ms, atLeast: 100, detail: detailOf(rollup, lookup) });
}

/** The hook takes many seconds here and may end stale, so each side runs once and is judged by its own reviews. */
async function measureBusy(bench: Bench, workload: string): Promise<void> {
  async function run(keeper: Keeper): Promise<Measured & { isExact: boolean }> {
    const shop = await stocked(bench, keeper, 1, 10_000);
    let next = 10_000;
    async function write(): Promise<void> {
      while (next < 12_000) await shop.Review.create(reviewOf(next++, 1));
    }
    const start = performance.now();
    const commands = await bench.count(() => Promise.all(Array.from({ length: 32 }, write)));
    return { ms: performance.now() - start, commands, isExact: (await countStale(shop)) === 0 };
  }
  const [plugin, hook] = [await run('plugin'), await run('hook')];
  strictEqual(plugin.isExact, true, `${workload} left a stale rollup`);
  const detail = `${detailOf(plugin, hook)}; exact, and the hook ended ${hook.isExact ? 'exact too' : 'stale'}`;
  bench.report({
    workload,
    measure: 'times faster than the hand-written hook',
    value: hook.ms / plugin.ms,
    atLeast: 3,
    detail,
  });
}

const suite: Suite = async (bench) => {
  const top = 'Top 10 of 5,000 stores by the average of 100,000 reviews';
  if (bench.wants(top)) await measureTop(bench, top);
  for (const workload of WORKLOADS) if (bench.wants(workload.name)) await measure(bench, workload);
  const busy = '32 writers add 2,000 reviews to one store that has 10,000';
  if (bench.wants(busy)) await measureBusy(bench, busy);
  await measureScale(bench);
};

export default suite;
