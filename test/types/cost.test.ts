import { join } from 'node:path';
import { measure, root } from './compile';

const NUMBERS = Array.from({ length: 50 }, (_, index) => index + 1);

/** Each model has three refs to earlier ones. */
function models({ typed, softDelete }) {
  const field = (target, options) =>
    typed ? `ref(M${target}, { ${options} })` : `{ type: Schema.Types.ObjectId, ref: 'M${target}', ${options} }`;
  const declare = (n) => `
    export const M${n} = model('M${n}', new Schema({
      name: { type: String, required: true },
      size${n}: Number,
      one: ${field(n - 1, 'autopopulate: true')},
      many: [${field(n >> 1, 'autopopulate: true')}],
      other: ${field(Math.floor(n / 3), 'index: true')},
    })${softDelete ? '.plugin(softDelete)' : ''});`;
  const lines = [
    "import { model, Schema } from 'mongoose';",
    typed && "import '@mongoose-suite/autopopulate';",
    typed && "import { ref } from '@mongoose-suite/typed';",
    softDelete && "import softDelete from '@mongoose-suite/soft-delete';",
    "const M0 = model('M0', new Schema({ name: String }));",
    ...NUMBERS.map(declare),
  ];
  return lines.filter(Boolean).join('\n');
}

/** Each model is written, populated and read lean. Plain Mongoose does less here: it knows no target, and reads ids. */
function uses({ typed }) {
  const read = (path) => (typed ? `${path}?.name` : `${path}?.toString()`);
  const use = (n) => `{
    const made = await all.M${n}.create({ name: 'a' });
    const found = await all.M${n}.findOne({ name: made.name }).populate('other').orFail();
    const [lean] = await all.M${n}.find().lean();
    console.log(${read('found.one')}, ${read('found.many[0]')}, ${read('found.other')}, lean.one?.toString());
  }`;
  return ["import * as all from './models.mjs';", ...NUMBERS.map(use)].join('\n');
}

function instantiations(app) {
  const [declared, used] = measure({ [join(root, 'models.mts')]: models(app), [join(root, 'uses.mts')]: uses(app) });
  expect([...declared.errors, ...used.errors]).toEqual([]);
  return { declared: declared.count, used: used.count };
}

describe(`the compiler's instantiations for ${NUMBERS.length} models, as a multiple of plain Mongoose's`, () => {
  let plain;
  beforeAll(() => {
    plain = instantiations({});
  });

  test.each([
    { name: 'with ref()', app: { typed: true }, bound: 1.5 },
    { name: 'with soft-delete chained', app: { typed: true, softDelete: true }, bound: 2 },
  ])('$name: at most $bound, also once all their refs are read', ({ app, bound }) => {
    const counts = instantiations(app);
    expect(counts.declared / plain.declared).toBeLessThanOrEqual(bound);
    expect(counts.used / plain.used).toBeLessThanOrEqual(bound);
  });
});
