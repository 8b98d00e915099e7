import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { runAll } from '@mongoose-suite/core/database/run-all';
import { runEach } from '@mongoose-suite/core/database/sessions';
import type { Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { ClientSession } from 'mongoose';
import { fingerprint, identityOf } from '@mongoose-suite/core/values/fingerprint';
import { valuesAt } from '@mongoose-suite/core/values/values-at';

export interface Collection {
  find(filter: Fields, options: Fields): unknown;
}

/** A `find` as it would go to the driver, after every hook and all casting. */
export interface Read {
  readonly collection: Collection;
  /** The model's own collection. Another plugin may have put a facade between the two, a new one for each query. */
  readonly source: object;
  readonly filter: Fields;
  readonly options: Fields;
  /** The path whose `$in` lists the wanted ids. */
  readonly keyPath: string;
}

/** The rows that one fetch found for one id, each with its position among all rows of the operation. */
interface Found {
  readonly fetch: number;
  readonly rows: { readonly row: Fields; readonly position: number }[];
}

interface Wish {
  readonly read: Read;
  readonly ids: Map<string, unknown>;
}

/** Options that the server never sees. */
const LOCAL_OPTIONS = ['autopopulate', 'autopopulateDepth', '_depth', 'maxDepth', 'lean'];

export async function readAlone({ collection, filter, options }: Read): Promise<Fields[]> {
  const cursor = (await collection.find(filter, options)) as { toArray(): Promise<Fields[]> };
  return cursor.toArray();
}

/** A read's ids, if its result is no more than the rows of each id put together. */
function idsOf({ filter, options, keyPath }: Read): unknown[] | undefined {
  const condition = filter[keyPath];
  if (options.limit || options.skip || !isPlainObject(condition) || Object.keys(condition).length > 1) return undefined;
  return Array.isArray(condition.$in) ? condition.$in : undefined;
}

function withIds(read: Read, $in: unknown[]): Read {
  const filter = { ...read.filter };
  filter[read.keyPath] = { $in };
  return { ...read, filter };
}

function groupKeyOf({ collection, source, filter, options, keyPath }: Read): string {
  let key = `${identityOf(source)},${identityOf(collection.find)}${JSON.stringify(keyPath)}`;
  for (const path in filter) if (path !== keyPath) key += fingerprint([path, filter[path]]);
  const sent = Object.keys(options).filter((name) => !LOCAL_OPTIONS.includes(name));
  for (const name of sent.sort()) key += `,${name}:${fingerprint(options[name])}`;
  return key;
}

/** Answers the reads of one operation, with one query for those that differ only in their ids, and no id twice. */
export class SharedReads {
  private readonly groups = new Map<string, Map<string, Found>>();
  private fetches = 0;
  private rows = 0;

  /** The rows of each read. Each gets copies of its own, which its hooks are free to change. */
  async answer(reads: readonly Read[], transaction: ClientSession | undefined): Promise<Map<Read, Fields[]>> {
    const groups = new Map<string, Wish[]>();
    const alone: Read[] = [];
    for (const read of reads) {
      const list = idsOf(read);
      if (!list) {
        alone.push(read);
        continue;
      }
      const ids = new Map<string, unknown>();
      for (const id of list) ids.set(idKey(id), id);
      entryOf(groups, groupKeyOf(read), () => []).push({ read, ids });
    }

    const answers = new Map<Read, Fields[]>();
    const answerAlone = async (read: Read): Promise<void> => void answers.set(read, await readAlone(read));
    const answerGroup = async (key: string, wishes: Wish[]): Promise<void> => {
      const known = entryOf(this.groups, key, () => new Map());
      if (await this.fetch(wishes, known)) for (const wish of wishes) answers.set(wish.read, copiesOf(wish, known));
      else await runEach(transaction, wishes, ({ read }) => answerAlone(read));
    };
    const jobs = alone.map((read) => () => answerAlone(read));
    for (const [key, wishes] of groups) jobs.push(() => answerGroup(key, wishes));
    await runAll(transaction !== undefined, jobs);
    return answers;
  }

  /** Adds what the wishes lack to `known`. Gives `false` if the rows cannot be told apart by id, or put in order. */
  private async fetch(wishes: readonly Wish[], known: Map<string, Found>): Promise<boolean> {
    const { read } = wishes[0]!;
    const { keyPath } = read;
    const isSorted = read.options.sort != null;
    // Rows of two fetches have no order between them, so a sorted read is answered from one.
    const isWhole = ({ ids }: Wish): boolean => {
      const fetches = new Set(Array.from(ids.keys(), (key) => known.get(key)?.fetch));
      return fetches.size === 1 && !fetches.has(undefined);
    };
    const again = isSorted && !wishes.every(isWhole);
    const missing = new Map<string, unknown>();
    for (const { ids } of wishes) for (const [key, id] of ids) if (again || !known.has(key)) missing.set(key, id);
    const chunks = chunkIds(missing.values());
    if (isSorted && chunks.length > 1) return false;

    const fetch = ++this.fetches;
    const found = new Map<string, Found>();
    for (const key of missing.keys()) found.set(key, { fetch, rows: [] });
    const keys = keyPath.split('.');
    for (const $in of chunks) {
      for (const row of await readAlone(withIds(read, $in))) {
        const entry = { row, position: this.rows++ };
        let isWanted = false;
        for (const value of keyPath === '_id' ? [row._id] : valuesAt(row, keys)) {
          isWanted = found.get(idKey(value ?? null))?.rows.push(entry) !== undefined || isWanted;
        }
        if (!isWanted || row._id === undefined) return false;
      }
    }
    for (const [key, value] of found) known.set(key, value);
    return true;
  }
}

function copiesOf({ read, ids }: Wish, known: ReadonlyMap<string, Found>): Fields[] {
  let entries: Found['rows'] = [];
  for (const key of ids.keys()) for (const entry of known.get(key)!.rows) entries.push(entry);
  // A row whose key is an array is found under several ids.
  if (read.keyPath !== '_id') entries = [...new Map(entries.map((entry) => [idKey(entry.row._id), entry])).values()];
  return entries.sort((a, b) => a.position - b.position).map(({ row }) => copyData(row));
}
