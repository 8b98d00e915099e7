import softDelete, { softDeleteJoins } from '@mongoose-suite/soft-delete';
import { Schema, Types, type PipelineStage } from 'mongoose';
import { compare, type Contender } from '../../harness/compare';
import { figure } from '../../harness/format';
import type { Bench } from '../../harness/suite';
import { isOther, type Form } from './forms';
import { ratioRow } from './ratio';

const ORDERS = 1000;

interface Join {
  readonly localField: string;
  readonly foreignField: string;
  readonly isUnwound?: boolean;
  /** Below 10,000 the server joins an unindexed field by a hash table. Default: 12,000. */
  readonly users?: number;
  /** Set where the fastest hand-written form holds only for small data, so the row has no target. */
  readonly caveat?: string;
}

const JOINS: Record<string, Join> = {
  '$lookup, plain': { localField: 'user', foreignField: '_id' },
  '$lookup, unwound': { localField: 'user', foreignField: '_id', isUnwound: true },
  "$lookup on a unique: 'live' field": { localField: 'email', foreignField: 'email' },
  '$lookup of an array of ids, unwound': {
    localField: 'watchers',
    foreignField: '_id',
    isUnwound: true,
    caveat: '$filter fails when one row joins more than 100 MB',
  },
  "$lookup on a unique: 'live' field of 2,000 users": {
    localField: 'email',
    foreignField: 'email',
    users: 2000,
    caveat: '$filter scans the users for each row once there are 10,000',
  },
};

async function seed(bench: Bench, form: Form, count: number) {
  const connection = await bench.connect();
  const { ObjectId } = Schema.Types;
  const userSchema = new Schema({ name: String, email: { type: String, unique: true } });
  const orderSchema = () => new Schema({ user: ObjectId, email: String, watchers: [ObjectId] });
  const User = connection.model('User', userSchema.plugin(softDelete, { ...form.options, unique: 'live' }));
  const Ours = connection.model('Ours', orderSchema().plugin(softDeleteJoins), 'orders');
  const Hand = connection.model('Hand', orderSchema(), 'orders');
  await User.init();
  const users = Array.from({ length: count }, (_, n) => {
    return {
      _id: new Types.ObjectId(),
      name: `User ${n}`,
      email: `user${n}@example.com`,
      ...(n % 5 === 0 ? form.deleted : form.live),
    };
  });
  await User.collection.insertMany(users);
  await Hand.collection.insertMany(
    Array.from({ length: ORDERS }, (_, n) => {
      const three = users.slice((n * 7) % (count - 3)).slice(0, 3);
      return { user: three[0]!._id, email: three[0]!.email, watchers: three.map(({ _id }) => _id) };
    }),
  );
  return { Ours, Hand };
}

/** A join promises no order. */
const outcome = (rows: unknown): string[] => (rows as object[]).map((row) => JSON.stringify(row)).sort();

async function timeOnce({ run }: Contender): Promise<number> {
  const start = performance.now();
  await run();
  return performance.now() - start;
}

export async function benchJoins(bench: Bench, form: Form): Promise<void> {
  for (const [join, { isUnwound, users = 12_000, caveat, ...keys }] of Object.entries(JOINS)) {
    const workload = join + form.suffix;
    if (!bench.wants(workload) || (caveat && isOther(form))) continue;
    const { Ours, Hand } = await seed(bench, form, users);
    const $lookup = { from: 'users', ...keys, as: 'found' };
    const unwind = isUnwound ? [{ $unwind: '$found' }] : [];
    const liveOnly = { $filter: { input: '$found', cond: form.liveExpression } };
    const byHand: Record<string, PipelineStage[]> = {
      'a pipeline': [{ $lookup: { ...$lookup, pipeline: [{ $match: { [form.path]: form.liveTest } }] } }, ...unwind],
      $filter: [{ $lookup }, { $set: { found: liveOnly } }, ...unwind],
      ...(isUnwound && {
        '$match after $unwind': [{ $lookup }, ...unwind, { $match: { [`found.${form.path}`]: form.liveTest } }],
      }),
    };
    const plugin = { run: () => Ours.aggregate([{ $lookup }, ...unwind]).exec(), outcome };
    const contenders: Record<string, Contender> = { ours: plugin };
    const limit = 10 * (await timeOnce(plugin));
    for (const [name, stages] of Object.entries(byHand)) {
      const contender = { run: () => Hand.aggregate(stages).exec(), outcome };
      // A form that takes ten times as long cannot be the best, and its rounds would take minutes.
      if ((await timeOnce(contender)) < limit) contenders[name] = contender;
    }

    const { ours, ...others } = await compare(contenders, {
      count: bench.count,
      rounds: isOther(form) ? 9 : 21,
      warmUps: 1,
    });
    const ranked = Object.entries(others).sort(([, a], [, b]) => a.ms - b.ms);
    const report = ([name, time]: (typeof ranked)[number], peer: string, atMost?: number, note = ''): void => {
      const row = ratioRow(workload, peer, ours!, time, atMost);
      bench.report({
        ...row,
        detail: `${row.detail} with ${name}; ${figure(ORDERS)} rows, ${figure(users)} users${note}`,
      });
    };
    if (!caveat) report(ranked[0]!, 'the best hand-filtered join', 1.2);
    else {
      report(
        ranked.find(([name]) => name !== '$filter')!,
        'the best hand-filtered join that holds at any size',
        1.2,
      );
      report(
        ranked.find(([name]) => name === '$filter')!,
        'a join filtered for small data',
        undefined,
        `; ${caveat}`,
      );
    }
  }
}
