import type { Connection, Document, Model } from 'mongoose';
import { readCountries } from '../../harness/countries';
import type { Contender } from '../../harness/compare';
import { fillAtFloor, populateOptions } from './by-hand';
import { compile, store, times, type Row, type World } from './world';

export type Contenders = Record<'ours' | 'old' | 'populate' | 'floor', Contender>;

export interface Workload {
  readonly name: string;
  /** The least speed over `mongoose-autopopulate`, and the most commands. */
  readonly speed: number;
  readonly commands: number;
  readonly rounds?: number;
  setUp(connection: Connection): Promise<Contenders>;
}

const FIELDS = { title: String, email: String, rank: Number, createdAt: Date };
const FOUR = ['owner', 'author', 'reviewer', 'assignee'];

const rowOf = (index: number): Row => ({
  title: `Title ${index}`,
  email: `user${index}@example.com`,
  rank: index,
  createdAt: new Date(index * 1e6),
});

/** `count` posts whose `paths` refer to 200 people, who each have one of 20 teams if `teams` is set. */
export async function posts(
  connection: Connection,
  count: number,
  paths: string[],
  teams = false,
): Promise<World & { rows: Row[] }> {
  const Post = Object.fromEntries(paths.map((path) => [path, 'Person']));
  const world = await compile(connection, { Post, Person: teams ? { team: 'Team' } : {}, Team: {} }, FIELDS);
  const teamIds = await store(world.plain.Team, times(20, rowOf));
  const people = await store(
    world.plain.Person,
    times(200, (i) => ({ ...rowOf(i), ...(teams && { team: teamIds[i % 20] }) })),
  );
  const rows = times(count, (i) => ({
    ...rowOf(i),
    ...Object.fromEntries(paths.map((path, at) => [path, people[(i * 7 + at * 53) % 200]])),
  }));
  const ids = await store(world.plain.Post, rows);
  return { ...world, rows: rows.map((row, i) => ({ _id: ids[i], ...row })) };
}

async function findAtFloor(world: World, name: string, filter: Row, depth: number, lean: boolean): Promise<object[]> {
  const model = world.plain[name]!;
  const isOne = '_id' in filter;
  const rows = isOne ? [(await model.collection.findOne(filter))!] : await model.collection.find(filter).toArray();
  const docs = lean ? rows : rows.map((row) => model.hydrate(row));
  await fillAtFloor(world, name, docs, depth, lean);
  return docs;
}

/** `find()`, or `findOne()` where an id is given. */
function finding(world: World, name: string, depth: number, lean = false, _id?: unknown): Contenders {
  const filter = _id === undefined ? {} : { _id };
  const options = { ...(lean && { lean: { autopopulate: true } }), ...(depth === 3 && { maxDepth: 3 }) };
  const query = (model: Model<Row>) =>
    _id === undefined ? model.find(filter, null, options) : model.findOne(filter, null, options);
  const populates = populateOptions(world, name, depth);
  return {
    ours: { run: () => query(world.ours[name]!).exec() },
    old: { run: () => query(world.old[name]!).exec() },
    populate: { run: () => query(world.plain[name]!).populate(populates).exec() },
    floor: {
      run: async () =>
        findAtFloor(world, name, filter, depth, lean).then((docs) => (_id === undefined ? docs : docs[0])),
    },
  };
}

async function creating(connection: Connection): Promise<Contenders> {
  const { rows, ...world } = await posts(connection, 500, ['author', 'reviewer']);
  const Post = world.plain.Post!;
  const prepare = () => Post.collection.deleteMany({});
  return {
    ours: { prepare, run: () => world.ours.Post!.create(rows) },
    old: { prepare, run: () => world.old.Post!.create(rows) },
    populate: { prepare, run: async () => Post.populate(await Post.create(rows), 'author reviewer') },
    floor: {
      prepare,
      async run() {
        const docs = await Post.create(rows);
        await fillAtFloor(world, 'Post', docs, 1, false);
        return docs;
      },
    },
  };
}

