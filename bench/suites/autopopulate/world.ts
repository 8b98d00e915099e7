import autopopulate from '@mongoose-suite/autopopulate';
import { Schema, type Connection, type Model, type SchemaDefinition } from 'mongoose';
import oldPlugin from 'mongoose-autopopulate';

export type Row = Record<string, unknown>;
export type Models = Record<string, Model<Row>>;

/** For each model, its refs: by path, the target's name, in brackets for an array of ids. */
export type Refs = Record<string, Record<string, string | [string]>>;

export interface World {
  readonly refs: Refs;
  readonly ours: Models;
  readonly old: Models;
  /** Without a plugin, for hand-written `populate()` and for the floor. */
  readonly plain: Models;
}

/** Compiles the same models three times over the same collections. `fields` are those of every model. */
export async function compile(
  connection: Connection,
  refs: Refs,
  fields: SchemaDefinition,
  idType = 'ObjectId',
): Promise<World> {
  async function modelsWith(plugin?: (schema: Schema) => void): Promise<Models> {
    const own = connection.useDb(connection.name);
    const entries = Object.entries(refs).map(([name, paths]): [string, Model<Row>] => {
      const schema = new Schema(fields);
      for (const [path, target] of Object.entries(paths)) {
        const ref = { type: idType, ref: String(target), autopopulate: true };
        schema.add({ [path]: Array.isArray(target) ? [ref] : ref });
      }
      return [name, own.model<Row>(name, plugin ? schema.plugin(plugin) : schema)];
    });
    await Promise.all(entries.map(([, model]) => model.init()));
    return Object.fromEntries(entries);
  }
  return { refs, ours: await modelsWith(autopopulate), old: await modelsWith(oldPlugin), plain: await modelsWith() };
}

export const times = <Item>(length: number, make: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => make(index));

/** Stores rows through the driver, and gives their ids. */
export async function store(model: Model<Row> | undefined, rows: Row[]): Promise<unknown[]> {
  return Object.values((await model!.collection.insertMany(rows.map((row) => ({ ...row, __v: 0 })))).insertedIds);
}

/** Makes `count` calls through a fixed number of callers, each of which starts its next when its last has ended. */
export async function callAtOnce(
  callers: number,
  count: number,
  call: (index: number) => PromiseLike<unknown>,
): Promise<void> {
  let next = 0;
  await Promise.all(
    times(callers, async () => {
      while (next < count) await call(next++);
    }),
  );
}
