import type { SchemaType } from 'mongoose';
import { isPlainObject } from '../values/kinds';

/** `$in` would read these as a pattern or an operator. No document has one as its id. */
export function isOperator(id: unknown): boolean {
  if (typeof id !== 'object' || id === null) return false;
  return isPlainObject(id) ? Object.keys(id).some((key) => key.startsWith('$')) : 'source' in id || 'pattern' in id;
}

/**
 * An id as a target's path of this type stores it, since the two schemas may give it different types.
 * `undefined` for an operator, and under `skipsInvalid` for a value that cannot be cast.
 */
export function castId(id: unknown, type: SchemaType | undefined, skipsInvalid: boolean): unknown {
  if (isOperator(id)) return undefined;
  const leaf = type?.instance === 'Array' ? type.getEmbeddedSchemaType() : type;
  if (typeof leaf?.cast !== 'function' || leaf.schema) return id;
  try {
    return leaf.cast(id);
  } catch (error) {
    if (skipsInvalid) return undefined;
    throw error;
  }
}
