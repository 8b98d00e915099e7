import { join } from 'node:path';
import { Schema, Types } from 'mongoose';
import { compare } from '../../harness/compare';
import { figure } from '../../harness/format';
import { runAlone, type Bench } from '../../harness/suite';
import { seedBlog } from './blog';
import { isOther, type Form } from './forms';
import { ratioRow } from './ratio';
import type { Scale } from './scale';

const HEAP_MB = 256;

export async function benchCascade(bench: Bench, form: Form): Promise<void> {
  const children = isOther(form) ? 250 : 1000;
  const size = `${figure(children)} children and ${figure(children * 20)} grandchildren${form.suffix}`;
  const [there, back] = [`Cascade to ${size}`, `Restore of a cascade to ${size}`];
  if (!bench.wants(there) && !bench.wants(back)) return;
  const connection = await bench.connect();
  const { Post, Comment, Like, post } = await seedBlog(connection, form, children);
  const { ObjectId } = Schema.Types;
  const definition = {
    post: ObjectId,
    comment: ObjectId,
    [form.path]: form.type,
    deletedAt: Date,
    deletionId: ObjectId,
  };
  const live = { [form.path]: form.liveTest };
  const plain = (collection: string) => connection.model(collection, new Schema(definition), collection);
  const [posts, comments, likes] = [plain('posts'), plain('comments'), plain('likes')];

  async function deleteByHand(): Promise<void> {
    const stamp = { ...form.deleted, deletedAt: new Date(), deletionId: new Types.ObjectId() };
    await posts.updateMany({ _id: post, ...live }, stamp);
    const ids = (await comments.distinct('_id', { post, ...live })) as Types.ObjectId[];
    await comments.updateMany({ post, ...live }, stamp);
    await likes.updateMany({ comment: { $in: ids }, ...live }, stamp);
  }
  async function restoreByHand(): Promise<void> {
    const { deletionId } = await posts.findById(post).orFail().lean();
    const clear = { $set: form.live, $unset: { deletedAt: 1, deletionId: 1 } };
    const ids = (await comments.distinct('_id', { post, deletionId })) as Types.ObjectId[];
    await likes.updateMany({ comment: { $in: ids }, deletionId }, clear);
    await comments.updateMany({ post, deletionId }, clear);
    await posts.updateMany({ _id: post }, clear);
  }
  const remove = () => Post.softDelete({ _id: post });
  const restore = () => Post.restore({ _id: post });
  const state = {
    _id: {
      flag: form.path === 'deletedAt' ? null : `$${form.path}`,
      at: { $type: '$deletedAt' },
      id: { $type: '$deletionId' },
    },
  };
  const outcome = () =>
    Promise.all(
      [Post, Comment, Like].map(({ collection }) =>
        collection.aggregate([{ $group: { ...state, n: { $sum: 1 } } }]).toArray(),
      ),
    );

  for (const [workload, prepare, run, byHand] of [
    [there, restore, remove, deleteByHand],
    [back, remove, restore, restoreByHand],
  ] as const) {
    if (!bench.wants(workload)) continue;
    const { ours, hand } = await compare(
      { ours: { prepare, run, outcome }, hand: { prepare, run: byHand, outcome } },
      { count: bench.count, warmUps: 1 },
    );
    bench.report(ratioRow(workload, 'hand-written updateMany calls', ours, hand, 1.3));
    bench.report({
      workload,
      measure: 'commands',
      value: ours.commands,
      atMost: 15,
      detail: `${hand.commands} by hand`,
    });
  }
}

export async function benchScale(bench: Bench): Promise<void> {
  for (const [workload, likesHaveChildren] of [
    ['Cascade to 200,000 descendants, and back', false],
    ['Cascade to 200,000 descendants that can have children themselves, and back', true],
  ] as const) {
    if (!bench.wants(workload)) continue;
    const run = (comments: number) =>
      runAlone<Scale>(join(__dirname, 'scale.ts'), [bench.uri, `${comments}`, `${likesHaveChildren}`], HEAP_MB);
    // A comment and its likes are 21 descendants.
    const [small, large] = [await run(953), await run(9530)];
    const total = ({ deleteMs, restoreMs }: Scale): number => deleteMs + restoreMs;
    const times = ({ deleteMs, restoreMs }: Scale): string => `${figure(deleteMs)} + ${figure(restoreMs)} ms`;
    const detail = `${times(large)} against ${times(small)}`;
    bench.report({
      workload,
      measure: 'time over that of 20,000',
      value: total(large) / total(small),
      atMost: 12,
      detail,
    });
    const limit = `${figure(large.descendants)} descendants under a ${HEAP_MB} MB limit`;
    bench.report({ workload, measure: 'peak heap, MB', value: large.peakHeapMb, atMost: HEAP_MB, detail: limit });
    bench.report({
      workload: workload.replace('Cascade to', 'Purge of').replace(', and back', ''),
      measure: 'peak heap, MB',
      value: large.purgePeakHeapMb,
      atMost: HEAP_MB,
      detail: `${figure(large.purgeMs)} ms; ${limit}`,
    });
  }
}
