import { interceptCollection } from '../adapter/queries';
import type { AnyQuery, Fields } from '../types';
import { fingerprint, identityOf } from '../values/fingerprint';
import { isPlainObject, setOwn } from '../values/kinds';
import { isOperator } from './cast-id';

interface Cursor {
  toArray(): Promise<Fields[]>;
}

/** What a query needs of its collection in order to find. */
export interface Collection {
  find(filter: Fields, options: Fields): Cursor | Promise<Cursor>;
}

/** A `find` of targets as it would go to the driver, after every hook and all casting. */
export interface Read {
  readonly collection: Collection;
  /** The model's own collection. Another plugin may have put a facade between the two, a new one for each query. */
  readonly source: object;
  readonly filter: Fields;
  readonly options: Fields;
  /** The path whose `$in` lists the wanted ids. */
  readonly keyPath: string;
  /** Whether it may go out with the reads of other operations. */
  readonly isShared: boolean;
}

/** Query options that mean nothing to the driver, and so must not keep two reads apart. */
const LOCAL_OPTIONS = new Set([
  'autopopulate',
  'autopopulateDepth',
  '_depth',
  'maxDepth',
  'lean',
  'populateTask',
  'shareReads',
]);

/** The rows in the server's first reply, unless it is asked for more. */
const FIRST_BATCH = 101;

/** Has `answer` give a query's rows, in place of its collection. Call it before another plugin's facade is added. */
export function interceptRead(query: AnyQuery, keyPath: string, answer: (read: Read) => Promise<Fields[]>): void {
  interceptCollection<Collection>(query, (collection) => ({
    find(filter: Fields, given: Fields) {
      if (given.explain) return collection.find(filter, given);
      const options: Fields = {};
      for (const name in given) if (!LOCAL_OPTIONS.has(name)) options[name] = given[name];
      const isShared = given.shareReads !== false;
      return {
        toArray: () => answer({ collection, source: query.model.collection, filter, options, keyPath, isShared }),
      };
    },
  }));
}

/** Sends a read as it is. Where the number of its rows has a known bound, they come in one round trip. */
export async function readAlone({ collection, filter, options, keyPath }: Read): Promise<Fields[]> {
  const bound =
    (options.limit as number) || (keyPath === '_id' && (filter._id as { $in?: unknown[] })?.$in?.length) || 0;
  const sent = bound >= FIRST_BATCH && options.batchSize == null ? { ...options, batchSize: bound + 1 } : options;
  return (await collection.find(filter, sent)).toArray();
}

/** A read for other ids, or for its own without the mark that Mongoose's `trusted()` left on them. */
export function withIds(read: Read, $in: unknown[]): Read {
  const { collection, source, options, keyPath, isShared } = read;
  const filter = Object.assign({}, read.filter);
  setOwn(filter, keyPath, { $in });
  return { collection, source, filter, options, keyPath, isShared };
}

/** Whether a projection does more than pick paths: it cuts an array, or computes a value. */
export function reshapesRows({ options }: Read): boolean {
  const fields = Object.entries(options.projection ?? {});
  return fields.some(([path, value]) => path.endsWith('.$') || typeof value === 'object' || typeof value === 'string');
}

/** A read's ids, if its result is no more than the rows of each id put together. */
export function idsOf(read: Read): unknown[] | undefined {
  const { filter, options, keyPath } = read;
  const condition = filter[keyPath];
  if (options.limit || options.skip || !isPlainObject(condition) || Object.keys(condition).length > 1) return undefined;
  if ([0, false].includes((options.projection as Fields | undefined)?._id as number)) return undefined;
  // Rows are told apart by their keys, which a projection may cut short where they are an array.
  if (!Array.isArray(condition.$in) || (keyPath !== '_id' && reshapesRows(read))) return undefined;
  return condition.$in.some((id) => Array.isArray(id) || isOperator(id)) ? undefined : condition.$in;
}

/** Text that two reads share only if they differ in nothing but their ids. */
export function groupKeyOf({ collection, source, filter, options, keyPath, isShared }: Read): string {
  let key = `${identityOf(source)},${identityOf(collection.find)},${isShared}${JSON.stringify(keyPath)}`;
  for (const path in filter) if (path !== keyPath) key += fingerprint([path, filter[path]]);
  for (const name of Object.keys(options).sort()) key += `,${name}:${fingerprint(options[name])}`;
  return key;
}
