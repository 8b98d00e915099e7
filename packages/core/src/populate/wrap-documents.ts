import type { Document } from 'mongoose';
import type { AnySchema } from '../types';
import { wrapMember } from '../wrap-member';

/** A model or the class of a path's subdocuments. */
export interface DocumentClass {
  readonly prototype: object;
  readonly schema: AnySchema;
}

export type Method = (this: Document, ...args: unknown[]) => unknown;

/** Stands in for a document's method. `inner` is the method that was there. */
export type Around = (doc: Document, inner: Method, args: unknown[]) => unknown;

/**
 * Returns what wraps the methods of a document class, once. Models share the classes of a schema's subdocuments,
 * so the wrappers must hold nothing of a model.
 */
export function defineWrappers(methodsFor: (schema: AnySchema) => Record<string, Around>): (of: DocumentClass) => void {
  const wrapped = new WeakSet<object>();

  // A discriminator's class inherits its base's wrappers. Only the nearest does the work.
  function isNearest(prototype: object, doc: object): boolean {
    let at = Object.getPrototypeOf(doc) as object | null;
    while (at !== prototype && at !== null && !wrapped.has(at)) at = Object.getPrototypeOf(at) as object | null;
    return at === prototype;
  }

  return function wrapDocuments({ prototype, schema }) {
    if (wrapped.has(prototype)) return;
    wrapped.add(prototype);
    for (const [name, around] of Object.entries(methodsFor(schema))) {
      // A schema may have a path named `set`, say.
      if (schema.pathType(name) !== 'adhocOrUndefined') continue;
      wrapMember<Method>(
        prototype,
        name,
        (inner) =>
          function wrapper(...args) {
            return isNearest(prototype, this) ? around(this, inner, args) : inner.apply(this, args);
          },
      );
    }
  };
}
