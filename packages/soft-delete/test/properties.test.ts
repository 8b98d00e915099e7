import fc from 'fast-check';
import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { cascadeTo, FORMS, isDeletedIn, restrictTo, softSchema, stored } from './support';

const db = useDatabase();
const small = fc.integer({ min: 0, max: 3 });

async function refill(model, docs) {
  await model.collection.deleteMany({});
  if (docs.length > 0) await model.collection.insertMany(docs.map((doc) => ({ ...doc })));
}

/** Each form with the next, so that every pipeline and cascade mixes two. */
const PAIRS = Object.entries(FORMS).map(([name, form], index, all) => {
  const [otherName, other] = all[(index + 1) % all.length];
  return [name, otherName, form, other, index];
});

describe.each(PAIRS)(
  'with %s and %s, beside plain Mongoose on a copy without the deleted rows',
  (_a, _b, a, b, seed) => {
    const rowsOf = ({ path, live, deleted }) =>
      fc
        .array(
          fc.record(
            {
              n: small,
              to: fc.oneof(small, fc.array(small, { maxLength: 2 })),
              [path]: fc.constantFrom(deleted, deleted, live, null),
            },
            { requiredKeys: ['n'], noNullPrototype: true },
          ),
          { minLength: 3, maxLength: 5 },
        )
        .map((rows) => rows.map((row, _id) => ({ _id, ...row })));
    const data = fc.record({ as: rowsOf(a), bs: rowsOf(b) });
    const collection = fc.constantFrom('as', 'bs');

    const { filter } = fc.letrec((tie) => ({
      filter: fc.oneof(
        { maxDepth: 2 },
        fc.constant({}),
        small.map((n) => ({ n })),
        small.map((n) => ({ _id: { $gte: n } })),
        small.map((n) => ({ to: { $ne: n } })),
        fc.constantFrom(
          { [a.path]: null },
          { $or: [{ [a.path]: a.deleted }, { [b.path]: b.deleted }, { n: 1 }] },
          { $nor: [{ [b.path]: b.live }] },
        ),
        fc
          .tuple(fc.constantFrom('$and', '$or', '$nor'), tie('filter'), tie('filter'))
          .map(([key, ...parts]) => ({ [key]: parts })),
      ),
    }));

    const keys = fc.record({
      from: collection,
      localField: fc.constantFrom('to', 'n'),
      foreignField: fc.constantFrom('_id', 'n', 'to'),
      as: fc.constantFrom('j', 'k.j'),
    });
    const unwinding = fc.record(
      { preserveNullAndEmptyArrays: fc.boolean(), includeArrayIndex: fc.constant('i') },
      { requiredKeys: [] },
    );
    const { pipeline } = fc.letrec((tie) => ({
      pipeline: fc.array(tie('stages'), { minLength: 1, maxLength: 2 }).map((lists) => lists.flat()),
      stages: fc.oneof(
        { maxDepth: 2 },
        filter.map(($match) => [{ $match }]),
        keys.map(($lookup) => [{ $lookup }]),
        fc
          .tuple(keys, fc.array(filter, { maxLength: 1 }), unwinding)
          .map(([$lookup, between, options]) => [
            { $lookup },
            ...between.map(($match) => ({ $match })),
            { $unwind: { path: `$${$lookup.as}`, ...options } },
          ]),
        fc.tuple(keys, tie('pipeline')).map(([body, pipeline]) => [{ $lookup: { ...body, pipeline } }]),
        fc.tuple(collection, tie('pipeline')).map(([from, rest]) => [
          {
            $lookup: {
              from,
              let: { n: '$n' },
              pipeline: [{ $match: { $expr: { $lte: ['$n', '$$n'] } } }, ...rest],
              as: 'j',
            },
          },
        ]),
        fc.tuple(collection, filter).map(([from, restrictSearchWithMatch]) => [
          {
            $graphLookup: {
              from,
              startWith: '$n',
              connectFromField: 'to',
              connectToField: '_id',
              as: 'g',
              depthField: 'd',
              restrictSearchWithMatch,
            },
          },
        ]),
        collection.map(($unionWith) => [{ $unionWith }]),
        fc.tuple(collection, tie('pipeline')).map(([coll, pipeline]) => [{ $unionWith: { coll, pipeline } }]),
        fc.constant([{ $group: { _id: '$n', n: { $sum: 1 } } }]),
      ),
    }));

    /** Joins promise no order, and the place of a row in an unwound array follows that order. */
    function unordered(value) {
      if (Array.isArray(value)) return value.map((inner) => JSON.stringify(unordered(inner))).sort();
      if (typeof value !== 'object' || value === null || 'toISOString' in value) return value;
      return Object.fromEntries(
        Object.entries(value)
          .sort()
          .map(([key, inner]) => [key, unordered(inner)]),
      );
    }

    function twins() {
      const copy = db.another();
      const states = Object.fromEntries([a, b].map(({ path, deleted }) => [path, deleted.constructor.name]));
      const definition = { _id: Number, n: Number, to: Object, ...states };
      const pairs = Object.entries({ as: a, bs: b }).map(([name, form]) => {
        const schema = softSchema(definition, form.options);
        const partialFilterExpression = { [b.path]: { $in: [b.live, null] } };
        if (name === 'bs') schema.index({ n: 1, _id: 1 }, { partialFilterExpression });
        const plain = new Schema(definition, { versionKey: false });
        return [name, { ours: db.model(name, schema, name), plain: copy.model(name, plain, name), form }];
      });
      async function load(rows) {
        for (const [name, { ours, plain, form }] of pairs) {
          await refill(ours, rows[name]);
          await refill(
            plain,
            rows[name].filter((row) => !isDeletedIn(form, row)),
          );
        }
      }
      return { models: Object.fromEntries(pairs), load };
    }

    it('random pipelines give the same result', async () => {
      const { models, load } = twins();
      const top = fc.oneof(
        pipeline,
        fc.tuple(pipeline, pipeline).map(([a, b]) => [{ $facet: { a, b } }]),
      );
      const property = fc.asyncProperty(
        data,
        fc.array(fc.tuple(collection, top), { minLength: 5, maxLength: 5 }),
        async (rows, runs) => {
          await load(rows);
          for (const [name, stages] of runs) {
            const { ours, plain } = models[name];
            expect(unordered(await ours.aggregate(stages))).toEqual(unordered(await plain.aggregate(stages)));
          }
        },
      );
      await fc.assert(property, { seed, numRuns: 12, endOnFailure: true });
    });

    it('random queries give the same result, and leave deleted rows as they were', async () => {
      const { models, load } = twins();
      const { ours, plain } = models.as;
      const calls = {
        find: (model, filter) => model.find(filter).sort('-_id').skip(1).limit(2).lean(),
        cursor: (model, filter) => model.find(filter).sort('_id').lean().cursor().toArray(),
        findOne: (model, filter) => model.findOne(filter).sort('_id').lean(),
        countDocuments: (model, filter) => model.countDocuments(filter),
        distinct: async (model, filter) => (await model.distinct('n', filter)).sort(),
        updateMany: (model, filter) => model.updateMany(filter, { $inc: { n: 1 } }),
        findOneAndUpdate: (model, filter) => model.findOneAndUpdate(filter, { n: 0 }).sort('_id').lean(),
        findOneAndDelete: (model, filter) => model.findOneAndDelete(filter).sort('_id').lean(),
        deleteMany: (model, filter) => model.deleteMany(filter),
        bulkWrite: async (model, filter) =>
          (await model.bulkWrite([{ updateMany: { filter, update: { to: 1 } } }])).matchedCount,
      };
      const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(calls)), filter), { minLength: 4, maxLength: 4 });
      const property = fc.asyncProperty(data, steps, async (rows, steps) => {
        await load(rows);
        for (const [call, filter] of steps) {
          const fresh = () => JSON.parse(JSON.stringify(filter));
          expect(await calls[call](ours, fresh())).toEqual(await calls[call](plain, fresh()));
        }
        const expected = [...(await stored(plain)), ...rows.as.filter((row) => isDeletedIn(a, row))];
        expect(await stored(ours)).toEqual(expected.sort((one, other) => one._id - other._id));
      });
      await fc.assert(property, { seed, numRuns: 12, endOnFailure: true });
    });
  },
);

