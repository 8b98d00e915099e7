import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isAdopted } from '@mongoose-suite/core/adapter/populated-marks';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitHolders, visitLeaves } from '@mongoose-suite/core/values/visit';
import type { Document } from 'mongoose';
import type { Choice } from '../choose/choose-paths';
import { keyPathsOf } from './key-paths';
import { loadedTest } from './loaded';
import { valuesAt } from '@mongoose-suite/core/values/values-at';

/** Mongoose keeps a populated virtual when its local field changes, so the keys that filled it are kept here. */
const filledFrom = new WeakMap<object, Map<string, string>>();

const keysOf = (doc: object, choice: Choice): string => idKey(valuesAt(doc, keyPathsOf(choice).local));

export function rememberKeys(doc: object, choice: Choice): void {
  entryOf(filledFrom, doc, () => new Map()).set(choice.path, keysOf(doc, choice));
}

/** Whether a saved document has anything left to load at a path that `populate()` fills. */
export function isStale(saved: object, choice: Choice): boolean {
  const root = saved as Document;
  const { kind, place, options, filledAs } = choice;
  if (kind === 'virtual') {
    const keys = filledFrom.get(root)?.get(choice.path);
    return !root.populated(place.path) || (keys !== undefined && keys !== keysOf(root, choice));
  }
  const isOpaque = Boolean(options.transform || options.options?.lean);
  const isLoaded = loadedTest(place);
  let stale = false;
  visitHolders(root, place, (holder) => {
    if (readPath(holder, place.field.keys) == null && options.ref == null) return;
    const isMarked = isDocument(holder) && holder.populated(filledAs) != null;
    if (kind === 'populateField' || kind === 'copies') stale ||= !isMarked;
    else if (isOpaque) stale ||= !isMarked && !root.populated(place.path);
    else {
      visitLeaves(holder, place.field, (value) => {
        // What a subdocument with a ref stands for is the subdocument, which no id list names.
        const isKept = kind === 'subdocuments' ? isDocument(value) && isAdopted(value) : isLoaded(value, root, holder);
        stale ||= value != null && !isKept;
      });
    }
  });
  return stale;
}
