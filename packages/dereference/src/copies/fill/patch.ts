import type { Document } from 'mongoose';
import { schemaOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitStoredIds } from '@mongoose-suite/core/values/stored-ids';
import type { Hierarchy } from '../relations/hierarchy';
import { heldAt } from '../occurrences/expected';
import { occurrencesOf, type Occurrence } from '../occurrences/occurrence';
import { bareKeys, type Keys } from '../../values/paths';
import { isProjected, isSliced } from '../../values/projection';
import { putCopy } from '../../values/put-copy';
import { sameValue } from '../../values/same-value';
import { holderIn } from './fill-occurrence';

/** A document of another model on the same collection may have no such path. */
const holds = (doc: Document, keys: Keys): boolean =>
  schemaOf(doc).pathType(keys[0]!) !== 'adhocOrUndefined' && doc.isSelected(keys.join('.'));

function idsAt({ declaration }: Occurrence, holder: object): string {
  const keys: string[] = [];
  visitStoredIds(holder, declaration.field, (value) => keys.push(idKey(idOf(value) ?? null)));
  return keys.join();
}

/**
 * Gives a document that goes back to the caller the copies that the store ended up with. Its other fields stay as
 * the write left them, and so do the copies of a ref that someone else has changed since.
 */
export function patchCopies(hierarchy: Hierarchy, returned: object, stored: Fields, projection: Fields = {}): void {
  const has = (path: string): boolean =>
    isDocument(returned) ? holds(returned, bareKeys(path)) : isProjected(projection, path);
  for (const occurrence of occurrencesOf(hierarchy, stored)) {
    const holder = holderIn(returned, occurrence);
    if (typeof holder !== 'object' || holder === null) continue;
    const refPath = occurrence.prefix + occurrence.declaration.field.path;
    const isInStep = has(refPath)
      ? idsAt(occurrence, holder) === idsAt(occurrence, occurrence.holder)
      : !isSliced(projection, refPath);
    for (const copy of isInStep ? occurrence.declaration.all : []) {
      const [path, value] = [occurrence.prefix + copy.path, heldAt(occurrence, copy)];
      if (!has(path) || (occurrence.prefix === '' && isSliced(projection, path))) continue;
      if (!sameValue(value, readPath(holder, copy.keys))) putCopy(holder, copy.keys, value);
    }
  }
}
