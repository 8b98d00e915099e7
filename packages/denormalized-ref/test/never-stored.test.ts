import fc from 'fast-check';
import { useDatabase } from '../../../test/support/database';
import { everyPath, seedClub } from './club';

const db = useDatabase();
const pick = (list, n) => list[n % list.length];
const requests = (n) => everyPath({ prefer: n % 2 ? 'target' : 'stored' });
const copyOf = (sub, n) => pick([sub.member, sub.billing.payer, sub.guests[0], sub.seats.get('a')], n);
const PATHS = ['member', 'billing.payer', 'guests.0', 'seats.a', 'lines.0.buyer'];

/** Each step runs on a subscription that is populated on the way and on one that never is. */
const steps = {
  populate: (sub, { n, populates }) => populates && sub.populate(pick(requests(n), n)),
  populateAll: (sub, { n, populates }) => populates && sub.populate(requests(n)),
  depopulate: (sub, { n }) => (n % 3 ? sub.depopulate(pick(requests(n), n).path) : sub.depopulate()),
  edit: (sub, { n }) =>
    (copyOf(sub, n)[pick(['firstName', 'note', 'firstName'], n)] = pick(['Ann', 'Bob', 'Old', 'New', undefined], n)),
  editByPath: (sub, { n }) => sub.set(`${pick([...PATHS, 'lines.0.seller', 'lines.1.seller'], n)}.note`, `v${n}`),
  editName: (sub, { n }) => sub.set(`${pick(PATHS, n)}.firstName`, pick(['Ann', 'Bob', 'Old'], n)),
  editLoaded(sub, { n }) {
    if (sub.get(`${pick(PATHS, n)}.email`)) sub.set(`${pick(PATHS, n)}.email`, 'edited');
    if (copyOf(sub, n).email) copyOf(sub, n).email = 'edited';
    copyOf(sub, n).roles?.push('edited');
  },
  setId: (sub, { n, id }) =>
    sub.set(pick([...PATHS.map((path) => `${path}._id`), 'ownerId', 'lines.1.sellerId'], n), id),
  assign: (sub, { n }) => sub.set(pick(PATHS, n), copyOf(sub, n)),
  assignProperty: (sub, { n }) =>
    n % 3 ? (sub.billing.payer = copyOf(sub, n)) : (sub.lines[0].seller = sub.lines[1].seller),
  merge: (sub, { n }) => sub.set('member', pick([sub.guests[0], sub.seats.get('a')], n), { merge: true }),
  push: (sub, { n }) => sub.guests.push(n % 3 ? copyOf(sub, n) : copyOf(sub, n).toObject()),
  pull: (sub) => sub.guests.length > 3 && sub.guests.pull(sub.guests[1]),
  reverse: (sub, { n }) => pick([sub.guests, sub.lines], n).reverse(),
  reassign: (sub, { n }) =>
    n % 2 ? (sub.guests = sub.guests.toReversed()) : (sub.lines = sub.lines.map((line) => ({ ...line }))),
  splice: (sub) => sub.guests.splice(1, 0, sub.guests.pop()),
  setSeat: (sub, { n }) => sub.seats.set(pick(['a', 'b', 'c'], n), copyOf(sub, n)),
  markModified: (sub, { n }) =>
    sub.markModified(
      pick(
        [
          ...PATHS,
          'billing',
          'guests',
          'seats',
          'lines',
          'owner',
          'member.email',
          'member.firstName',
          'billing.payer.firstName',
          'guests.0.email',
          'lines.1.seller',
        ],
        n,
      ),
    ),
  save: (sub) => sub.save(),
  bulkSave: (sub) => sub.constructor.bulkSave([sub]),
};

const sequences = fc.array(fc.tuple(fc.constantFrom(...Object.keys(steps)), fc.nat(419)), {
  minLength: 4,
  maxLength: 12,
});

test.each([true, false])('populating never changes what is stored (strict: %s)', async (strict) => {
  const { Sub, stored, ann, bob, gone } = await seedClub(db, { strict });
  const first = await stored();

  async function outcome(sequence, start, populates) {
    await Sub.collection.replaceOne({ _id: first._id }, first);
    const query = Sub.find().populate(populates ? requests(start) : '');
    const sub = start < 2 ? await query.cursor({ batchSize: 2 }).next() : (await query)[0];
    let failure;
    try {
      for (const [step, n] of sequence) await steps[step](sub, { n, populates, id: pick([ann._id, bob._id, gone], n) });
      await sub.save();
    } catch (error) {
      // Mongoose itself refuses some sequences, such as a write to a path and to one inside it.
      failure = error.message;
    }
    expect(JSON.stringify(sub)).not.toContain('secret');
    return { failure, stored: await stored() };
  }

  let saved = 0;
  const numRuns = Number(process.env.PROPERTY_RUNS ?? 80);
  await fc.assert(
    fc.asyncProperty(sequences, fc.nat(3), async (sequence, start) => {
      const populated = await outcome(sequence, start, true);
      expect(populated).toEqual(await outcome(sequence, start, false));
      expect(JSON.stringify(populated.stored)).not.toMatch(/email|roles|edited/);
      if (!populated.failure) saved++;
    }),
    { seed: 20_260_105, numRuns },
  );
  expect(saved).toBeGreaterThan(numRuns * 0.7);
});
