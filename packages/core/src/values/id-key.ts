import { types } from 'node:util';
import { dataOf, isDocument, isTopDocument } from '../adapter/documents';
import { isBytes, isPlainObject } from './kinds';

interface BsonValue {
  _bsontype?: string;
  buffer?: unknown;
  position?: number;
  id: Uint8Array;
  toHexString?: unknown;
}

const hexOf = (bytes: Uint8Array, length = bytes.length): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, length).toString('hex');

/** An `o` and a character for each byte. A `Map` looks that up in a third of the time that the hex string takes. */
const objectIdKey = (b: Uint8Array): string =>
  String.fromCharCode(0x6f, b[0]!, b[1]!, b[2]!, b[3]!, b[4]!, b[5]!, b[6]!, b[7]!, b[8]!, b[9]!, b[10]!, b[11]!);

/** The id of a ref's value, which is a document where the ref is populated. */
export function idOf(value: unknown): unknown {
  return isTopDocument(value) ? dataOf(value)._id : value;
}

/**
 * A `Map` key for an id of any type. Ids that MongoDB holds equal share it, and `1`, `'1'` and an ObjectId's hex
 * string do not. Cast an id to the target's type first where the two schemas may differ.
 */
export function idKey(id: unknown): string {
  if (typeof id === 'string') return `s${id}`;
  if (typeof id === 'number' || typeof id === 'bigint') return `n${id}`;
  if (typeof id !== 'object' || id === null) return `x${String(id)}`;
  const bson = id as BsonValue;
  // eslint-disable-next-line no-restricted-syntax -- BSON's own type tag, not a member of Mongoose.
  const type = bson._bsontype;
  if (type === 'ObjectId' && typeof bson.toHexString === 'function') return objectIdKey(bson.id);
  if (isPlainObject(id)) return `{${JSON.stringify(Object.keys(id).map((key) => [key, idKey(id[key])]))}`;
  if (type === 'Binary' && isBytes(bson.buffer)) return `y${hexOf(bson.buffer, bson.position)}`;
  if (isBytes(id)) return `y${hexOf(id)}`;
  if (types.isDate(id)) return `t${id.getTime()}`;
  if (Array.isArray(id)) return `[${JSON.stringify(id.map(idKey))}`;
  if (isDocument(id)) return idKey(dataOf(id));
  if (type === 'Int32' || type === 'Double') return `n${Number(id)}`;
  return `${type === 'Long' || type === 'Decimal128' ? 'n' : 'x'}${String(id)}`;
}
