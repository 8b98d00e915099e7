import { Mongoose, Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import denormalizedRef, { DenormalizedRefError, targetOf } from '../src';
import { copyFields, emails, everyPath, json, memberId, ObjectId, seedClub, seedMembers } from './club';

const db = useDatabase();
const compile = (definition, options = {}) => db.model('Sub', new Schema(definition, options).plugin(denormalizedRef));
const ANN = 'ann@example.com';
const BOB = 'bob@example.com';

const ways = {
  find: async (Sub, paths) => (await Sub.find().populate(paths))[0],
  findOne: (Sub, paths) => Sub.findOne().populate(paths),
  findOneAndUpdate: (Sub, paths) => Sub.findOneAndUpdate({}, { plan: 'basic' }).populate(paths),
  lean: (Sub, paths) => Sub.findOne().populate(paths).lean(),
  cursor: (Sub, paths) => Sub.find().populate(paths).cursor().next(),
  'cursor with batchSize': (Sub, paths) => Sub.find().populate(paths).cursor({ batchSize: 5 }).next(),
  'lean cursor': (Sub, paths) => Sub.find().populate(paths).lean().cursor({ batchSize: 5 }).next(),
  'doc.populate()': async (Sub, paths) => (await Sub.findOne()).populate(paths),
  'Model.populate() on a plain object': async (Sub, paths) => Sub.populate(await Sub.findOne().lean(), paths),
  'a projection of other fields': (Sub, paths) => Sub.findOne().select('plan').populate(paths),
};

describe.each(Object.entries(ways))('%s', (way, read) => {
  test.each(['stored', 'target'])('extends every kind of copy, preferring %s', async (prefer) => {
    const { Sub, ann, bob, gone, stored } = await seedClub(db, { strict: false });
    const before = await stored();
    let sub;
    const commands = await db.commands(async () => (sub = await read(Sub, everyPath({ prefer }))));
    expect(commands.filter(({ collection }) => collection === 'members')).toHaveLength(1);

    const name = (member) => (prefer === 'stored' ? 'Old' : member.firstName);
    const seat = sub.seats.a ?? sub.seats.get('a');
    const [line, bare] = sub.lines;
    const copies = [sub.member, sub.billing.payer, seat, line.buyer, line.seller, bare.seller, sub.owner];
    expect(emails(copies)).toEqual([ANN, BOB, BOB, ANN, BOB, ANN, BOB]);
    expect(copies.map((copy) => targetOf(copy).email)).toEqual(emails(copies));
    expect(emails(json(copies))).toEqual(emails(copies));
    expect([sub.member._id, sub.member.firstName, sub.billing.payer.firstName]).toEqual([
      ann._id,
      name(ann),
      name(bob),
    ]);
    expect(emails(sub.guests)).toEqual([BOB, undefined, ANN, BOB]);
    expect([bare.buyer, sub.member.password, targetOf(sub.guests[1])]).toEqual([undefined, undefined, undefined]);

    const token = way.includes('lean') ? 'secret' : undefined;
    const full = (member, own = {}) => ({ ...json(member), token, ...own });
    const extended = (member, note?) => full(member, { firstName: name(member), note });
    expect(json(sub)).toMatchObject({ ownerId: bob.id });
    const { _id, __v, plan, ownerId, ...output } = json(sub);
    expect(output).toEqual({
      member: extended(ann),
      billing: { payer: extended(bob) },
      guests: [extended(bob, 'first'), { _id: String(gone), firstName: 'Old' }, extended(ann), extended(bob, 'last')],
      seats: { a: extended(bob) },
      lines: [
        { buyer: extended(ann), sellerId: bob.id, seller: full(bob, { note: 'kept' }) },
        { sellerId: ann.id, seller: full(ann) },
      ],
      owner: full(bob),
    });

    if (sub instanceof Sub) {
      expect(sub.isModified()).toBe(false);
      for (const path of ['member', 'billing', 'guests', 'seats', 'lines', 'owner']) sub.markModified(path);
      await sub.save();
    }
    expect({ ...(await stored()), __v: 0 }).toEqual(before);
  });
});

test('many holders cost one query, which names each id once', async () => {
  const { Sub, ann, bob } = await seedClub(db);
  await Sub.insertMany(Array.from({ length: 40 }, (_, index) => ({ member: { _id: [ann, bob][index % 2]._id } })));
  const commands = await db.commands(() => Sub.find().populate('member'));
  expect(commands.map(({ collection }) => collection)).toEqual(['subs', 'members']);
  expect(json(commands[1].command.filter)).toEqual({ _id: { $in: [ann.id, bob.id] } });
});

describe.each([false, true])('lean: %s', (lean) => {
  test('select chooses the loaded fields, and a copy that fails match stays in its place', async () => {
    const { Sub, ann } = await seedClub(db);
    const { member } = json(await Sub.findOne().populate('member', 'email -_id').lean(lean));
    expect(member).toEqual({ _id: ann.id, firstName: 'Old', email: ANN });
    for (const match of [{ email: ANN }, (sub) => ({ firstName: sub.plan === 'basic' ? 'Ann' : 'Bob' })]) {
      const sub = await Sub.findOne()
        .populate({ path: 'guests', match, options: { sort: 'email', limit: 1 } })
        .lean(lean);
      expect(emails(sub.guests)).toEqual([undefined, undefined, ANN, undefined]);
      expect(Array.from(sub.guests, ({ note }) => note)).toEqual(['first', undefined, undefined, 'last']);
    }
  });

  test('an index or a key in the path extends that element alone', async () => {
    const { Sub } = await seedClub(db);
    const sub = json(await Sub.findOne().populate('guests.2 seats.b').lean(lean));
    expect(emails([...sub.guests, sub.seats.a])).toEqual([undefined, undefined, ANN, undefined, undefined]);
  });

  test.each([
    ['member.firstName', 'member', (sub) => sub.member],
    ['-member._id', 'member', (sub) => sub.member],
    [{ member: { firstName: 1 } }, 'member', (sub) => sub.member],
    ['lines.buyer.firstName', 'lines.buyer', (sub) => sub.lines[0].buyer],
    ['billing.payer.firstName', 'billing.payer', (sub) => sub.billing.payer],
    ['seats.a.firstName', 'seats.$*', (sub) => sub.seats.a],
  ])('the projection %j still fetches the id for %s', async (select, path, copyOf) => {
    const { Sub } = await seedClub(db);
    const copy = copyOf(json(await Sub.findOne().select(select).populate(path).lean(lean)));
    expect(copy).toMatchObject({ firstName: 'Old', email: expect.stringContaining('@') });
  });

  test("widening a projection fetches none of the copy's hidden fields, nor a copy that was left out", async () => {
    const { ann } = await seedMembers(db);
    const fields = () => ({ ...copyFields(), pin: { type: String, select: false } });
    const Sub = compile({ plan: String, member: new Schema(fields()), payer: fields() });
    const copy = { _id: ann._id, note: 'mine', pin: '1234' };
    await Sub.create({ member: copy, payer: copy });
    const sub = json(await Sub.findOne().select('plan').populate('member payer', 'email').lean(lean));
    expect([sub.member, sub.payer]).toEqual(Array(2).fill({ _id: ann.id, note: 'mine', email: ANN }));
    // The oldest releases send a path collision for this projection, with or without populating.
    const withoutMember = (query) =>
      query
        .select('-member')
        .lean(lean)
        .then(json, ({ code }) => code);
    expect(await withoutMember(Sub.findOne().populate('member'))).toEqual(await withoutMember(Sub.findOne()));
  });

  test('a plain nested object in the copy is merged field by field, and a stored null wins', async () => {
    const { ann } = await seedMembers(db);
    const Sub = compile({ members: [{ _id: memberId, email: String, address: { city: String } }] });
    await Sub.create({ members: [{ _id: ann._id, email: null, address: { city: 'Old' } }, { _id: ann._id }] });
    const { members } = await Sub.findOne().populate('members').lean(lean);
    for (const [first, second] of [members, json(members)]) {
      expect([first.email, first.address.city, first.address.zip]).toEqual([null, 'Old', '3000']);
      expect([second.email, second.address.city, second.address.zip]).toEqual([ANN, 'Bern', '3000']);
    }
    expect(json(members[0].address)).toEqual({ city: 'Old', zip: '3000' });
  });

  test('ref names the id outright, and model the target of an id with no ref', async () => {
    const { ann, bob } = await seedMembers(db);
    const Sub = compile({
      member: new Schema({ key: memberId }),
      bare: new Schema({ _id: ObjectId }),
      bareId: String,
      loose: {},
      ids: [memberId],
      paired: [{ note: String }],
    });
    const created = await Sub.create({
      member: { key: ann._id },
      bare: { _id: bob._id },
      bareId: ann.id,
      loose: { own: 1 },
      ids: [bob._id, ann._id],
      paired: [{}, {}, {}],
    });
    const sub = await Sub.findOne()
      .lean(lean)
      .populate([
        { path: 'member', ref: 'member.key', prefer: 'target' },
        { path: 'bare', model: 'Member' },
        { path: 'loose', ref: 'bareId', model: 'Member' },
        { path: 'paired', ref: 'ids' },
        { path: 'second', ref: 'ids.1' },
      ]);
    for (const each of [sub, json(sub)]) {
      expect(emails([each.member, each.bare, each.loose, each.second])).toEqual([ANN, BOB, ANN, ANN]);
      expect(emails(each.paired)).toEqual([BOB, ANN, undefined]);
      expect([each.loose.own, String(each.member._id)]).toEqual([1, created.member.id]);
    }
  });

  test('refPath, a ref function and perModel choose the target, one query each', async () => {
    const { ann } = await seedMembers(db);
    await db.model('Team', new Schema({ email: String })).create({ _id: ann._id, email: 'team@example.com' });
    const Sub = compile({
      plan: String,
      parties: [{ _id: { type: ObjectId, refPath: 'parties.kind' }, kind: String }],
      one: new Schema({
        _id: {
          type: ObjectId,
          ref() {
            return this.kind;
          },
        },
        kind: String,
      }),
    });
    const [team, member] = ['Team', 'Member'].map((kind) => ({ _id: ann._id, kind }));
    await Sub.create({ parties: [team, member, member, { _id: ann._id }], one: team });
    let sub;
    expect(
      await db.commands(async () => (sub = await Sub.findOne().select('parties._id').populate('parties').lean(lean))),
    ).toHaveLength(3);
    expect(emails(sub.parties)).toEqual(['team@example.com', ANN, ANN, undefined]);
    expect((await Sub.findOne().populate('one').lean(lean)).one.email).toBe('team@example.com');
    sub = await Sub.findOne()
      .populate({ path: 'parties', perModel: { Team: false, Member: { select: 'roles' } } })
      .lean(lean);
    expect(json(sub).parties.slice(0, 2)).toEqual([json(team), { ...json(member), roles: ['reader'] }]);
  });

  test('nested populate works into a copy and on from its target', async () => {
    const { Sub } = await seedClub(db);
    const subId = (await Sub.findOne())._id;
    const Invoice = db.model(
      'Invoice',
      new Schema({ sub: new Schema({ _id: { type: ObjectId, ref: 'Sub' } }) }).plugin(denormalizedRef),
    );
    const Plain = db.model('Plain', new Schema({ sub: { type: ObjectId, ref: 'Sub' } }));
    await Promise.all([Invoice.create({ sub: { _id: subId } }), Plain.create({ sub: subId })]);
    for (const Model of [Invoice, Plain]) {
      const found = await Model.findOne()
        .populate({ path: 'sub', populate: [{ path: 'member' }, { path: 'ownerId' }] })
        .lean(lean);
      for (const { sub } of [found, json(found)]) expect(emails([sub.member, sub.ownerId])).toEqual([ANN, BOB]);
      expect(JSON.stringify(found).includes('secret')).toBe(lean);
    }
  });

  test('the id itself, an ordinary ref and a subdocument with its own ref behave as in Mongoose', async () => {
    const { ann } = await seedMembers(db);
    const schema = new Schema({
      member: new Schema(copyFields()),
      owner: memberId,
      whole: { type: new Schema({ note: String }), ref: 'Member' },
    });
    const Stock = db.model('Stock', schema.clone(), 'subs');
    const Sub = db.model('Sub', schema.plugin(denormalizedRef));
    await Sub.create({ member: { _id: ann._id }, owner: ann._id, whole: { _id: ann._id } });
    const read = (Model) =>
      Model.findOne()
        .populate(['member._id', { path: 'owner', ref: 'nothing', prefer: 'odd' }, 'whole'])
        .lean(lean);
    const sub = json(await read(Sub));
    expect(sub).toEqual(json(await read(Stock)));
    expect(emails([sub.member._id, sub.owner])).toEqual([ANN, ANN]);
  });

  test('discriminators, embedded ones and self-containing schemas are covered', async () => {
    const { ann, bob } = await seedMembers(db);
    const node = new Schema(copyFields());
    node.add({ invited: [node] });
    const schema = new Schema({ root: node, steps: [new Schema({}, { _id: false })] });
    schema.path('steps').discriminator('Signed', new Schema({ by: new Schema(copyFields()) }));
    schema.path('steps').discriminator('Paid', new Schema({ by: copyFields() }));
    schema.path('steps').discriminator('Noted', new Schema({ by: String }));
    const Sub = db.model('Sub', schema.plugin(denormalizedRef));
    const Gift = Sub.discriminator('Gift', new Schema({ giver: new Schema(copyFields()) }));
    const steps = [
      { __t: 'Signed', by: { _id: ann._id } },
      { __t: 'Paid', by: { _id: bob._id } },
      { __t: 'Noted', by: 'text' },
    ];
    await Gift.create({ giver: { _id: bob._id }, steps, root: { invited: [{ invited: [{ _id: ann._id }] }] } });
    await Sub.create({});
    const [gift] = await Sub.find()
      .sort('_id')
      .select('_id')
      .populate('giver steps.by root.invited.invited')
      .lean(lean);
    for (const each of [gift, json(gift)]) {
      expect(emails([each.giver, ...each.steps.map(({ by }) => by), each.root.invited[0].invited[0]])).toEqual([
        BOB,
        ANN,
        BOB,
        undefined,
        ANN,
      ]);
    }
  });

  test("a target's key named __proto__ pollutes nothing", async () => {
    const { Sub, Member, ann } = await seedClub(db);
    await Member.collection.replaceOne(
      { _id: ann._id },
      JSON.parse('{ "email": "x", "__proto__": { "polluted": 1 } }'),
    );
    const sub = await Sub.findOne()
      .populate({ path: 'member', options: { lean: true } })
      .lean(lean);
    expect([sub.member.email, sub.member.polluted, json(sub).member.email, {}.polluted]).toEqual([
      'x',
      undefined,
      'x',
      undefined,
    ]);
  });
});

test('populating again replaces what was loaded, on plain objects too', async () => {
  const { Sub, Member, ann } = await seedClub(db);
  for (const sub of [await Sub.findOne(), await Sub.findOne().lean()]) {
    await Sub.populate(sub, everyPath({ prefer: 'target' }));
    await Sub.populate(sub, everyPath({ select: 'roles' }));
    expect(json(sub).member).toEqual({ _id: ann.id, firstName: 'Old', roles: ['reader'] });
    expect(emails([sub.member, sub.owner, sub.billing.payer])).toEqual(Array(3).fill(undefined));
    await Sub.populate(sub, everyPath({ match: { email: 'none' } }));
    expect(json(sub)).toEqual(json(await Sub.findOne()));
  }
  const sub = await Sub.findOne().populate('member');
  await Member.deleteMany({});
  expect((await sub.populate({ path: 'member', forceRepopulate: false })).member.email).toBe(ANN);
});

test('applied globally and twice, it reads in the ambient transaction, on the connection in use', async () => {
  const instance = new Mongoose({ transactionAsyncLocalStorage: true }).plugin(denormalizedRef);
  const copy = new instance.Schema({ _id: { type: String, ref: 'Member' } });
  const schema = new instance.Schema({ member: copy, guests: [copy] }).plugin(denormalizedRef);
  for (const email of [ANN, BOB]) {
    const connection = await db.open(instance);
    const Member = connection.model('Member', new instance.Schema({ _id: String, email: String }));
    const Sub = connection.model('Sub', schema);
    await Promise.all([Member.init(), Sub.init()]);
    await connection.transaction(async () => {
      await Member.create({ _id: '$id', email });
      const sub = new Sub({ member: { _id: '$id' }, guests: [{ _id: '$id' }] });
      expect(await db.commands(() => sub.populate('member guests'))).toHaveLength(2);
      expect(emails([sub.member, ...sub.guests])).toEqual([email, email]);
    });
  }
});

describe('bad input', () => {
  test.each([
    [
      'UNKNOWN_REF',
      { path: 'member', ref: 'ownerID' },
      /'ownerID', which is not the path of an id.*Did you mean 'ownerId'/,
    ],
    ['UNKNOWN_REF', { path: 'member', ref: 'Member' }, /the target's name goes in model/],
    ['UNKNOWN_REF', { path: 'owner', ref: 5 }, /ref is 5/],
    ['UNKNOWN_REF', { path: 'owner', ref: 'member' }, /not the path of an id/],
    ['MISSING_REF', { path: 'owner', ref: 'plan' }, /give the populate option model/],
    ['UNPAIRED_REF', { path: 'member', ref: 'lines.sellerId' }, /several ids for one object/],
    ['UNSUPPORTED_PATH', { path: 'no.such', ref: 'ownerId' }, /Give that a schema/],
    ['INVALID_PREFER', { path: 'member', prefer: 'targt' }, /prefer is 'targt'. Did you mean 'target'/],
    ['INVALID_PREFER', { path: 'member', prefer: true }, /Use one of: stored, target/],
    ['UNKNOWN_MODEL', { path: 'member', model: 'Membr' }, /Did you mean 'Member'/],
  ])('%s for %j leaves the document as it was', async (code, request, message) => {
    const { Sub } = await seedClub(db);
    const sub = await Sub.findOne();
    const before = json(sub);
    const expected = { code, model: 'Sub', path: request.path, message: expect.stringMatching(message) };
    const error = await sub.populate([{ path: 'guests' }, request]).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DenormalizedRefError);
    expect(error).toMatchObject(expected);
    expect(json(sub)).toEqual(before);
    await expect(Sub.find().populate(request)).rejects.toMatchObject(expected);
    await expect(Sub.find().populate(request).cursor().next()).rejects.toMatchObject(expected);
  });

  test('a bad option stops findOneAndUpdate before it writes', async () => {
    const { Sub, stored } = await seedClub(db);
    await expect(Sub.findOneAndUpdate({}, { plan: 'new' }).populate({ path: 'member', prefer: 'x' })).rejects.toThrow(
      DenormalizedRefError,
    );
    expect((await stored()).plan).toBe('basic');
  });

  test('a path that is a plain ref in another embedded discriminator is refused', async () => {
    const schema = new Schema({ steps: [new Schema({})] });
    schema.path('steps').discriminator('A', new Schema({ by: new Schema(copyFields()) }));
    schema.path('steps').discriminator('B', new Schema({ by: memberId }));
    const Sub = db.model('Sub', schema.plugin(denormalizedRef));
    await expect(new Sub().populate('steps.by')).rejects.toMatchObject({ code: 'AMBIGUOUS_PATH' });
  });

  test('a plugin option is refused when the model is compiled', () => {
    expect(() => db.model('Sub', new Schema({}).plugin(denormalizedRef, { prefer: 'target' }))).toThrow(
      expect.objectContaining({
        code: 'UNKNOWN_OPTION',
        model: 'Sub',
        message: expect.stringContaining('to populate()'),
      }),
    );
  });
});
