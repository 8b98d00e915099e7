import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isAdopted, standsFor } from '@mongoose-suite/core/adapter/populated-marks';
import type { Place } from '@mongoose-suite/core/schema/places';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';

/** Tells the targets that populating put at a place, and that stay, from ids and from assigned documents. */
export type IsLoaded = (value: unknown, root: object, holder: object) => boolean;

/**
 * An assigned document is loaded anew, like any changed ref. It may hold fields that the path must not show, lack
 * some that it must, or refer back to its holder.
 */
export function loadedTest(place: Place): IsLoaded {
  const known = new Map<object, Set<string>>();
  function has(doc: object, path: string, key: string): boolean {
    if (!isDocument(doc)) return false;
    return entryOf(known, doc, () => new Set([doc.populated(path)].flat(Infinity).map(idKey))).has(key);
  }
  return (value, root, holder) => {
    if (!isDocument(value) || !isAdopted(value)) return false;
    // Assigning to a Map of ids stores the id, so a document there is a loaded one.
    if (place.field.containers.includes('map')) return true;
    const key = idKey(standsFor(value));
    return has(root, place.path, key) || (holder !== root && has(holder, place.field.path, key));
  };
}
