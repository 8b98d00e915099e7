import { Schema } from 'mongoose';
import { useDatabase } from '../../../test/support/database';
import denormalizedRef, { targetOf } from '../src';
import { copyFields, emails, everyPath, json, memberId, seedClub, seedMembers } from './club';

const db = useDatabase();
const ANN = 'ann@example.com';
const BOB = 'bob@example.com';
const LOADED = /email|roles|Ann|Bob|secret/;
const COPIES = ['member', 'billing.payer', 'guests.0', 'seats.a', 'lines.0.seller', 'lines.1.seller', 'owner'];
const copyAt = (sub, path) =>
  path.split('.').reduce((value, key) => (value instanceof Map ? value.get(key) : value[key]), sub);

describe('reading', () => {
  test('get() gives loaded fields, and populated() the ids', async () => {
    const { Sub, ann, bob, gone } = await seedClub(db);
    const sub = await Sub.findOne();
    expect([sub.populated('member'), sub.get('member.email'), targetOf(sub.member), targetOf(undefined)]).toEqual(
      Array(4).fill(undefined),
    );
    await sub.populate(everyPath());
    expect(COPIES.map((path) => sub.get(`${path}.email`))).toEqual([ANN, BOB, BOB, BOB, BOB, ANN, BOB]);
    expect([
      sub.member.get('email'),
      sub.get('member.address.zip'),
      sub.get('member.roles.0'),
      sub.get('member.firstName'),
      sub.get('owner').email,
    ]).toEqual([ANN, '3000', 'reader', 'Old', BOB]);
    expect(sub.get('guests.email')).toEqual([BOB, undefined, ANN, BOB]);
    expect(['member', 'billing.payer', 'owner', 'seats.$*', 'lines.buyer'].map((path) => sub.populated(path))).toEqual([
      ann._id,
      bob._id,
      bob._id,
      [bob._id],
      [ann._id],
    ]);
    expect(sub.$assertPopulated('guests').populated('guests')).toEqual([bob._id, gone, ann._id, bob._id]);
    expect(emails(COPIES.map((path) => copyAt(sub.$clone(), path)))).toEqual([ANN, BOB, BOB, BOB, BOB, ANN, BOB]);
    sub.guests.push({ _id: ann._id });
    expect(sub.populated('guests')).toBeUndefined();
  });

  test("the holder's toObject() has loaded fields; a copy's own, or with depopulate, does not", async () => {
    const { Sub } = await seedClub(db);
    const sub = await Sub.findOne().populate(everyPath({ prefer: 'target' }));
    expect(emails(COPIES.map((path) => copyAt(sub.toObject(), path)))).toEqual([ANN, BOB, BOB, BOB, BOB, ANN, BOB]);
    const outputs = [
      sub.toObject({ depopulate: true }),
      sub.lines.toObject(),
      sub.billing.toObject(),
      ...COPIES.map((path) => copyAt(sub, path).toObject()),
    ];
    expect(JSON.stringify(outputs)).not.toMatch(LOADED);
    expect([json(sub.billing).payer.email, json(sub.lines)[1].seller.email, json(sub.seats).a.email]).toEqual([
      BOB,
      ANN,
      BOB,
    ]);
  });

  test("the holder's and the copy's transforms see loaded fields, and the target's hides its own", async () => {
    const { ann } = await seedMembers(db);
    const rename = (_doc, { _id, email, ...rest }) => ({ id: _id, mail: email, ...rest });
    const copy = new Schema(copyFields(), { toJSON: { transform: rename } });
    const summarise = (_doc, { member, payer }) => ({ member, payerMail: payer.email, token: payer.token });
    const schema = new Schema({ member: copy, payer: copyFields() }, { toJSON: { transform: summarise } });
    const sub = new (db.model('Sub', schema.plugin(denormalizedRef)))({
      member: { _id: ann._id },
      payer: { _id: ann._id },
    });
    await sub.populate('member payer', 'email token');
    expect(json(sub)).toEqual({ member: { id: ann.id, mail: ANN }, payerMail: ANN });
    expect(sub.member.token).toBe('secret');
    sub.member.token = 'edited';
    expect(
      JSON.stringify([sub, sub.member, sub.payer, sub.toJSON({ transform: (_doc, output) => output })]),
    ).not.toMatch(/secret|edited/);
  });

  test("a toJSON method built on toObject() shows loaded fields and hides the target's secrets", async () => {
    const { ann } = await seedMembers(db);
    const withMethod = (schema) =>
      schema.method('toJSON', function () {
        return this.toObject();
      });
    const schema = withMethod(new Schema({ member: withMethod(new Schema(copyFields())) }));
    const sub = await new (db.model('Sub', schema.plugin(denormalizedRef)))({ member: { _id: ann._id } }).populate(
      'member',
    );
    expect([json(sub).member, json(sub.member)]).toEqual([json(ann), json(ann)]);
  });

  test("a loaded field replaces no method or virtual, and the target's getters and virtuals show", async () => {
    const schema = new Schema({
      parent: String,
      greet: String,
      label: String,
      toObject2: String,
      code: { type: String, get: (code) => code?.toUpperCase() },
    });
    schema.virtual('shout').get(function () {
      return `${this.greet}!`;
    });
    const Member = db.model('Member', schema);
    const { insertedId: _id } = await Member.collection.insertOne({
      parent: 'p',
      greet: 'hi',
      label: 'theirs',
      code: 'x',
      save: 1,
      isNew: 'yes',
      extra: 2,
    });
    const copy = new Schema({ _id: memberId }).method('greet', () => 'method');
    copy.virtual('label').get(() => 'mine');
    const sub = await new (db.model('Sub', new Schema({ member: copy }).plugin(denormalizedRef)))({
      member: { _id },
    }).populate('member');
    const { member } = sub;
    expect([member.greet(), member.parent(), typeof member.save, member.isNew, member.label]).toEqual([
      'method',
      sub,
      'function',
      true,
      'mine',
    ]);
    expect([member.code, member.shout, member.extra, sub.get('member.parent'), json(sub).member.greet]).toEqual([
      'X',
      'hi!',
      2,
      'p',
      'hi',
    ]);
  });

  test('targetOf gives the document, to edit and save', async () => {
    const { Sub, Member, ann } = await seedClub(db);
    const sub = await Sub.findOne().populate('member');
    await targetOf(sub.member).set({ email: 'new@example.com' }).save();
    expect([sub.member.email, (await Member.findById(ann._id)).email]).toEqual(Array(2).fill('new@example.com'));
  });
});

