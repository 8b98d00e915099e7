import mongoose, { Schema } from 'mongoose';
import { mongooseMajor, useDatabase } from '../../../../test/support/database';
import { queryPrototypeOf } from '../../src/adapter/queries';
import { addLastModelHook, addLastQueryHooks, runWithHooks } from '../../src/adapter/compiled-hooks';

const db = useDatabase();

it("runs a late hook after the schema's, for its own model and kind of call only", async () => {
  const calls = [];
  const note = (name) => () => void calls.push(name);
  const schema = new Schema({}).pre('find', note('own')).pre('aggregate', note('own'));
  const [Hooked, Other] = [db.model('Hooked', schema), db.model('Other', schema)];
  addLastQueryHooks(Hooked, [{ operation: 'find', fn: note('query') }]);
  addLastModelHook(Hooked, 'find', note('cursor'));
  addLastModelHook(Hooked, 'aggregate', note('aggregate'));
  for (const model of [Hooked, Other]) {
    await model.find();
    await model.find().cursor().next();
    await model.aggregate().limit(1);
    await model.aggregate().limit(1).cursor().next();
  }
  expect(calls.join(' ')).toBe('own query own cursor own aggregate own aggregate own own own own');
});

it('gives each model a query prototype of its own', () => {
  const schema = new Schema({});
  const [One, Other] = [db.model('One', schema), db.model('Other', schema)];
  queryPrototypeOf(One).helper = 1;
  expect([One.find().helper, One.find().clone().helper, Other.find().helper]).toEqual([1, 1, undefined]);
});

describe('runWithHooks', () => {
  const context = {};
  const run = (schema, action) =>
    runWithHooks(
      db.model('A', schema),
      { event: 'act', context, args: [1], applies: (hook) => !hook.document },
      action,
    );

  it('runs the hooks that apply around the action, with its arguments and result', async () => {
    const calls = [];
    const schema = new Schema({})
      .pre('act', mongooseMajor === 8 ? (next, n) => next(void calls.push(n)) : (n) => void calls.push(n))
      .pre('act', { document: true }, () => void calls.push('passed over'))
      .post('act', function (result) {
        calls.push(this === context, result);
      });
    expect(await run(schema, async (n) => n + 1)).toBe(2);
    expect(calls).toEqual([1, true, 2]);
  });

  it('shows a failure to error handlers', async () => {
    const schema = new Schema({}).post('act', (error, _result, next) => next(new Error(`saw ${error.message}`)));
    await expect(run(schema, () => Promise.reject(new Error('this')))).rejects.toThrow('saw this');
  });

  it('lets a hook skip the action and replace the result', async () => {
    const schema = new Schema({})
      .pre('act', () => Promise.reject(mongoose.skipMiddlewareFunction(5)))
      .post('act', (result) => mongoose.overwriteMiddlewareResult(result * 2));
    expect(await run(schema, async () => 0)).toBe(10);
  });
});
