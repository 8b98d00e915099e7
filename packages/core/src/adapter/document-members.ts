import type { Document } from 'mongoose';
import type { AnySchema } from '../types';

// A schema may have a path named `isNew`, `schema`, `get` or `toObject`, which hides that member of its documents.

interface DocumentInternals {
  $isNew: boolean;
  $__schema: AnySchema;
}

type MethodName = {
  [Name in keyof Document]-?: Document[Name] extends (...args: never[]) => unknown ? Name : never;
}[keyof Document];

/** `doc.isNew`, whatever paths the document has. */
export const isNew = (doc: object): boolean => (doc as DocumentInternals).$isNew;

/** `doc.schema`, whatever paths the document has. */
export const schemaOf = (doc: object): AnySchema => (doc as DocumentInternals).$__schema;

/**
 * A document's method, bound to it, whatever paths the document has.
 *
 * @example
 * methodOf(doc, 'toObject')({ depopulate: true });
 */
export function methodOf<Name extends MethodName>(doc: Document, name: Name): Document[Name] {
  let method: unknown = Object.hasOwn(schemaOf(doc).paths, name) ? undefined : doc[name];
  for (let at: object = doc; typeof method !== 'function';) {
    at = Object.getPrototypeOf(at) as object;
    method = Object.getOwnPropertyDescriptor(at, name)?.value;
  }
  return method.bind(doc) as Document[Name];
}
