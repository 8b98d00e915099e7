import { methodOf } from '../adapter/document-members';
import type { Fields } from '../types';
import type { Around } from './wrap-documents';

/** `$assertPopulated` that asks `populated()`, which knows of loaded values. Mongoose's own asks its private record. */
export const assertPopulated: Around = (doc, inner, [paths, ...values]) => {
  if (values[0] !== undefined) doc.set(values[0] as Fields);
  for (const path of [paths].flat() as string[]) if (methodOf(doc, 'populated')(path) == null) inner.call(doc, path);
  return doc;
};
