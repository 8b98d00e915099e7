// All five plugins on every schema, beside plain Mongoose with a hand-written live filter. The timed model declares
// nothing for them. Heap figures come from a process of their own, after a full garbage collection.
import { join } from 'node:path';
import type { Connection, Model } from 'mongoose';
import { compare, type Contender } from '../../harness/compare';
import { figure } from '../../harness/format';
import { runAlone, type Bench, type Suite } from '../../harness/suite';
import { makeApp, rowOf, type App, type Row } from './apps';
import type { Heap } from './heap';

interface Side extends App {
  readonly connection: Connection;
  readonly Item: Model<Row>;
}

interface Workload {
  readonly rounds: number;
  readonly atMost?: number;
  contender(side: Side): Contender;
}

function compiling({ compile, connection }: Side): Contender {
  let fresh: Connection;
  return {
    async prepare() {
      if (fresh) connection.removeDb(fresh.name);
      fresh = connection.useDb(`${connection.name}_models`);
    },
    run: async () => Array.from({ length: 200 }, (_, index) => compile(fresh, `Model${index}`).modelName),
  };
}

const WORKLOADS: Record<string, Workload> = {
  'findOne by id': {
    rounds: 3001,
    contender: ({ Item, live }) => ({ run: () => Item.findOne({ _id: 7, ...live }).exec() }),
  },
  'find of 1,000': {
    rounds: 61,
    contender: ({ Item, live }) => ({
      run: () =>
        Item.find({ ...live })
          .limit(1000)
          .exec(),
    }),
  },
  'find of 1,000, lean': {
    rounds: 101,
    contender: ({ Item, live }) => ({
      run: () =>
        Item.find({ ...live })
          .limit(1000)
          .lean()
          .exec(),
    }),
  },
  updateOne: {
    rounds: 1501,
    contender: ({ Item, live }) => ({
      run: async () => (await Item.updateOne({ _id: 8, ...live }, { $inc: { views: 1 } })).modifiedCount,
    }),
  },
  'find, edit and save': {
    rounds: 1501,
    contender: ({ Item, live }) => ({
      run: async () => (await (await Item.findOne({ _id: 9, ...live }).orFail()).$inc('views', 1).save())._id,
    }),
  },
  create: {
    rounds: 1501,
    contender: ({ Item }) => ({
      prepare: () => Item.collection.deleteOne({ _id: -1 } as Row),
      run: () => Item.create(rowOf(-1)),
    }),
  },
  'insertMany of 1,000': {
    // Single rounds differ by half, so the median needs many to resolve a tenth.
    rounds: 601,
    contender: ({ Item }) => ({
      prepare: () => Item.collection.deleteMany({ _id: { $gte: 1000 } } as Row),
      run: () => Item.insertMany(Array.from({ length: 1000 }, (_, index) => rowOf(1000 + index))),
    }),
  },
  'Compiling 200 models': { rounds: 61, atMost: 1.5, contender: compiling },
};

async function sideOf(bench: Bench, kind: string): Promise<Side> {
  const app = makeApp(kind);
  const connection = await bench.connect(app.mongoose);
  const Item = app.compile(connection, 'Item');
  await Item.insertMany(Array.from({ length: 1000 }, (_, index) => rowOf(index)));
  return { ...app, connection, Item };
}

async function growthOf({ uri, connect }: Bench, ...args: string[]): Promise<Heap> {
  return runAlone<Heap>(join(__dirname, 'heap.ts'), [uri, (await connect()).name, ...args]);
}

const suite: Suite = async (bench) => {
  const sides = { ours: await sideOf(bench, 'ours'), plain: await sideOf(bench, 'plain') };
  for (const [workload, { rounds, atMost = 1.1, contender }] of Object.entries(WORKLOADS)) {
    if (!bench.wants(workload)) continue;
    const contenders = { ours: contender(sides.ours), plain: contender(sides.plain) };
    const { ours, plain } = await compare(contenders, { rounds, warmUps: Math.ceil(rounds / 5), count: bench.count });
    const detail = `${figure(ours.ms)} ms against ${figure(plain.ms)} ms; commands: ${ours.commands} against ${plain.commands}`;
    bench.report({ workload, measure: 'time over plain Mongoose', value: ours.ms / plain.ms, atMost, detail });
  }

  const measure = 'heap growth without compiled code, MB';
  let workload = '100,000 operations';
  if (bench.wants(workload)) {
    const { data, code } = await growthOf(bench, 'ours', 'operations', '100000');
    const detail = `reads and writes, through every plugin; compiled code ${figure(code)} MB`;
    bench.report({ workload, measure, value: data, atMost: 0.5, detail });
  }
  workload = '1,000 useDb connections opened and removed';
  if (bench.wants(workload)) {
    const [ours, plain] = [
      await growthOf(bench, 'ours', 'tenants', '1000'),
      await growthOf(bench, 'plain', 'tenants', '1000'),
    ];
    const detail = `three models each; plain Mongoose ${figure(plain.data)} MB; compiled code ${figure(ours.code)} MB`;
    bench.report({ workload, measure, value: ours.data, atMost: 0.5, detail });
  }
};

export default suite;
