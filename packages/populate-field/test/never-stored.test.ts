import fc from 'fast-check';
import { useDatabase } from '../../../test/support/database';
import { ALL, json, seedBlog } from './blog';

const db = useDatabase();
const PATHS = ALL.split(' ');
const pick = (list, n) => list[n % list.length];

/** Each step runs on a post that is populated on the way and on one that never is. */
const steps = {
  populate: (post, { n, populates }) => populates && post.populate(pick(PATHS, n)),
  populateAll: (post, { populates }) => populates && post.populate(ALL),
  depopulate: (post, { n }) => (n % 3 ? post.depopulate(pick(PATHS, n)) : post.depopulate()),
  edit: (post, { n }) =>
    post.set(pick(['title', 'meta.note', 'cover.note', 'lines.0.note', 'desks.x.note'], n), `v${n}`),
  editTarget: (post, { n }) => post.get(pick(['cover.user', 'lines.0.user', 'meta.review.user'], n))?.set('age', n),
  setId: (post, { n, user }) =>
    post.set(pick(['userId', 'meta.review.userId', 'cover.userId', 'lines.0.userId'], n), user._id),
  assign: (post, { n, user }) =>
    post.set(pick(['user', 'editor', 'meta.review.user', 'cover.user', 'lines.0.user'], n), n % 4 ? user : null),
  assignMany: (post, { n, user }) => (n % 2 ? (post.readers = [user, user]) : (post.owners = { c: user })),
  pushId: (post, { user }) => post.readerIds.push(user._id),
  pullId: (post, { user }) => post.readerIds.pull(user._id),
  pushLine: (post, { n, user }) => post.lines.push(n % 2 ? { user } : post.lines[0].toObject()),
  reverse: (post) => post.lines.reverse(),
  reassignLines: (post, { n }) =>
    (post.lines = n % 2 ? post.lines.toReversed() : post.lines.map((line) => ({ ...line }))),
  splice: (post) => post.lines.splice(1, 0, post.lines.pop()),
  copy: (post, { n }) => (n % 2 ? (post.cover = post.lines[0]) : post.desks.set('y', post.cover)),
  merge: (post) => post.set('cover', post.lines[0], { merge: true }),
  nested: (post, { n }) => (post.meta = n % 2 ? post.meta : (json(post.meta) ?? {})),
  roundTrip: (post, { n }) => post[n % 2 ? 'set' : 'overwrite'](n % 3 ? post.toObject() : json(post)),
  markModified: (post, { n }) =>
    post.markModified(
      pick(
        ['lines', 'cover', 'meta', 'desks', 'readerIds', 'user', 'cover.user', 'lines.0.user', 'meta.review.user'],
        n,
      ),
    ),
  save: (post) => post.save(),
  bulkSave: (post) => post.constructor.bulkSave([post]),
};

const sequences = fc.array(fc.tuple(fc.constantFrom(...Object.keys(steps)), fc.nat(59)), {
  minLength: 4,
  maxLength: 12,
});

test.each([true, false])('populating never changes what is stored (strict: %s)', async (strict) => {
  const { Post, stored, ann, bob, cy } = await seedBlog(db, { strict });
  const first = await stored();

  async function outcome(sequence, batched, populates) {
    await Post.collection.replaceOne({ _id: first._id }, first);
    const query = Post.find().populate(populates ? ALL : '');
    const post = batched ? await query.cursor({ batchSize: 2 }).next() : (await query)[0];
    let failure;
    try {
      for (const [step, n] of sequence) await steps[step](post, { n, populates, user: pick([ann, bob, cy], n) });
      await post.save();
    } catch (error) {
      // Mongoose itself refuses some sequences, such as a write to a path and to one inside it.
      failure = error.message;
    }
    return { failure, stored: await stored() };
  }

  let saved = 0;
  const numRuns = Number(process.env.PROPERTY_RUNS ?? 80);
  await fc.assert(
    fc.asyncProperty(sequences, fc.boolean(), async (sequence, batched) => {
      const populated = await outcome(sequence, batched, true);
      expect(populated).toEqual(await outcome(sequence, batched, false));
      expect(JSON.stringify(populated.stored)).not.toMatch(/"(user|readers|owners|editor)"/);
      if (!populated.failure) saved++;
    }),
    { seed: 20_260_105, numRuns },
  );
  expect(saved).toBeGreaterThan(numRuns * 0.7);
});
