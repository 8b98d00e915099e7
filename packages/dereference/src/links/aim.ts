import { isModel } from '@mongoose-suite/core/database/find-model';
import { placesAt, topPlacesOf, type Place } from '@mongoose-suite/core/schema/places';
import type { AnyModel } from '@mongoose-suite/core/types';
import type { Keys } from '../values/paths';

/** How a ref names its source. */
export type Aim =
  /** One name or Model for every document. */
  | { readonly kind: 'fixed'; readonly ref: unknown }
  /** A stored path, with the names that its `enum` allows. */
  | { readonly kind: 'path'; readonly keys: Keys; readonly names: readonly unknown[] | undefined }
  /** A function or virtual, which may read anything in the document. */
  | { readonly kind: 'opaque' };

/** `ref: () => Author` only puts off naming the model, which shows in that it never looks at the document. */
function aimOfFunction(ref: (this: unknown, document: unknown) => unknown): Aim {
  let looked = false;
  const look = (): undefined => void (looked = true);
  const spy = new Proxy({}, { get: look, has: () => !!look(), getPrototypeOf: () => look() ?? null });
  try {
    const result = ref.call(spy, spy);
    return looked || result == null ? { kind: 'opaque' } : { kind: 'fixed', ref: result };
  } catch {
    return { kind: 'opaque' };
  }
}

export function aimOf({ schema }: AnyModel, { field }: Place): Aim {
  const { ref, refPath } = field.options;
  if (refPath == null) {
    return typeof ref === 'function' && !isModel(ref) ? aimOfFunction(ref as () => unknown) : { kind: 'fixed', ref };
  }
  if (typeof refPath !== 'string') return { kind: 'opaque' };
  const fromTop = placesAt(topPlacesOf(schema), refPath);
  const named = (fromTop.length > 0 ? fromTop : placesAt(topPlacesOf(field.schema), refPath)).map((at) => at.field);
  if (named.some(({ type }) => !type)) return { kind: 'opaque' };
  const enums = named.map(({ leaf }) => (leaf as { enumValues?: unknown[] }).enumValues ?? []);
  const isListed = enums.length > 0 && enums.every(({ length }) => length > 0);
  return { kind: 'path', keys: refPath.split('.'), names: isListed ? enums.flat() : undefined };
}
