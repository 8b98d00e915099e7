import type { Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { partsAt } from '@mongoose-suite/core/filled/positions';
import { isUnsaved } from '@mongoose-suite/core/filled/unsaved';
import { objectAt } from '@mongoose-suite/core/populate/plain-data';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { arrange, type Reading } from './arrange';
import type { Declaration } from './declarations';
import { filledPlainHolders } from './hydrate';
import { forget, loadedOf, remember } from './loaded';

/** Whether a request has nothing to load for a holder. Autopopulate accepts only what it loaded itself. */
export function isToBeLeft(
  holder: Document,
  declaration: Declaration,
  repopulates: boolean,
  isAutopopulated: boolean,
): boolean {
  const { keys, path } = declaration.field;
  // An id that the query left out is unknown, which is not the same as none.
  if (readPath(holder, keys) === undefined && !holder.isSelected(path)) return true;
  const loaded = repopulates ? undefined : loadedOf(holder, declaration);
  return loaded !== undefined && (!isAutopopulated || (loaded.isAutopopulated === true && !loaded.assigned));
}

/** When autopopulate loads a field again after a save, its own entries stay, and so does a document that is not stored yet. */
function entriesToKeep(holder: Document, declaration: Declaration): Map<string, unknown> | undefined {
  const before = loadedOf(holder, declaration);
  if (!before) return undefined;
  const parts = partsAt({ ids: before.ids, shown: before.value }, declaration.field.containers.length);
  const stays = (value: unknown): boolean =>
    isUnsaved(value) || (value != null && before.isAutopopulated === true && !before.assigned?.has(value));
  return new Map(parts.filter(({ shown }) => stays(shown)).map(({ ids, shown }) => [idKey(ids), shown]));
}

/** Gives a holder the targets that were loaded for `ids`. */
export function fill(holder: object, declaration: Declaration, ids: unknown, reading: Reading): void {
  const isAutopopulated = reading.request.autopopulated === true;
  const isPlain = !isDocument(holder);
  const kept = !isPlain && isAutopopulated ? entriesToKeep(holder as Document, declaration) : undefined;
  const value = arrange(ids, declaration.field, reading, isPlain, kept);
  if (isPlain) {
    if (value === undefined) return;
    objectAt(holder as Fields, declaration.within)[declaration.name] = value;
    filledPlainHolders.add(holder);
  } else if (value === undefined) forget(holder as Document, declaration);
  else if (!isAutopopulated) remember(holder as Document, { declaration, ids, value });
  else {
    const unsaved = [...(kept?.values() ?? [])].filter(isUnsaved);
    const assigned = unsaved.length > 0 ? new Set(unsaved) : undefined;
    remember(holder as Document, { declaration, ids, value, isAutopopulated, assigned });
  }
}