async function streaming(connection: Connection): Promise<Contenders> {
  const world = await posts(connection, 5000, ['author']);
  const Post = world.plain.Post!;
  async function drain(cursor: AsyncIterable<object>): Promise<object[]> {
    const docs = [];
    for await (const doc of cursor) docs.push(doc);
    return docs;
  }
  async function floor(): Promise<object[]> {
    const docs = [];
    const cursor = Post.collection.find({}, { batchSize: 1000 });
    while (await cursor.hasNext()) {
      const batch = cursor.readBufferedDocuments().map((row) => Post.hydrate(row));
      await fillAtFloor(world, 'Post', batch, 1, false);
      docs.push(...batch);
    }
    return docs;
  }
  return {
    ours: { run: () => drain(world.ours.Post!.find().cursor()) },
    old: { run: () => drain(world.old.Post!.find().cursor()) },
    populate: { run: () => drain(Post.find().populate('author').cursor({ batchSize: 1000 })) },
    floor: { run: floor },
  };
}

async function editing(connection: Connection): Promise<Contenders> {
  const world = await posts(connection, 1000, FOUR, true);
  const readers = world.rows.slice(0, 10).map(({ _id }) => finding(world, 'Post', 2, false, _id));
  const contender = (name: keyof Contenders): Contender => ({
    prepare: () => world.plain.Post!.collection.updateMany({ rank: { $lt: 10 } }, { $set: { title: 'Draft' } }),
    async run() {
      const saved = [];
      for (const reader of readers)
        saved.push(await ((await reader[name].run()) as Document).set('title', 'Final').save());
      return saved;
    },
  });
  return { ours: contender('ours'), old: contender('old'), populate: contender('populate'), floor: contender('floor') };
}

async function countries(connection: Connection): Promise<Contenders> {
  const fields = { _id: String, name: String, capital: String, subregion: String, area: Number };
  const world = await compile(connection, { Country: { borders: ['Country'] } }, fields, 'String');
  await store(
    world.plain.Country,
    readCountries().map((country) => ({ ...country })),
  );
  return finding(world, 'Country', 3);
}

async function selfRefs(connection: Connection): Promise<Contenders> {
  const world = await compile(
    connection,
    { Node: { left: 'Node', right: 'Node' } },
    { _id: Number, ...FIELDS },
    'Number',
  );
  await store(
    world.plain.Node,
    times(20, (i) => ({ _id: i, ...rowOf(i), left: (2 * i + 1) % 20, right: (2 * i + 2) % 20 })),
  );
  return finding(world, 'Node', 10, false, 0);
}

const modes = [false, true].map((lean) => ({ lean, mode: lean ? 'lean' : 'hydrated' }));

export const WORKLOADS: readonly Workload[] = [
  ...modes.map(({ lean, mode }) => ({
    name: `1,000 documents, one ref, ${mode}`,
    speed: 1.2,
    commands: 2,
    rounds: 61,
    setUp: async (connection: Connection) => finding(await posts(connection, 1000, ['author']), 'Post', 1, lean),
  })),
  {
    name: 'One findById, one ref',
    speed: 1,
    commands: 2,
    rounds: 3001,
    async setUp(connection) {
      const world = await posts(connection, 1000, ['author']);
      return finding(world, 'Post', 1, false, world.rows[0]!._id);
    },
  },
  ...modes.map(({ lean, mode }) => ({
    name: `1,000 documents, four refs with a team each, ${mode}`,
    speed: 2,
    commands: 3,
    rounds: 41,
    setUp: async (connection: Connection) => finding(await posts(connection, 1000, FOUR, true), 'Post', 2, lean),
  })),
  { name: '250 countries, borders to depth 3', speed: 1.3, commands: 2, rounds: 41, setUp: countries },
  { name: 'Two self-refs, findOne to depth 10', speed: 50, commands: 5, rounds: 9, setUp: selfRefs },
  { name: 'create of 500 documents with two refs', speed: 2.5, commands: 501, rounds: 9, setUp: creating },
  { name: 'A cursor over 5,000 documents', speed: 10, commands: 51, rounds: 5, setUp: streaming },
  { name: 'Ten times find, edit and save', speed: 2, commands: 40, rounds: 41, setUp: editing },
];
