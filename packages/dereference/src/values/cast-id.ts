import { types } from 'node:util';
import type { SchemaType } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';

/** An id as `type` stores it, or `undefined`. A value that a query would read as an operator is no id. */
export function castId(type: SchemaType | undefined, id: unknown): unknown {
  if (Array.isArray(id) || types.isRegExp(id)) return undefined;
  if (isPlainObject(id) && Object.keys(id).some((key) => key.startsWith('$'))) return undefined;
  if (!type || type.instance === 'Embedded') return isDocument(id) ? id.toBSON() : id;
  try {
    const cast = type.cast(id) as { toBSON?: () => unknown } | null | undefined;
    return (typeof cast?.toBSON === 'function' ? cast.toBSON() : cast) ?? undefined;
  } catch {
    return undefined;
  }
}
