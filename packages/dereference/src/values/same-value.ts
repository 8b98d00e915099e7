import { dataOf, elementsOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isMap, isPlainObject } from '@mongoose-suite/core/values/kinds';

function asFields(value: unknown): Fields | undefined {
  if (isPlainObject(value)) return value;
  if (isDocument(value)) return dataOf(value);
  return isMap(value) ? Object.fromEntries(Map.prototype.entries.call(value)) : undefined;
}

const setKeysOf = (fields: Fields): string[] => Object.keys(fields).filter((key) => fields[key] !== undefined);

/** Whether two values, hydrated or plain, are stored alike, whatever the order of their keys. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a == null || b == null || typeof a === 'string' || typeof b === 'string') return false;
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    const others = elementsOf(b);
    return elementsOf(a).every((element, index) => sameValue(element, others[index]));
  }
  const [left, right] = [asFields(a), asFields(b)];
  if (!left || !right) return !left && !right && idKey(a) === idKey(b);
  const keys = setKeysOf(left);
  return (
    keys.length === setKeysOf(right).length &&
    keys.every((key) => Object.hasOwn(right, key) && sameValue(left[key], right[key]))
  );
}
