import type { Document } from 'mongoose';
import { isModel } from '@mongoose-suite/core/database/find-model';
import type { ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import type { AnyModel } from '@mongoose-suite/core/types';

/** A document and those around it, outermost first. `ownerDocument()` would cache a path too early in a constructor. */
function lineageOf(doc: Document): Document[] {
  const parent = '$isSubdocument' in doc ? (doc as Document).$parent() : undefined;
  return parent ? [...lineageOf(parent), doc] : [doc];
}

/** The model of the top document; `undefined` for a subdocument that is in none yet. */
export function modelOf(doc: Document): AnyModel | undefined {
  const { constructor } = lineageOf(doc)[0]!;
  return isModel(constructor) ? constructor : undefined;
}

/** Where a path of a document or subdocument is, for an error. */
export function contextOf(doc: Document, path: string): ErrorContext {
  const outer = lineageOf(doc).flatMap((each) => (each.constructor as { path?: string }).path ?? []);
  return { model: modelOf(doc)?.modelName, path: [...outer, path].join('.') };
}
