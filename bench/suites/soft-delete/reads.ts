import { createRequire } from 'node:module';
import softDelete from '@mongoose-suite/soft-delete';
import { Schema, Types, type Connection } from 'mongoose';
import { compare } from '../../harness/compare';
import type { Bench } from '../../harness/suite';
import { LIVE, ratioRow } from './ratio';

const mongooseDelete = createRequire(__filename)('mongoose-delete') as (schema: Schema, options: object) => void;

/** Three models for one collection, with the flag named as `mongoose-delete` names it. */
async function usersOn(connection: Connection, count: number, isDeleted: (n: number) => boolean) {
  const schemaWith = (more = {}): Schema => new Schema({ name: String, email: String, n: Number, ...more });
  const peerOptions = { overrideMethods: true, deletedAt: true, deletedBy: true };
  const byHand = { deleted: { type: Boolean, default: false }, deletedAt: Date, deletedBy: Schema.Types.ObjectId };
  const Ours = connection.model('Ours', schemaWith().plugin(softDelete, { fields: { flag: 'deleted' } }), 'users');
  const Peer = connection.model('Peer', schemaWith().plugin(mongooseDelete, peerOptions), 'users');
  const Hand = connection.model('Hand', schemaWith(byHand), 'users');
  const rows = Array.from({ length: count }, (_, n) => {
    return { _id: new Types.ObjectId(), name: `User ${n}`, email: `user${n}@example.com`, n, deleted: isDeleted(n) };
  });
  await Hand.collection.insertMany(rows);
  return { Ours, Peer, Hand, ids: rows.map(({ _id }) => _id) };
}

export async function benchReads(bench: Bench): Promise<void> {
  const [byId, many] = ['findOne by id, 50 times', 'find of 1,000'];
  if (!bench.wants(byId) && !bench.wants(many)) return;
  const { Ours, Peer, Hand, ids } = await usersOn(await bench.connect(), 1250, (n) => n % 5 === 0);
  const eachId = (find: (_id: Types.ObjectId) => PromiseLike<unknown>) => async () => {
    const found = [];
    for (const _id of ids.slice(0, 50)) found.push(await find(_id));
    return found;
  };
  const workloads = {
    [byId]: {
      ours: { run: eachId((_id) => Ours.findOne({ _id })) },
      peer: { run: eachId((_id) => Peer.findOne({ _id })) },
      hand: { run: eachId((_id) => Hand.findOne({ _id, deleted: LIVE })) },
    },
    [many]: {
      ours: { run: () => Ours.find().exec() },
      peer: { run: () => Peer.find().exec() },
      hand: { run: () => Hand.find({ deleted: LIVE }).exec() },
    },
  };
  for (const [workload, contenders] of Object.entries(workloads)) {
    if (!bench.wants(workload)) continue;
    const { ours, peer, hand } = await compare(contenders, { count: bench.count, rounds: 101, warmUps: 20 });
    bench.report(ratioRow(workload, 'mongoose-delete', ours, peer, 1.1));
    bench.report(ratioRow(workload, 'a hand-written filter', ours, hand, 1.1));
  }
}

export async function benchCount(bench: Bench): Promise<void> {
  const workload = 'Count, 90% of 50,000 deleted, with a partial index of the live ones';
  if (!bench.wants(workload)) return;
  const { Ours, Peer } = await usersOn(await bench.connect(), 50_000, (n) => n % 10 !== 0);
  await Ours.collection.createIndex({ deleted: 1 }, { partialFilterExpression: { deleted: LIVE } });
  const { ours, peer } = await compare(
    { ours: { run: () => Ours.countDocuments().exec() }, peer: { run: () => Peer.countDocuments().exec() } },
    { count: bench.count, rounds: 41 },
  );
  bench.report(ratioRow(workload, 'mongoose-delete', ours, peer, 0.5));
}
