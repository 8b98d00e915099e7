import { idKey } from './id-key';
import { isPlainObject } from './kinds';
import { types } from 'node:util';

const identities = new WeakMap<object, number>();
let lastIdentity = 0;

/** A number for an object, the same for as long as it lives. */
export function identityOf(value: object): number {
  let identity = identities.get(value);
  if (identity === undefined) identities.set(value, (identity = ++lastIdentity));
  return identity;
}

/** Text that two filters or sets of options share only if they mean the same. Other objects count by identity. */
export function fingerprint(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return `#${identityOf(value)}`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `[${Array.from(value, fingerprint).join()}]`;
  if (isPlainObject(value)) {
    let text = '{';
    for (const key of Object.keys(value)) text += `${JSON.stringify(key)}:${fingerprint(value[key])},`;
    return `${text}}`;
  }
  if (types.isRegExp(value)) return `r${JSON.stringify(String(value))}`;
  const { _bsontype: type, sub_type: subtype } = value as { _bsontype?: string; sub_type?: number };
  const isValue = types.isDate(value) || ['ObjectId', 'Binary', 'Long', 'Decimal128', 'Double'].includes(type!);
  return isValue ? `(${idKey(value)},${subtype})` : `#${identityOf(value)}`;
}
