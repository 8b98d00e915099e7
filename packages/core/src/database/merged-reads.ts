import type { Fields } from '../types';
import { copyData } from '../values/copy-data';
import { idKey } from '../values/id-key';
import { valuesAt } from '../values/values-at';
import { chunkIds } from './chunk-ids';
import { idsOf, withIds, type Read } from './reads';

/** The rows that one fetch found for one id, each with its position among the rows of all fetches. */
interface Found {
  readonly fetch: number;
  readonly rows: { readonly row: Fields; readonly position: number }[];
}

/** The ids of one read, by their keys. */
type Ids = ReadonlyMap<string, unknown>;

function keyedIdsOf(read: Read): Ids {
  const ids = new Map<string, unknown>();
  for (const id of idsOf(read)!) ids.set(idKey(id), id);
  return ids;
}

/** Answers reads that differ only in their ids with one query, and for as long as it is kept, fetches no id twice. */
export class MergedReads {
  private readonly known = new Map<string, Found>();
  private fetches = 0;
  private rows = 0;

  /** `send` may give `undefined` to call the merging off. */
  constructor(private readonly send: (read: Read) => Promise<Fields[] | undefined>) {}

  /**
   * The rows of each read, as copies that its hooks are free to change. `undefined` if the rows cannot be told apart
   * by id or put in order, and so each read has to be sent alone.
   */
  async answer(reads: readonly Read[]): Promise<Fields[][] | undefined> {
    const read = reads[0]!;
    const lists = reads.map(keyedIdsOf);
    const isSorted = read.options.sort != null;
    // Rows of two fetches have no order between them, so a sorted read is answered from one.
    const again = isSorted && !lists.every((ids) => this.isFromOneFetch(ids));
    const missing = new Map<string, unknown>();
    for (const ids of lists) for (const [key, id] of ids) if (again || !this.known.has(key)) missing.set(key, id);
    const chunks = chunkIds(missing.values());
    if (isSorted && chunks.length > 1) return undefined;

    const { keyPath } = read;
    const keys = keyPath.split('.');
    const fetch = ++this.fetches;
    const found = new Map<string, Found>();
    for (const key of missing.keys()) found.set(key, { fetch, rows: [] });
    for (const $in of chunks) {
      const rows = await this.send(withIds(read, $in));
      if (!rows) return undefined;
      for (const row of rows) {
        const entry = { row, position: this.rows++ };
        let isWanted = false;
        for (const value of keyPath === '_id' ? [row._id] : valuesAt(row, keys)) {
          isWanted = found.get(idKey(value ?? null))?.rows.push(entry) !== undefined || isWanted;
        }
        if (!isWanted || row._id === undefined) return undefined;
      }
    }
    for (const [key, value] of found) this.known.set(key, value);
    return lists.map((ids) => this.copiesOf(ids, keyPath));
  }

  private isFromOneFetch(ids: Ids): boolean {
    const fetches = new Set(Array.from(ids.keys(), (key) => this.known.get(key)?.fetch));
    return fetches.size === 1 && !fetches.has(undefined);
  }

  private copiesOf(ids: Ids, keyPath: string): Fields[] {
    let entries: Found['rows'] = [];
    for (const key of ids.keys()) for (const entry of this.known.get(key)!.rows) entries.push(entry);
    // A row whose key is an array is found under several ids.
    if (keyPath !== '_id') entries = [...new Map(entries.map((entry) => [idKey(entry.row._id), entry])).values()];
    return entries.sort((a, b) => a.position - b.position).map(({ row }) => copyData(row));
  }
}
