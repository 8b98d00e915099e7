import type { Document } from 'mongoose';
import { isTopDocument } from '@mongoose-suite/core/adapter/documents';
import { mapLeaves } from '@mongoose-suite/core/filled/positions';
import { followPath, startsWith } from '@mongoose-suite/core/populate/follow-path';
import type { Around } from '@mongoose-suite/core/populate/wrap-documents';
import type { Declaration } from './declarations';
import { outlineOfDocument } from './outline';
import { keyOf } from './targets-to-ids';

// Mongoose keeps a document that is assigned to a ref, and calls the path populated. A declared id stays an id.

/** The declaration whose id a path names or goes into, and how many of its arrays and Maps the path passes. */
function idAt(doc: Document, path: string): { declaration: Declaration; depth: number } | undefined {
  for (const { doc: holder, keys } of followPath(doc, path.split('.')).stops) {
    const declaration = outlineOfDocument(holder).declarations.find(({ field }) => startsWith(keys, field.keys));
    const depth = declaration && keys.length - declaration.field.keys.length;
    if (declaration && depth! <= declaration.field.containers.length) return { declaration, depth: depth! };
  }
  return undefined;
}

/** A value for `set()`, with the key of each document in its place if the path is that of an id. */
export function withKeysForTargets(doc: Document, path: string, value: unknown): unknown {
  const found = typeof value === 'object' && value !== null ? idAt(doc, path) : undefined;
  if (!found || found.declaration.field.variants.length > 0) return value;
  const { declaration, depth } = found;
  let hasTarget = false;
  const keys = mapLeaves(value, declaration.field.containers.slice(depth), (each) => {
    hasTarget ||= isTopDocument(each);
    return (isTopDocument(each) ? keyOf(each, declaration) : undefined) ?? each;
  });
  return hasTarget ? keys : value;
}

/** Mongoose marks an empty array as populated when it is pushed a document. Unmarked, the array casts it to its id. */
export const neverMarkId: Around = (doc, inner, args) => {
  const [path, ids] = args;
  return Array.isArray(ids) && typeof path === 'string' && idAt(doc, path) ? ids : inner.apply(doc, args);
};
