import softDelete from '@mongoose-suite/soft-delete';
import { Schema, Types } from 'mongoose';
import { compare, type Contender } from '../../harness/compare';
import type { Bench } from '../../harness/suite';
import { ratioRow } from './ratio';

const ids = Array.from({ length: 1250 }, () => new Types.ObjectId());
const fieldsOf = (n: number) => ({ name: `User ${n}`, email: `user${n}@example.com`, n });

async function usersOn(bench: Bench) {
  const connection = await bench.connect();
  const modelOf = (name: string, strict: boolean) =>
    connection.model(
      name,
      new Schema({ name: String, email: String, n: Number }).plugin(softDelete, { strict }),
      'users',
    );
  const [Strict, Loose] = [modelOf('Strict', true), modelOf('Loose', false)];
  await Loose.collection.insertMany(ids.map((_id, n) => ({ _id, ...fieldsOf(n), isDeleted: n >= 1000 })));
  return { Strict, Loose };
}

type Users = Awaited<ReturnType<typeof usersOn>>['Strict'];

const eachId = (call: (_id: Types.ObjectId, n: number) => PromiseLike<unknown>): Contender => ({
  async run() {
    const results = [];
    for (const [n, _id] of ids.slice(0, 10).entries()) results.push(await call(_id, n));
    return results;
  },
});

const added = Array.from({ length: 100 }, (_, n) => ({ _id: new Types.ObjectId(), ...fieldsOf(n) }));
const addedIds = { _id: { $in: added.map(({ _id }) => _id) } };

const WORKLOADS: Record<string, (User: Users) => Contender> = {
  'findOne by id, 10 times': (User) => eachId((_id) => User.findOne({ _id })),
  'find of 1,000': (User) => ({ run: () => User.find().exec() }),
  'updateOne by id, 10 times': (User) => eachId((_id, n) => User.updateOne({ _id }, fieldsOf(n))),
  'save, 10 times': (User) => eachId((_id, n) => User.hydrate({ _id, isDeleted: false }).set(fieldsOf(n)).save()),
  'insertMany of 100': (User) => ({
    prepare: () => User.collection.deleteMany(addedIds),
    run: () => User.insertMany(added),
  }),
  'bulkWrite of 100 updates': (User) => ({
    run: () =>
      User.bulkWrite(ids.slice(0, 100).map((_id, n) => ({ updateOne: { filter: { _id }, update: fieldsOf(n) } }))),
  }),
};

export async function benchStrict(bench: Bench): Promise<void> {
  for (const [name, contenderOf] of Object.entries(WORKLOADS)) {
    const workload = `strict: ${name}`;
    if (!bench.wants(workload)) continue;
    const { Strict, Loose } = await usersOn(bench);
    const { strict, loose } = await compare(
      { strict: contenderOf(Strict), loose: contenderOf(Loose) },
      { count: bench.count, rounds: 101, warmUps: 20 },
    );
    bench.report(ratioRow(workload, 'the plugin without strict', strict, loose, 1.05));
  }
}
