import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Document } from 'mongoose';
import type { Declaration } from './declarations';
import type { Mention } from './rewrite-input';

/** The model that an assigned document must have; `undefined` where that cannot be told yet. */
export function expectedRef({ field, within }: Declaration, holder?: Document, sibling?: Mention['sibling']): unknown {
  const { ref, refPath } = field.options;
  if (!hasDynamicRef(field)) return ref;
  if (refPath == null) return holder && !sibling ? (ref as (doc: Document) => unknown).call(holder, holder) : undefined;
  if (typeof refPath !== 'string') return undefined;
  // Only a field beside the id is sure to be the one that the refPath means.
  const key = refPath.split('.').at(-1)!;
  const isBeside = holder && !('$isSubdocument' in holder) ? refPath === [...within, key].join('.') : refPath !== key;
  const kind = isBeside ? (sibling?.(key) ?? readPath(holder, [...within, key])) : undefined;
  return typeof kind === 'string' ? kind : undefined;
}