describe('dropping', () => {
  test.each([
    ['member', (sub, id) => (sub.member._id = id)],
    ['member', (sub, id) => sub.set('member._id', id).set('member._id', sub.guests[2]._id)],
    ['member', (sub) => (sub.member = { _id: sub.member._id })],
    ['member', (sub) => sub.depopulate('member')],
    ['billing.payer', (sub, id) => (sub.billing.payer._id = id)],
    ['billing.payer', (sub) => (sub.billing = { payer: { _id: sub.billing.payer._id } })],
    ['billing.payer', (sub) => sub.depopulate('plan billing.payer')],
    ['guests.0', (sub) => sub.depopulate(['guests'])],
    ['seats.a', (sub) => sub.depopulate('seats.$*')],
    ['lines.0.seller', (sub, id) => (sub.lines[0].sellerId = id)],
    ['lines.1.seller', (sub, id) => sub.set('lines.1.sellerId', id)],
    ['lines.1.seller', (sub) => (sub.lines[1].seller = { note: 'new' })],
    ['owner', (sub, id) => (sub.ownerId = id)],
    ['owner', (sub) => sub.depopulate('owner')],
  ])('%s loses its loaded fields after %s', async (path, change) => {
    const { Sub, gone } = await seedClub(db);
    const sub = await Sub.findOne().populate(everyPath({ prefer: 'target' }));
    change(sub, gone);
    const copy = copyAt(sub, path);
    expect([
      copy?.email,
      sub.get(`${path}.email`),
      sub.populated(path),
      targetOf(copy),
      copyAt(json(sub), path)?.email,
    ]).toEqual(Array(5).fill(undefined));
    expect(copy?.firstName ?? 'Old').toBe('Old');
    expect(sub.lines[0].buyer.email).toBe(ANN);
  });

  test('depopulate() drops everything, and the same id set again drops nothing', async () => {
    const { Sub, ann } = await seedClub(db);
    const sub = await Sub.findOne().populate(everyPath());
    sub.member._id = ann.id;
    expect(sub.member.email).toBe(ANN);
    expect(json(sub.depopulate())).toEqual(json(await Sub.findOne()));
    expect('email' in sub.member).toBe(false);
  });
});

