import mongoose, { Schema } from 'mongoose';
import { useDatabase } from '../../../../test/support/database';
import { sentFilterOf } from '../../src/adapter/sent-filter';

const db = useDatabase();

it('gives the filter that a query sends, and leaves the given one alone', async () => {
  const schema = new Schema({ n: { type: Number, alias: 'count' }, any: Object }, { translateAliases: true });
  const connection = await db.open(new mongoose.Mongoose({ sanitizeFilter: true }));
  const Kind = connection.model('Base', schema).discriminator('Kind', new Schema({}, { translateAliases: true }));
  const make = () => ({ count: mongoose.trusted({ $in: ['1'] }), any: { $ne: 1 } });
  const given = make();
  const filter = sentFilterOf(Kind, given);
  expect(JSON.parse(JSON.stringify(filter))).toEqual({ n: { $in: [1] }, any: { $eq: { $ne: 1 } }, __t: 'Kind' });
  expect(given).toEqual(make());
  expect(filter).toEqual((await db.commands(() => Kind.find(make())))[0].command.filter);
});

it('throws a cast error', () => {
  expect(() => sentFilterOf(db.model('A', new Schema({ n: Number })), { n: 'x' })).toThrow(/Cast to Number/);
});