it.each(PAIRS)(
  'with %s and %s, random deletes and restores, each cut and repeated, follow a plain model of the rules',
  async (_a, _b, a, b, seed) => {
    let writesLeft = Infinity;
    const cut = new Error('cut');
    const cuttable = (definition, { options }) =>
      softSchema(definition, options).pre('updateMany', () => {
        if (writesLeft-- === 0) throw cut;
      });
    const Node = db.model('Node', cuttable({ parents: [cascadeTo('Node')], guards: restrictTo('Node') }, a));
    const Leaf = db.model('Leaf', cuttable({ node: cascadeTo('Node') }, b));
    const names = [...'abcdefg'];
    const name = fc.constantFrom(...names);
    const node = fc.record({ parents: fc.array(name, { maxLength: 2 }), guards: fc.option(name, { freq: 2 }) });
    const graphs = fc.tuple(fc.array(node, { minLength: 7, maxLength: 7 }), fc.boolean());
    const step = fc.tuple(
      fc.constantFrom('softDelete', 'restore'),
      fc.uniqueArray(name, { minLength: 1, maxLength: 2 }),
      fc.nat(9),
    );

    const property = fc.asyncProperty(
      graphs,
      fc.array(step, { minLength: 8, maxLength: 8 }),
      async ([graph, isGuarded], steps) => {
        const nodes = graph.map(({ parents, guards }, index) => ({
          _id: names[index],
          parents,
          guards: isGuarded ? guards : null,
        }));
        await refill(Node, nodes);
        await refill(
          Leaf,
          names.map((_id) => ({ _id, node: _id })),
        );
        const closure = (start, follows) => {
          const found = new Set(start);
          for (const id of found)
            for (const child of nodes) if (child.parents.includes(id) && follows(child._id, id)) found.add(child._id);
          return found;
        };
        let deletions = new Map();

        for (const [call, ids, writes] of steps) {
          const went = (child, parent) => deletions.has(child) && deletions.get(child) === deletions.get(parent);
          let expected;
          let code;
          if (call === 'softDelete') {
            const doomed = closure(ids, (child, parent) => !deletions.has(child) || went(child, parent));
            const fresh = (id) => doomed.has(id) && !deletions.has(id);
            if (nodes.some(({ _id, guards }) => !deletions.has(_id) && !doomed.has(_id) && fresh(guards)))
              code = 'RESTRICTED';
            expected = names.filter((id) => deletions.has(id) || (!code && doomed.has(id)));
          } else {
            const members = closure(
              ids.filter((id) => deletions.has(id)),
              went,
            );
            const isFree = (id) => members.has(id) && !ids.includes(id);
            const outside = nodes.filter(
              ({ _id, parents }) => isFree(_id) && parents.some((id) => deletions.has(id) && !members.has(id)),
            );
            const held = closure(
              outside.map(({ _id }) => _id),
              isFree,
            );
            expected = names.filter((id) => deletions.has(id) && (!members.has(id) || held.has(id)));
          }

          writesLeft = writes;
          const run = () => Node[call]({ _id: { $in: ids } });
          const failure = await run()
            .catch((error) => (error === cut ? run() : Promise.reject(error)))
            .then(
              () => undefined,
              (error) => error.code ?? error,
            );
          expect(failure).toBe(code);
          const stateOf = async (model, form) =>
            new Map(
              (await stored(model))
                .filter((doc) => isDeletedIn(form, doc) || doc.deletionId)
                .map((doc) => [doc._id, isDeletedIn(form, doc) && `${doc.deletionId}`]),
            );
          const now = await stateOf(Node, a);
          expect([...now.keys()]).toEqual(expected);
          expect(await stateOf(Leaf, b)).toEqual(now);
          // Whatever changed its deletion without being named is now in that of one of its parents.
          for (const { _id, parents } of nodes.filter(
            ({ _id }) => now.has(_id) && now.get(_id) !== deletions.get(_id) && !ids.includes(_id),
          )) {
            expect(parents.map((id) => now.get(id))).toContain(now.get(_id));
          }
          deletions = now;
        }
      },
    );
    await fc.assert(property, { seed, numRuns: 10, endOnFailure: true });
  },
);
