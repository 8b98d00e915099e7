// Prints how much the live heap grows, in MB, over a long run that follows a warm-up.
import { json } from 'node:stream/consumers';
import { getHeapSnapshot } from 'node:v8';
import type { SoftDeleteStatics } from '@mongoose-suite/soft-delete';
import { Schema, type Connection, type Model } from 'mongoose';
import { makeApp, rowOf, type App, type Row } from './apps';

type Step = (index: number) => Promise<unknown>;

/** In MB. V8 goes on optimising rarely used functions for a long time, so its code is counted apart. */
export interface Heap {
  readonly data: number;
  readonly code: number;
}

interface Snapshot {
  readonly snapshot: { meta: { node_fields: string[]; node_types: [string[]] } };
  readonly nodes: number[];
}

async function liveHeap(): Promise<Heap> {
  // A WeakRef outlives the turn that last read it.
  await new Promise(setImmediate);
  globalThis.gc!();
  const { snapshot, nodes } = (await json(getHeapSnapshot())) as Snapshot;
  const { node_fields: fields, node_types: types } = snapshot.meta;
  const [typeAt, sizeAt] = [fields.indexOf('type'), fields.indexOf('self_size')];
  const heap = { data: 0, code: 0 };
  for (let at = 0; at < nodes.length; at += fields.length) {
    heap[types[0][nodes[at + typeAt]!] === 'code' ? 'code' : 'data'] += nodes[at + sizeAt]! / 2 ** 20;
  }
  return heap;
}

/** A schema that uses every plugin. */
function petSchemaOf(app: App): Schema<Row> {
  const ownerId = { type: Number, ref: 'Owner', populateField: 'owner', autopopulate: true, onSoftDelete: 'cascade' };
  return new app.mongoose.Schema<Row>({
    _id: Number,
    ownerId: { ...ownerId, dereference: { copy: { ownerTitle: 'title' } } },
    ownerTitle: String,
    copy: { type: new Schema({ _id: { type: Number, ref: 'Owner' } }), autopopulate: true },
  });
}

function compileUsers(app: App, connection: Connection, petSchema = petSchemaOf(app)) {
  const Owner = app.compile(connection, 'Owner') as Model<Row> & SoftDeleteStatics<Row>;
  return { Owner, Pet: connection.model<Row>('Pet', petSchema) };
}

async function operations(app: App, connection: Connection): Promise<Step> {
  const Item = app.compile(connection, 'Item');
  const { Owner, Pet } = compileUsers(app, connection);
  await Item.insertMany(Array.from({ length: 100 }, (_, id) => rowOf(id)));
  await Owner.create(rowOf(1));
  await Pet.create({ _id: 1, ownerId: 1, copy: { _id: 1 } });
  return async (index) => {
    const _id = index % 100;
    if (_id === 0) return Owner.updateOne({ _id: 1 }, { title: `Title ${index}` });
    if (_id === 1) return Owner.softDelete({ _id: 1 }).then(() => Owner.restore({ _id: 1 }));
    if (_id % 10 === 2) return Pet.findById(1);
    if (_id % 10 === 3) return Item.updateOne({ _id }, { views: index });
    const item = await Item.findOne({ _id });
    return _id % 10 === 4 ? item?.set('views', index).save() : item;
  };
}

/** Every other tenant compiles a schema that outlives it. */
function tenants(app: App, connection: Connection, isPlain: boolean): Step {
  const shared = petSchemaOf(app);
  return async (index) => {
    const name = `${connection.name}_${index}`;
    const tenant = connection.useDb(name, { useCache: true });
    await app.compile(tenant, 'Item').findOne(app.live);
    const { Owner, Pet } = compileUsers(app, tenant, index % 2 ? shared : undefined);
    await Pet.find(app.live);
    await (isPlain ? Owner.find(app.live) : Owner.softDelete({}));
    connection.removeDb(name);
  };
}

async function main([uri, dbName, kind, workload, count]: string[]): Promise<void> {
  const app = makeApp(kind!);
  const connection = await app.mongoose.createConnection(uri!, { dbName }).asPromise();
  const step = workload === 'tenants' ? tenants(app, connection, kind === 'plain') : await operations(app, connection);
  let index = 0;
  const run = async (times: number): Promise<Heap> => {
    for (const end = index + times; index < end; index++) await step(index);
    return liveHeap();
  };
  const before = await run(Math.min(Number(count), 20_000));
  const after = await run(Number(count));
  console.log(JSON.stringify({ data: after.data - before.data, code: after.code - before.code } satisfies Heap));
  await connection.close();
}

void main(process.argv.slice(2));