describe.each([true, false])('writing under strict: %s', (strict) => {
  test('an edit to a loaded field shows on that copy alone and is saved nowhere', async () => {
    const { Sub, stored } = await seedClub(db, { strict });
    const before = await stored();
    const sub = await Sub.findOne().populate(everyPath());
    for (const path of COPIES) {
      const copy = copyAt(sub, path);
      copy.email = 'first';
      expect(copy.email).toBe('first');
      sub.set(`${path}.email`, 'second').set(`${path}.address.zip`, '1');
      expect([copy.email, copyAt(json(sub), path).email, copy.address.zip]).toEqual(['second', 'second', '1']);
      expect(targetOf(copy).isModified()).toBe(false);
    }
    expect([sub.guests[3].email, sub.isModified()]).toEqual([BOB, false]);
    sub.markModified('member.email');
    await sub.save();
    expect(await stored()).toEqual(before);
  });

  test.each(['stored', 'target'])('an edit to a stored field is saved and shown, preferring %s', async (prefer) => {
    const { Sub, stored } = await seedClub(db, { strict });
    const sub = await Sub.findOne().populate(everyPath({ prefer }));
    sub.member.firstName = sub.billing.payer.firstName = 'New';
    sub.set('guests.0.firstName', 'New').seats.get('a').set({ firstName: 'New' });
    sub.lines[1].seller.note = 'made';
    await Sub.bulkSave([sub]);
    const now = await stored();
    for (const each of [sub, json(sub), now]) {
      expect(COPIES.slice(0, 4).map((path) => copyAt(each, path).firstName)).toEqual(Array(4).fill('New'));
      expect(each.lines[1].seller.note).toBe('made');
    }
    expect(JSON.stringify(now)).not.toMatch(LOADED);
    expect([sub.member.email, sub.billing.payer.email]).toEqual([ANN, BOB]);
  });

  const partsOf = ({ member, billing, guests, seats, lines }) => ({ member, billing, guests, seats, lines });
  test.each([
    ['a new document', (Sub, sub) => Sub.create(partsOf(sub))],
    ['a document built from it', (Sub, sub) => Sub.insertMany([new Sub(sub).set('_id', new Sub()._id)])],
    [
      'copies of other kinds',
      (Sub, sub) =>
        Sub.create({
          member: sub.billing.payer,
          billing: { payer: sub.member },
          guests: [sub.member, { ...sub.guests[0] }],
          owner: sub.owner,
          lines: [{ seller: sub.lines[1].seller }],
        }),
    ],
    ['updateOne', (Sub, sub) => Sub.updateOne({}, { $set: partsOf(sub) })],
    [
      '$push',
      (Sub, sub) =>
        Sub.findOneAndUpdate(
          {},
          { $push: { guests: sub.member, lines: sub.lines[1] }, $set: { extra: sub.member, owner: sub.owner } },
        ),
    ],
    ['replaceOne', (Sub, sub) => Sub.replaceOne({}, partsOf(sub))],
    ['a whole document as an update', (Sub, sub) => Sub.updateOne({}, sub)],
    [
      'bulkWrite',
      (Sub, sub) =>
        Sub.bulkWrite([{ updateOne: { filter: {}, update: partsOf(sub) } }, { insertOne: { document: partsOf(sub) } }]),
    ],
    [
      'hydrate() of a lean result',
      async (Sub) => {
        const lean = await Sub.findOne()
          .populate(everyPath({ prefer: 'target' }))
          .lean();
        const before = json(lean);
        const sub = Sub.hydrate(lean);
        expect(json(lean)).toEqual(before);
        for (const path of Object.keys(lean)) if (path[0] !== '_') sub.markModified(path);
        await sub.save();
      },
    ],
  ])('%s stores no loaded field', async (_name, write) => {
    const { Sub } = await seedClub(db, { strict });
    const sub = await Sub.findOne().populate(everyPath({ prefer: 'target' }));
    const commands = await db.commands(() => write(Sub, sub));
    expect(commands.map(({ name }) => name).join()).toMatch(/insert|update|findAndModify/);
    expect(JSON.stringify(await Sub.collection.find().toArray())).not.toMatch(LOADED);
  });
});

test("an alias on the copy does not carry the target's value into another model", async () => {
  const { ann } = await seedMembers(db);
  const copy = new Schema({ _id: memberId, firstName: { type: String, alias: 'given' } });
  const [Sub, Log] = ['Sub', 'Log'].map((name) => db.model(name, new Schema({ member: copy }).plugin(denormalizedRef)));
  const sub = await new Sub({ member: { _id: ann._id, firstName: 'Old' } }).populate({
    path: 'member',
    prefer: 'target',
  });
  expect(sub.member.given).toBe('Ann');
  expect(new Log({ member: sub.member }).member.firstName).toBe('Old');
});

test("a Mixed object's own fields are edited and saved through the extended one", async () => {
  const { ann } = await seedMembers(db);
  const Sub = db.model('Sub', new Schema({ memberId, member: {} }).plugin(denormalizedRef));
  await Sub.create({ memberId: ann._id, member: { own: 1 } });
  const sub = await Sub.find().populate({ path: 'member', ref: 'memberId' }).cursor({ batchSize: 2 }).next();
  Object.assign(sub.member, { own: 2, added: 3, email: 'edited' });
  sub.markModified('member');
  await sub.save();
  expect((await Sub.collection.findOne()).member).toEqual({ own: 2, added: 3 });
  expect(json(sub).member).toMatchObject({ own: 2, added: 3, email: 'edited', firstName: 'Ann' });
});
