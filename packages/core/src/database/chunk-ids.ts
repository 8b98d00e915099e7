import { isBytes, isPlainObject } from '../values/kinds';

const MAX_IDS = 50_000;
const MAX_BYTES = 4 * 1024 * 1024;

/** An upper bound on a value's size as an element of a BSON array. */
function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 16 + Buffer.byteLength(value);
  if (typeof value !== 'object' || value === null) return 16;
  if (isBytes(value)) return 16 + value.length;
  if (Array.isArray(value) || isPlainObject(value)) {
    return Object.entries(value).reduce((sum, [key, inner]) => sum + sizeOf(key) + sizeOf(inner), 16);
  }
  const { buffer } = value as { buffer?: unknown };
  return isBytes(buffer) ? 16 + buffer.length : 32;
}

/** Splits ids into lists small enough in count and bytes that a command holding one stays far below 16 MB. */
export function chunkIds<Id>(ids: Iterable<Id>, maxIds: number = MAX_IDS): Id[][] {
  const chunks: Id[][] = [];
  let chunk: Id[] = [];
  let bytes = 0;
  for (const id of ids) {
    const size = sizeOf(id);
    if (chunk.length >= maxIds || (chunk.length > 0 && bytes + size > MAX_BYTES)) {
      chunks.push(chunk);
      chunk = [];
      bytes = 0;
    }
    chunk.push(id);
    bytes += size;
  }
  if (chunk.length > 0) chunks.push(chunk);
  return chunks;
}
