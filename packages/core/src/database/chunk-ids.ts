import { isBytes, isPlainObject } from '../values/kinds';

const MAX_IDS = 50_000;
const MAX_BYTES = 4 * 1024 * 1024;

/** An upper bound on a value's size as an element of a BSON array. */
export function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 16 + Buffer.byteLength(value);
  if (typeof value !== 'object' || value === null) return 16;
  if (isBytes(value)) return 16 + value.length;
  if (Array.isArray(value)) return value.reduce((sum: number, inner) => sum + sizeOf(inner), 16);
  if (isPlainObject(value)) {
    return Object.entries(value).reduce((sum, [key, inner]) => sum + sizeOf(key) + sizeOf(inner), 16);
  }
  const { buffer } = value as { buffer?: unknown };
  return isBytes(buffer) ? 16 + buffer.length : 32;
}

/** Splits items into lists whose ids are few enough, in count and bytes, to keep a command far below 16 MB. */
export function chunkByIds<Item>(items: Iterable<Item>, idsOf: (item: Item) => unknown, maxItems = MAX_IDS): Item[][] {
  const chunks: Item[][] = [];
  let chunk: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    const size = sizeOf(idsOf(item));
    if (chunk.length >= maxItems || (chunk.length > 0 && bytes + size > MAX_BYTES)) {
      chunks.push(chunk);
      chunk = [];
      bytes = 0;
    }
    chunk.push(item);
    bytes += size;
  }
  if (chunk.length > 0) chunks.push(chunk);
  return chunks;
}

/** `chunkByIds` for the ids themselves. */
export function chunkIds<Id>(ids: Iterable<Id>, maxIds: number = MAX_IDS): Id[][] {
  return chunkByIds(ids, (id) => id, maxIds);
}
