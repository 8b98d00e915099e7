import type { Document, SchemaType } from 'mongoose';
import { schemaOf } from '@mongoose-suite/core/adapter/document-members';
import { dataOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { subdocumentClassOf } from '@mongoose-suite/core/adapter/schemas';
import type { Fields } from '@mongoose-suite/core/types';
import { isBytes, isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { cloneData, writePath, type Keys } from './paths';

/** The value as it would be if it had been loaded, which runs no setter. */
function hydrate(type: SchemaType, value: unknown, holder: Document): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const data = type.instance === 'Date' ? new Date(value as Date) : isBytes(value) ? Buffer.from(value) : value;
  return type.cast(cloneData(data), holder, true, undefined, {});
}

/** Puts a value in a document or plain object, or removes it. It runs no setter and marks nothing as modified. */
export function putCopy(holder: object, keys: Keys, value: unknown): void {
  if (!isDocument(holder)) return writePath(holder as Fields, keys, cloneData(value));
  const data = dataOf(holder);
  const paths = schemaOf(holder).paths as Record<string, SchemaType>;
  let path = '';
  for (const [index, key] of keys.entries()) {
    path = path ? `${path}.${key}` : key;
    if (!Object.hasOwn(paths, path)) continue;
    const type = paths[path]!;
    if (index === keys.length - 1) return writePath(data, keys, hydrate(type, value, holder));
    if (!subdocumentClassOf(type)) return writePath(data, keys, cloneData(value));
    const outer = keys.slice(0, index + 1);
    if (readPath(data, outer) == null) {
      if (value === undefined) return;
      writePath(data, outer, hydrate(type, {}, holder));
    }
    return putCopy(readPath(data, outer) as object, keys.slice(index + 1), value);
  }
  writePath(data, keys, isPlainObject(value) ? {} : value);
  if (isPlainObject(value)) for (const [key, inner] of Object.entries(value)) putCopy(holder, [...keys, key], inner);
}
