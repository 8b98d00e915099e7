import { methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isLoaded } from '@mongoose-suite/core/filled/show-targets';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitHolders } from '@mongoose-suite/core/values/visit';
import type { Document } from 'mongoose';
import type { Choice } from '../choose/choose-paths';
import { keyPathsOf } from './key-paths';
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
  const { kind, schemaPath, options } = choice;
  if (kind === 'virtual') {
    const keys = filledFrom.get(root)?.get(choice.path);
    return !methodOf(root, 'populated')(schemaPath.path) || (keys !== undefined && keys !== keysOf(root, choice));
  }
  let stale = false;
  visitHolders(root, schemaPath, (holder) => {
    if (readPath(holder, schemaPath.field.keys) == null && options.ref == null) return;
    // The other plugins keep their own record of what was loaded with the field's options, and skip that.
    stale ||= kind === 'populateField' || kind === 'copies' || !isLoaded(holder, schemaPath.field);
  });
  return stale;
}
