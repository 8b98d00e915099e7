import type { Document } from 'mongoose';
import type { Fields } from '../types';

interface DocumentInternals {
  $isMongooseDocumentPrototype?: boolean;
  $__isNested?: boolean;
  _doc: Fields;
}

/** Whether a value is a hydrated document or subdocument. Stored data cannot pass for one: the mark is inherited. */
export function isDocument(value: unknown): value is Document {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as DocumentInternals | null;
  return prototype?.$isMongooseDocumentPrototype === true && !(value as DocumentInternals).$__isNested;
}

export const isSubdocument = (value: unknown): value is Document => isDocument(value) && '$isSubdocument' in value;

/** Whether a value is a document of a model, and not one inside another. */
export const isTopDocument = (value: unknown): value is Document => isDocument(value) && !('$isSubdocument' in value);

/** The object that holds a document's values, with no getters in the way. A plain object is its own. */
export function dataOf(holder: object): Fields {
  return isDocument(holder) ? (holder as unknown as DocumentInternals)._doc : (holder as Fields);
}

/** The elements of a Mongoose array without its proxy. A plain array is its own. */
export function elementsOf(array: readonly unknown[]): unknown[] {
  return (array as { __array?: unknown[] }).__array ?? (array as unknown[]);
}
