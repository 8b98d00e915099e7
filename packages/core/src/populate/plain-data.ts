import { methodOf } from '../adapter/document-members';
import { isDocument } from '../adapter/documents';
import type { Fields } from '../types';
import { copyData } from '../values/copy-data';
import { idOf } from '../values/id-key';
import { setOwn } from '../values/kinds';

/** The object under `keys` in plain data. Levels that are missing are made. */
export function objectAt(root: Fields, keys: readonly string[]): Fields {
  let object = root;
  for (const key of keys) {
    const inner = Object.hasOwn(object, key) ? object[key] : undefined;
    if (typeof inner !== 'object' || inner === null) setOwn(object, key, {});
    object = object[key] as Fields;
  }
  return object;
}

/** One id as plain data, even where it is populated or has several parts. */
export function plainId(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  const id = idOf(value);
  return isDocument(id)
    ? methodOf(id, 'toObject')({ depopulate: true, transform: false, virtuals: false })
    : copyData(id);
}
