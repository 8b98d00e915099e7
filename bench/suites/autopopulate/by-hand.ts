import type { Document, PopulateOptions } from 'mongoose';
import type { Row, World } from './world';

/** The nested `populate()` options that fill a model's refs to a depth. */
export function populateOptions(world: World, name: string, depth: number): PopulateOptions[] {
  if (depth === 0) return [];
  return Object.entries(world.refs[name]!).map(([path, target]) => {
    const populate = populateOptions(world, String(target), depth - 1);
    return populate.length > 0 ? { path, populate } : { path };
  });
}

type Group = { name: string; docs: object[] };

/** The floor writes straight into a document's values, and so skips all of Mongoose's bookkeeping. */
const valuesOf = (doc: object): Row => (doc as { _doc?: Row })._doc ?? (doc as Row);
const elementsOf = (ids: unknown[]): unknown[] => (ids as { __array?: unknown[] }).__array ?? ids;

/** The least that filling can cost: the driver with one `$in` per level and model, and one object per level, path and id. */
export async function fillAtFloor(
  world: World,
  name: string,
  roots: object[],
  depth: number,
  lean: boolean,
): Promise<void> {
  const fetched = new Map<string, Row | undefined>();
  let groups: Group[] = [{ name, docs: roots }];
  for (let level = 0; level < depth && groups.length > 0; level++) {
    const paths = new Map<string, { path: string; target: string; holders: Row[] }>();
    const missing = new Map<string, unknown[]>();
    for (const group of groups) {
      for (const [path, ref] of Object.entries(world.refs[group.name]!)) {
        const target = String(ref);
        if (!paths.has(group.name + path)) paths.set(group.name + path, { path, target, holders: [] });
        if (!missing.has(target)) missing.set(target, []);
        const { holders } = paths.get(group.name + path)!;
        for (const doc of group.docs) {
          const holder = valuesOf(doc);
          holders.push(holder);
          for (const id of Array.isArray(ref) ? elementsOf(holder[path] as unknown[]) : [holder[path]]) {
            const key = String(id);
            if (fetched.has(key)) continue;
            fetched.set(key, undefined);
            missing.get(target)!.push(id);
          }
        }
      }
    }
    const fetch = async ([target, $in]: [string, unknown[]]): Promise<void> => {
      const rows = $in.length > 0 ? await world.plain[target]!.collection.find({ _id: { $in } } as Row).toArray() : [];
      for (const row of rows) fetched.set(String(row._id), row);
    };
    await Promise.all([...missing].map(fetch));

    groups = [...paths.values()].map(({ path, target, holders }) => {
      const made = new Map<string, object>();
      const objectFor = (id: unknown): object => {
        const key = String(id);
        if (!made.has(key))
          made.set(key, lean ? { ...fetched.get(key) } : (world.plain[target]!.hydrate(fetched.get(key)!) as Document));
        return made.get(key)!;
      };
      for (const holder of holders) {
        const value = holder[path];
        holder[path] = Array.isArray(value) ? elementsOf(value).map(objectFor) : objectFor(value);
      }
      return { name: target, docs: [...made.values()] };
    });
  }
}
