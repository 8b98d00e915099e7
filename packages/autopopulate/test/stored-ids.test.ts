import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import { AutopopulateError } from '../src';
import { auto, json, plain, ref, sub } from './support';

const db = useDatabase();
const GONE = 9;
const NAMES = ['Ann', 'Bob', 'Cy', 'Di', 'Ann'];
const names = (people) => people.map((person) => person?.name ?? person);
// The oldest releases clone a document with plain arrays, and cannot require a Map's values.
const isOld = /^(8\.10|9\.0)\./.test(mongoose.version);

describe('a filled document', () => {
  const models = db.share(() => ({ Person: db.model('Person', plain({ name: String, secret: String })) }));
  let count = 0;

  beforeEach(() => models.Person.collection.insertMany(NAMES.map((name, at) => ({ _id: at + 1, name, secret: 's' }))));

  /** Stores one row, and gives it filled, with a reader of what the server has. */
  async function filled(fields, row, schema = auto(fields, undefined, { autoCreate: false, autoIndex: false })) {
    const Post = db.model(`Post${++count}`, schema, 'posts');
    await Post.collection.insertOne({ _id: 1, ...structuredClone(row) });
    const stored = (_id = 1) => Post.collection.findOne({ _id }, { projection: { _id: 0 } });
    return { Post, post: await Post.findById(1), stored };
  }

  const notBob = { match: { name: { $ne: 'Bob' } } };
  const byName = { options: { sort: { name: -1 } } };
  const asName = { transform: (person) => person?.name ?? null };
  const noId = { select: 'name -_id' };
  const nulls = { retainNullValues: true };

  test.each([
    ['an index', true, [GONE, 1, 2], (post) => (post.fans[1] = 4), [GONE, 1, 4]],
    ['a dotted index', true, [GONE, 1, 2], (post) => post.set('fans.1', 4), [GONE, 1, 4]],
    ['an index past the end', true, [1, GONE], (post) => (post.fans[1] = 4), [1, GONE, 4]],
    ['splice', true, [GONE, 1, 2], (post) => post.fans.splice(0, 1), [GONE, 2]],
    ['splice that inserts', true, [1, GONE, 2], (post) => post.fans.splice(1, 0, 4), [1, GONE, 4, 2]],
    ['a shorter length', true, [1, 2, GONE], (post) => (post.fans.length = 1), [1, GONE]],
    ['push and pull', notBob, [2, 1, 3], (post) => [post.fans.push(4), post.fans.pull(1)], [2, 3, 4]],
    ['an index after a push', true, [GONE, 1, 2], (post) => [post.fans.push(4), post.fans.shift()], [GONE, 2, 4]],
    ['push at a position', true, [GONE, 1, 2], (post) => post.fans.push({ $each: [4], $position: 1 }), [GONE, 1, 4, 2]],
    ['pull of a hidden id', true, [GONE, 1], (post) => post.fans.pull(GONE), [1]],
    ['addToSet of a hidden id', notBob, [2, 1], (post) => post.fans.addToSet(2, 3), [2, 1, 3]],
    ['$pop', true, [1, 2, GONE], (post) => post.fans.$pop(), [1, GONE]],
    ['$shift', true, [1, GONE, 2], (post) => post.fans.$shift(), [GONE, 2]],
    ['sort', true, [3, GONE, 1], (post) => post.fans.sort((a, b) => a.name.localeCompare(b.name)), [1, GONE, 3]],
    ['reverse without _id', noId, [1, 2], (post) => post.fans.reverse(), [2, 1]],
    ['a native method', noId, [1, GONE, 2], (post) => Array.prototype.reverse.call(post.fans), [2, GONE, 1]],
    ['a move', asName, [2, 3], (post) => post.fans.push(post.fans.shift()), [3, 2]],
    ['a move of a retained null', nulls, [GONE, 2], (post) => post.fans.push(post.fans.shift()), [2, GONE]],
    ['reverse of lookalikes', asName, [1, 2, 5], (post) => post.fans.reverse(), [5, 2, 1]],
    ['a filter of lookalikes', asName, [1, 5], (post) => (post.fans = post.fans.filter((_, at) => at > 0)), [5]],
    ['a removal under sort', byName, [1, 3, 2], (post) => post.fans.shift(), [1, 2]],
    ['ids in the sorted order', byName, [1, 2], (post) => (post.fans = [2, 1]), [2, 1]],
    ['pop under limit', { options: { limit: 2 } }, [1, 2, 3], (post) => post.fans.pop(), [1, 3]],
    ['removing a retained null', nulls, [GONE, 1], (post) => post.fans.shift(), [1]],
    ['filtering retained nulls', nulls, [GONE, 1], (post) => (post.fans = post.fans.filter(Boolean)), [GONE, 1]],
    ['a filter that leaves none', notBob, [2, 1], (post) => (post.fans = post.fans.filter(() => false)), [2]],
    ['a chain that leaves none', notBob, [2, 1], (post) => (post.fans = post.fans.slice(1).map(({ id }) => id)), [2]],
    ['a spread of none', true, [GONE], (post) => (post.fans = [...post.fans, 4]), [GONE, 4]],
    ['ids, one of which shows', true, [GONE, 1, 2], (post) => (post.fans = ['1', 4]), [GONE, 1, 4]],
    ['new ids', true, [GONE, 1], (post) => (post.fans = [4]), [4]],
    ['new ids where none shows', true, [GONE], (post) => (post.fans = [4]), [4]],
    ['an empty array', true, [GONE, 1], (post) => (post.fans = []), []],
    ['null', true, [GONE, 1], (post) => (post.fans = null), null],
    ['markModified', notBob, [2, 1], (post) => post.markModified('fans'), [2, 1]],
    ['depopulate', true, [GONE, 1, 2], (post) => post.depopulate('fans').fans.shift(), [1, 2]],
    ['populate()', true, [GONE, 1, 2], async (post) => (await post.populate('fans')).fans.reverse(), [GONE, 2, 1]],
  ])('stores its ids and the edit: %s', async (_name, option, fans, edit, expected) => {
    const { post, stored } = await filled({ fans: [ref('Person', option)] }, { fans });
    await edit(post);
    await post.save();
    expect(await stored()).toEqual({ fans: expected });
  });

  test('keeps its ids where populateField is turned off', async () => {
    const { post, stored } = await filled(
      { fans: [{ ...ref('Person'), populateField: false }] },
      { fans: [GONE, 1, 2] },
    );
    post.fans.reverse();
    await post.save();
    expect(await stored()).toEqual({ fans: [GONE, 2, 1] });
  });

  test.each([true, noId, asName, { options: { lean: true } }])('is unchanged by its own output: %j', async (option) => {
    const refs = { by: ref('Person', option), fans: [ref('Person', option)] };
    const fields = { title: String, ...refs, meta: refs, part: sub(refs), rows: [plain(refs)], plainRows: [sub(refs)] };
    const values = { by: GONE, fans: [2, GONE, 3] };
    const row = {
      ...values,
      meta: values,
      part: values,
      rows: [{ _id: 1, ...values }],
      plainRows: [values, { by: 2, fans: [] }],
    };
    const { Post, stored } = await filled(fields, row);
    for (const edit of [(post) => post.set(json(post)), (post) => post.overwrite(post.toObject())]) {
      await edit(await Post.findById(1)).save();
      expect(await stored()).toEqual(row);
    }
  });

  describe('that is assigned a whole object or document array', () => {
    const refs = { by: ref('Person'), fans: [ref('Person')], none: [ref('Person')], n: Number };
    const values = (gone, n) => ({ by: gone, fans: [gone, 1, 2], none: [gone], n });
    const [first, second, edited] = [values(8, 1), values(GONE, 2), values(GONE, 5)];
    const shownOnly = { by: null, fans: [1, 2], none: [] };
    const fields = {
      none: refs.none,
      grid: [refs.fans],
      meta: refs,
      part: sub(refs),
      keyed: plain(refs),
      rows: [sub(refs)],
      parts: { type: Map, of: sub(refs) },
    };
    const row = {
      none: [GONE],
      grid: [[GONE], [1]],
      meta: second,
      part: second,
      keyed: { _id: 1, ...second },
      rows: [first, second],
      parts: { a: second },
    };

    test.each([
      ['its own JSON', (post) => post.set(json(post)), {}],
      ['its own object', (post) => post.overwrite(post.toObject()), {}],
      ['its JSON, key by key', (post) => Object.assign(post, json(post)), { none: [], grid: [[], [1]] }],
      ['a spread nested object', (post) => (post.meta = { ...post.meta, n: 5 }), { meta: edited }],
      ['a spread subdocument', (post) => (post.part = { ...post.part, n: 5 }), { part: edited }],
      ['an edited object', (post) => (post.part = { ...post.part.toObject(), n: 5 }), { part: edited }],
      ['an edited Map', (post) => (post.parts = { a: { ...json(post).parts.a, n: 5 } }), { parts: { a: edited } }],
      [
        'an edit beside a spread',
        (post) => (post.rows = post.rows.map((each) => ({ ...each, fans: each.fans.slice(1) }))),
        {
          rows: [
            { ...first, fans: [8, 2] },
            { ...second, fans: [GONE, 2] },
          ],
        },
      ],
      ['an emptied array', (post) => (post.meta = { ...post.meta, fans: [] }), { meta: { ...second, fans: [] } }],
      [
        'another subdocument',
        (post) => (post.keyed = { _id: 2, by: null, fans: [], none: [] }),
        { keyed: { _id: 2, by: null, fans: [], none: [] } },
      ],
      ['fewer rows', (post) => (post.rows = json(post).rows.slice(1)), { rows: [second] }],
      ['reversed rows', (post) => (post.rows = post.toObject().rows.reverse()), { rows: [second, first] }],
      [
        'a new row in front',
        (post) => (post.rows = [{ ...shownOnly, n: 0 }, ...json(post).rows]),
        { rows: [{ ...shownOnly, n: 0 }, first, second] },
      ],
      [
        'a row with other targets',
        (post) => (post.rows = json(post).rows.with(1, { ...shownOnly, fans: [2], n: 5 })),
        { rows: [first, { ...edited, fans: [GONE, 2] }] },
      ],
      [
        'a row that could be either',
        (post) => (post.rows = [{ ...json(post).rows[1], n: 5 }]),
        { rows: [{ ...shownOnly, n: 5 }] },
      ],
    ])('gives each holder its own hidden ids: %s', async (_name, edit, changed) => {
      const { post, stored } = await filled(fields, row);
      edit(post);
      await post.save();
      expect(await stored()).toEqual({ ...row, ...changed });
    });
  });

  test('treats an array that $slice has cut as Mongoose does when nothing is filled', async () => {
    const { Post } = await filled({ fans: [ref('Person')] }, { fans: [1, 2, 3] });
    async function outcome(autopopulate, edit) {
      await Post.collection.updateOne({}, { $set: { fans: [1, 2, 3] } });
      const post = await Post.findOne({}, { fans: { $slice: 2 } }, { autopopulate });
      edit(post.fans);
      const error = await post.save().catch(({ name }) => name);
      return [typeof error === 'string' && error, (await Post.collection.findOne()).fans];
    }
    const splice = (fans) => fans.splice(0, 1);
    expect(await outcome(true, splice)).toEqual(await outcome(false, splice));
    expect(await outcome(true, (fans) => fans.push(4))).toEqual([false, [1, 2, 3, 4]]);
  });

  test('keeps an unsorted Map as it is under sort', async () => {
    const row = { desks: { a: 1, b: 2 } };
    const { post, stored } = await filled({ desks: { type: Map, of: ref('Person', byName) } }, row);
    expect([post.desks.get('a').name, post.isModified()]).toEqual(['Ann', false]);
    post.markModified('desks');
    await post.save();
    expect(await stored()).toEqual(row);
  });

  test.each([
    ['reverse', (post) => post.rows.reverse()],
    ['an assigned array', (post) => (post.rows = [post.rows[1], post.rows[0]])],
    ['spread subdocuments', (post) => (post.rows = post.rows.map((row) => ({ ...row })).reverse())],
  ])('keeps the ids in subdocuments that move by %s, and look alike', async (_name, edit) => {
    const kid = sub({ who: ref('Person'), lean: ref('Person', { options: { lean: true } }), fans: [ref('Person')] });
    const rows = [8, GONE].map((who) => ({ kids: [{ who, lean: 1, fans: [who, 2] }] }));
    const { post, stored } = await filled({ rows: [sub({ kids: [kid] })] }, { rows });
    edit(post);
    await post.save();
    expect(await stored()).toEqual({ rows: rows.toReversed() });
  });

  test('pulls a subdocument that has no _id by its stored ids', async () => {
    const { post, stored } = await filled(
      { rows: [sub({ who: ref('Person') })] },
      { rows: [{ who: 8 }, { who: GONE }, { who: 1 }] },
    );
    post.rows.pull(post.rows[0], post.rows[2]);
    await post.save();
    expect([await stored(), post.populated('rows.who')]).toEqual([{ rows: [{ who: GONE }] }, [GONE]]);
  });

  test.each([
    ['by', (post) => (post.by = null)],
    ['by', (post) => post.set({ by: null })],
    ['meta.by', (post) => (post.meta.by = null)],
    ['part.by', (post) => (post.part.by = null)],
    ['part.by', (post) => post.set('part.by', null)],
    ['part.by', (post) => post.part.set({ by: null })],
    ['part.by', (post) => (post.part = { by: null })],
    ['meta.by', (post) => (post.meta = { by: null })],
    ['meta.by', (post) => post.set({ meta: { by: null } })],
    ['part.by', (post) => (post.part = { ...post.part, by: null })],
  ])('clears a missing target at %s when it is assigned null', async (path, edit) => {
    const by = { by: ref('Person') };
    const { Post, post } = await filled(
      { ...by, meta: by, part: sub(by) },
      { by: GONE, meta: { by: GONE }, part: { by: GONE } },
    );
    edit(post);
    await post.save();
    const after = await Post.findById(1, null, { autopopulate: false });
    for (const each of ['by', 'meta.by', 'part.by']) expect(after.get(each)).toBe(each === path ? null : GONE);
  });

  test('validates its ids, so a required ref may be missing', async () => {
    const who = { ...ref('Person', nulls), required: true, max: GONE };
    const fields = {
      part: sub({ who, n: Number }),
      desks: { type: Map, of: { ...who, required: !isOld } },
      fans: { type: [who], validate: (ids) => ids.length < 4 },
    };
    const row = { part: { who: GONE }, desks: { a: GONE }, fans: [GONE, 1, 2] };
    const { post, stored } = await filled(fields, row);
    post.part.n = 1;
    await post.save();
    expect(await stored()).toEqual({ ...row, part: { who: GONE, n: 1 } });
    post.fans.unshift(10);
    const error = await post.validate().catch((thrown) => thrown);
    expect(Object.keys(error.errors).sort()).toEqual(['fans', 'fans.0']);
  });

  test.each([
    ['an array of Mixed', [{ type: Schema.Types.Mixed, ref: 'Person', autopopulate: true }]],
    ['a Mixed array', { type: [Schema.Types.Mixed], ref: 'Person', autopopulate: true }],
    ['a Mixed value', { type: Schema.Types.Mixed, ref: 'Person', autopopulate: true }],
  ])('stores ids in %s', async (_name, fans) => {
    const { post, stored } = await filled({ fans }, { fans: [GONE, 1] });
    post.fans.unshift(await models.Person.findById(3));
    post.fans.push(2);
    expect(names((await post.save()).fans)).toEqual(['Cy', 'Ann', 'Bob']);
    expect(await stored()).toEqual({ fans: [3, GONE, 1, 2] });
  });

  test('stores the key that foreignField names', async () => {
    const fans = [{ type: String, ref: 'Person', autopopulate: { foreignField: 'name' } }];
    const { post, stored } = await filled({ fans }, { fans: ['None', 'Bob', 'Cy'] });
    post.fans.reverse().push(await models.Person.findById(4));
    await post.save();
    expect(await stored()).toEqual({ fans: ['None', 'Cy', 'Bob', 'Di'] });
  });

  test('keeps a subdocument that has a ref of its own', async () => {
    const who = { type: plain({ note: String }), ref: 'Person', autopopulate: true };
    const rows = [GONE, 1].map((_id) => ({ who: { _id, note: `n${_id}` } }));
    const { post, stored } = await filled({ rows: [sub({ who })] }, { rows });
    expect(post.rows.reverse().map((row) => row.who?.name)).toEqual(['Ann', undefined]);
    await post.save();
    expect(await stored()).toEqual({ rows: rows.toReversed() });
  });

  test('adds and removes atomically, beside another writer', async () => {
    const { Post, post, stored } = await filled({ fans: [ref('Person', noId)] }, { fans: [GONE, 1] });
    const [second, third] = [await Post.findById(1), await Post.findById(1)];
    post.fans.push(2);
    second.fans.addToSet(await models.Person.findById(3));
    third.fans.pull(third.fans[0]);
    for (const each of [post, second, third]) await each.save();
    expect(await stored()).toEqual({ fans: [GONE, 2, 3] });
  });

  test('follows an array that the app holds across saves', async () => {
    const { Post, stored } = await filled({ fans: [ref('Person')] }, {});
    const post = new Post({ _id: 2, fans: [GONE, 1] });
    const beforeFilling = post.fans;
    const { fans } = await post.save();
    fans.push(2);
    await post.save();
    beforeFilling.unshift(3);
    fans.pop();
    await post.save();
    expect([await stored(2), names(fans)]).toEqual([{ fans: [3, GONE, 1] }, ['Cy', 'Ann']]);
  });

  test('edits an inner array that has moved', async () => {
    const { post, stored } = await filled({ grid: [[ref('Person')]] }, { grid: [[GONE, 1], [2]] });
    post.grid.reverse();
    await post.save();
    post.grid[1][0] = 3;
    await post.save();
    expect(await stored()).toEqual({ grid: [[2], [GONE, 3]] });
  });

  test('keeps the ids of Maps and subdocuments through populate()', async () => {
    const row = {
      desks: { a: 1, b: 2 },
      rows: [
        { by: GONE, fans: [GONE, 1] },
        { by: 1, fans: [2] },
      ],
    };
    const fields = {
      desks: { type: Map, of: ref('Person') },
      rows: [sub({ by: ref('Person'), fans: [ref('Person')] })],
    };
    const { post, stored } = await filled(fields, row);
    await post.populate([
      { path: 'desks.$*', ...byName },
      { path: 'rows.by rows.fans', select: 'secret' },
    ]);
    expect([post.desks.get('a').name, json(post.rows[0].fans)]).toEqual(['Ann', [{ _id: 1, secret: 's' }]]);
    post.rows.reverse();
    post.markModified('desks');
    await post.save();
    expect(await stored()).toEqual({ ...row, rows: row.rows.toReversed() });
  });

  test('gives a ref that is not filled the id of a target without _id', async () => {
    const { Post, post, stored } = await filled({ by: ref('Person'), fans: [ref('Person', noId)] }, { fans: [1, 2] });
    await Post.create({ _id: 2, by: post.fans[1], fans: post.fans.slice(1) });
    expect(await stored(2)).toEqual({ by: 2, fans: [2] });
  });

  test('sends the edit again after a failed save', async () => {
    const { post, stored } = await filled({ fans: [ref('Person')] }, { fans: [GONE, 1] });
    post.fans.push(2);
    await expect(
      db.failCommand({ times: 1 }, { failCommands: ['update'], errorCode: 2 }, () => post.save()),
    ).rejects.toThrow();
    await post.save();
    expect(await stored()).toEqual({ fans: [GONE, 1, 2] });
  });

  test('gives its ids to its clones and copies, which are edited apart', async () => {
    const refs = { by: ref('Person'), fans: [ref('Person', noId)] };
    const values = { by: GONE, fans: [GONE, 1, 2] };
    const row = { ...values, rows: [values] };
    const { Post, post, stored } = await filled({ ...refs, rows: [sub(refs)] }, row);
    const clone = post.$clone();
    clone.fans.reverse();
    if (!isOld) clone.rows[0].fans.shift();
    await clone.save();
    expect(await stored()).toEqual({
      by: GONE,
      fans: [GONE, 2, 1],
      rows: [isOld ? values : { by: GONE, fans: [GONE, 2] }],
    });
    expect(json(post.toObject({ depopulate: true }))).toEqual({ _id: 1, ...row });
    expect(names(post.fans)).toEqual(['Ann', 'Bob']);

    await new Post().set(post).set('_id', 2).save();
    await Post.insertMany([{ _id: 3, by: GONE, fans: post.fans, rows: post.rows }]);
    await Post.create({ ...post.toObject({ depopulate: true }), _id: 4 });
    await Post.updateOne({ _id: 1 }, { ...values, rows: post.rows });
    for (const _id of [1, 2, 3, 4]) expect(await stored(_id)).toEqual(row);
  });

  test.each([
    ['one of two lookalikes', asName, (post) => (post.fans = [post.fans[0], 2])],
    ['a lookalike by value', asName, (post) => post.fans.pull('Ann')],
    ['an edited copy without _id', noId, (post) => (post.fans = [{ name: 'Eve' }])],
  ])('refuses %s, and changes nothing', async (_name, option, edit) => {
    const { Post, post } = await filled({ fans: [ref('Person', option)] }, { fans: [1, 5] });
    expect(() => edit(post)).toThrow(AutopopulateError);
    expect(() => edit(post)).toThrow(
      expect.objectContaining({ code: 'AMBIGUOUS_EDIT', model: Post.modelName, path: 'fans' }),
    );
    expect([post.isModified(), post.populated('fans'), names(post.fans)]).toEqual([false, [1, 5], ['Ann', 'Ann']]);
  });

  test('leaves what cannot be cast to Mongoose, and still shows its targets', async () => {
    const { post } = await filled({ by: ref('Person'), fans: [ref('Person')] }, { by: 1, fans: [GONE, 1] });
    post.set({ by: 'x', fans: [1, 'y'] });
    const error = await post.save().catch((thrown) => thrown);
    expect(Object.values(error.errors).map(({ name }) => name)).toEqual(['CastError', 'CastError']);
    expect([post.by.name, names(post.fans)]).toEqual(['Ann', ['Ann']]);
  });

  describe('shows only what its options allow', () => {
    const fields = { by: ref('Person', { select: '-secret' }), fans: [ref('Person', { select: '-secret' })] };

    test('of a target that was loaded for another path', async () => {
      const { Post, post } = await filled({ ...fields, user: ref('Person') }, { user: 1, by: 1, fans: [1, 2] });
      const [, bob] = post.fans;
      const created = await Post.create({ _id: 2, by: post.user, fans: [post.user] });
      post.by = post.fans[0] = post.user;
      await post.save();
      expect(JSON.stringify([created, post.by, post.fans])).not.toContain('secret');
      expect([created.by.name, post.user.secret, post.fans[1] === bob]).toEqual(['Ann', 's', true]);
    });

    test('after a hook has populated it', async () => {
      const schema = auto(fields).pre('save', async function () {
        await this.populate('by fans');
      });
      const { Post, post } = await filled(undefined, { by: 1, fans: [1] }, schema);
      const saved = [await post.save(), await Post.create({ _id: 2, by: 1, fans: [1] })];
      expect(json(saved).map(({ by, fans }) => [by, ...fans])).toEqual(
        Array(2).fill(Array(2).fill({ _id: 1, name: 'Ann' })),
      );
    });

    test('and so no cycle, where two documents are assigned to each other', async () => {
      const Node = db.model('Node', auto({ next: ref('Node', { maxDepth: 2 }) }));
      await Node.collection.insertMany([{ _id: 1, next: 2 }, { _id: 2 }]);
      const first = await Node.findById(1);
      const second = first.next;
      second.next = first;
      expect(json(await second.save())).toEqual({ _id: 2, next: { _id: 1, next: { _id: 2, next: 1 } } });
    });
  });

  test.each(['get', 'isModified', 'isNew', 'populated', 'toObject'])('may have a path named %s', async (name) => {
    const refs = { [name]: String, fans: [ref('Person')] };
    const options = { suppressReservedKeysWarning: true, autoCreate: false };
    const fields = { fans: refs.fans, part: sub(refs, options) };
    const { post, stored } = await filled(fields, { fans: [GONE, 1, 2], part: { fans: [GONE, 1, 2] } });
    post.part.fans.splice(0, 1, 3);
    await post.save();
    expect((await stored()).part).toEqual({ fans: [GONE, 3, 2] });
  });
});
