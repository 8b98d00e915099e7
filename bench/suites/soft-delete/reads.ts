import { createRequire } from 'node:module';
import softDelete from '@mongoose-suite/soft-delete';
import { Schema, Types, type Connection } from 'mongoose';
import { compare } from '../../harness/compare';
import type { Bench } from '../../harness/suite';
import { isOther, PEER_FORM, type Form } from './forms';
import { ratioRow } from './ratio';

const mongooseDelete = createRequire(__filename)('mongoose-delete') as (schema: Schema, options: object) => void;

/** Three models for the same users. `mongoose-delete` reads only its own form, so beside another it gets a copy. */
async function usersOn(connection: Connection, form: Form, count: number, isDeleted: (n: number) => boolean) {
  const schemaWith = (more = {}): Schema => new Schema({ name: String, email: String, n: Number, ...more });
  const peerOptions = { overrideMethods: true, deletedAt: true, deletedBy: true };
  const state = { type: form.type, default: Object.values(form.live)[0] as unknown };
  const byHand = { deletedAt: Date, deletedBy: Schema.Types.ObjectId, [form.path]: state };
  const Ours = connection.model('Ours', schemaWith().plugin(softDelete, form.options), 'users');
  const Peer = connection.model(
    'Peer',
    schemaWith().plugin(mongooseDelete, peerOptions),
    isOther(form) ? 'copy' : 'users',
  );
  const Hand = connection.model('Hand', schemaWith(byHand), 'users');
  const ids = Array.from({ length: count }, () => new Types.ObjectId());
  const rowsIn = ({ live, deleted }: Form) =>
    ids.map((_id, n) => ({
      _id,
      name: `User ${n}`,
      email: `user${n}@example.com`,
      n,
      ...(isDeleted(n) ? deleted : live),
    }));
  await Hand.collection.insertMany(rowsIn(form));
  if (isOther(form)) await Peer.collection.insertMany(rowsIn(PEER_FORM));
  return { Ours, Peer, Hand, ids };
}

/** The forms differ in their flags, so the users' own fields are compared. */
const outcome = (users: unknown): unknown =>
  (users as (Record<string, unknown> | null)[]).map((user) => user && [user._id, user.name, user.email, user.n]);

export async function benchReads(bench: Bench, form: Form): Promise<void> {
  const [byId, many] = [`findOne by id, 50 times${form.suffix}`, `find of 1,000${form.suffix}`];
  if (!bench.wants(byId) && !bench.wants(many)) return;
  const { Ours, Peer, Hand, ids } = await usersOn(await bench.connect(), form, 1250, (n) => n % 5 === 0);
  const live = { [form.path]: form.liveTest };
  const eachId = (find: (_id: Types.ObjectId) => PromiseLike<unknown>) => async () => {
    const found = [];
    for (const _id of ids.slice(0, 50)) found.push(await find(_id));
    return found;
  };
  const workloads = {
    [byId]: {
      ours: { run: eachId((_id) => Ours.findOne({ _id })), outcome },
      peer: { run: eachId((_id) => Peer.findOne({ _id })), outcome },
      hand: { run: eachId((_id) => Hand.findOne({ _id, ...live })), outcome },
    },
    [many]: {
      ours: { run: () => Ours.find().exec(), outcome },
      peer: { run: () => Peer.find().exec(), outcome },
      hand: { run: () => Hand.find(live).exec(), outcome },
    },
  };
  const turns = isOther(form) ? { rounds: 31, warmUps: 5 } : { rounds: 101, warmUps: 20 };
  for (const [workload, contenders] of Object.entries(workloads)) {
    if (!bench.wants(workload)) continue;
    const { ours, peer, hand } = await compare(contenders, { count: bench.count, ...turns });
    bench.report(ratioRow(workload, 'mongoose-delete', ours, peer, 1.1));
    bench.report(ratioRow(workload, 'a hand-written filter', ours, hand, 1.1));
  }
}

export async function benchCount(bench: Bench, form: Form): Promise<void> {
  const workload = `Count, 90% of 50,000 deleted, with a partial index of the live ones${form.suffix}`;
  if (!bench.wants(workload)) return;
  const { Ours, Peer } = await usersOn(await bench.connect(), form, 50_000, (n) => n % 10 !== 0);
  await Ours.collection.createIndex({ [form.path]: 1 }, { partialFilterExpression: { [form.path]: form.liveTest } });
  const { ours, peer } = await compare(
    { ours: { run: () => Ours.countDocuments().exec() }, peer: { run: () => Peer.countDocuments().exec() } },
    { count: bench.count, rounds: isOther(form) ? 15 : 41 },
  );
  bench.report(ratioRow(workload, 'mongoose-delete', ours, peer, 0.5));
}
