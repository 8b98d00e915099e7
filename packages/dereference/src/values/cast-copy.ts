import { show } from '@mongoose-suite/core/errors/wording';
import { schemaCache } from '@mongoose-suite/core/per-schema';
import { fieldsOf, type Field } from '@mongoose-suite/core/schema/fields';
import { variantOf } from '@mongoose-suite/core/schema/variants';
import type { AnySchema, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { isMap, isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { startsWith, writePath, type Keys } from './paths';

/** What a schema declares at a path: one field, or the fields of a plain nested object, `depth` keys down. */
export type Slot = { readonly field: Field } | { readonly nested: readonly Field[]; readonly depth: number };

const stored = schemaCache<Field[]>();

export const isMixed = ({ leaf }: Field): boolean => leaf?.instance === 'Mixed' || leaf?.instance === 'Array';

/** The slot at a path that passes through no array or Map. */
export function slotAt(schema: AnySchema, keys: Keys): Slot | undefined {
  const fields = fieldsOf(schema).filter(({ type }) => type);
  const field = fields.find((candidate) => startsWith(keys, candidate.keys));
  if (!field) {
    const nested = fields.filter((candidate) => startsWith(candidate.keys, keys));
    return nested.length > 0 ? { nested, depth: keys.length } : undefined;
  }
  if (field.keys.length === keys.length) return { field };
  if (field.containers.length > 0) return undefined;
  if (field.variants[0]) return slotAt(field.variants[0].schema, keys.slice(field.keys.length));
  return isMixed(field) ? { field } : undefined;
}

function objectOf(value: unknown): Fields {
  if (isPlainObject(value)) return value;
  if (isMap(value)) return Object.fromEntries(value);
  throw new TypeError(`${show(value)} is not an object`);
}

function castFields(fields: readonly Field[], depth: number, value: Fields): Fields {
  const cast: Fields = {};
  for (const field of fields) {
    const keys = field.keys.slice(depth);
    if (field.type) writePath(cast, keys, castField(field, 0, readPath(value, keys)));
  }
  return cast;
}

function castField(field: Field, depth: number, value: unknown): unknown {
  if (value == null) return value;
  const container = field.containers[depth];
  const castInner = (inner: unknown): unknown => castField(field, depth + 1, inner) ?? null;
  if (container === 'array') return Array.from(Array.isArray(value) ? value : [value], castInner);
  if (container === 'map') {
    const map: Fields = {};
    for (const [key, inner] of Object.entries(objectOf(value))) setOwn(map, key, castInner(inner));
    return map;
  }
  if (field.variants.length > 0) {
    const object = objectOf(value);
    const { schema } = variantOf(field.variants, object)!;
    return castFields(entryOf(stored, schema, fieldsOf), 0, object);
  }
  if (isMixed(field)) return value;
  const cast = field.leaf!.cast(value) as { toBSON?: () => unknown } | null | undefined;
  return typeof cast?.toBSON === 'function' ? cast.toBSON() : cast;
}

/**
 * A value as the slot's type stores it, `depth` containers down. Mongoose's own casting of arrays and subdocuments
 * would run setters and defaults, and give each subdocument a new `_id` every time.
 */
export function castCopy(slot: Slot, depth: number, value: unknown): unknown {
  if ('field' in slot) return castField(slot.field, depth, value);
  return value == null ? value : castFields(slot.nested, slot.depth, objectOf(value));
}
