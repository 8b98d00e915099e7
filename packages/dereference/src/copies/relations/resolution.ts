import { isModel } from '@mongoose-suite/core/database/find-model';
import { pathsAt, topPathsOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel } from '@mongoose-suite/core/types';
import type { Keys } from '../../values/paths';

/** How a ref names its source. */
export type Resolution =
  /** One name or Model for every document. */
  | { readonly kind: 'fixed'; readonly ref: unknown }
  /** A stored path, with the names that its `enum` allows. */
  | { readonly kind: 'path'; readonly keys: Keys; readonly names: readonly unknown[] | undefined }
  /** A function or virtual, which may read anything in the document. */
  | { readonly kind: 'opaque' };

/** The names or Models that a ref can mean; `undefined` where it can mean any. */
export const listedBy = (resolution: Resolution): readonly unknown[] | undefined =>
  resolution.kind === 'fixed' ? [resolution.ref] : resolution.kind === 'path' ? resolution.names : undefined;

/** `ref: () => Author` only puts off naming the model, which shows in that it never looks at the document. */
function resolutionOfFunction(ref: (this: unknown, document: unknown) => unknown): Resolution {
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

export function resolutionOf({ schema }: AnyModel, { field }: SchemaPath): Resolution {
  const { ref, refPath } = field.options;
  if (refPath == null) {
    return typeof ref === 'function' && !isModel(ref)
      ? resolutionOfFunction(ref as () => unknown)
      : { kind: 'fixed', ref };
  }
  if (typeof refPath !== 'string') return { kind: 'opaque' };
  const fromTop = pathsAt(topPathsOf(schema), refPath);
  const named = (fromTop.length > 0 ? fromTop : pathsAt(topPathsOf(field.schema), refPath)).map((at) => at.field);
  if (named.some(({ type }) => !type)) return { kind: 'opaque' };
  const enums = named.map(({ leaf }) => (leaf as { enumValues?: unknown[] }).enumValues ?? []);
  const isListed = enums.length > 0 && enums.every(({ length }) => length > 0);
  return { kind: 'path', keys: refPath.split('.'), names: isListed ? enums.flat() : undefined };
}
