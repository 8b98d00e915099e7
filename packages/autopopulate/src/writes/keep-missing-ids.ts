import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { AnyModel } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { replaceLeaves } from '@mongoose-suite/core/values/replace-leaves';
import { pathAt, visitHolders } from '@mongoose-suite/core/values/visit';
import type { Document } from 'mongoose';
import { declarationsOf } from '../settings';

/**
 * A missing target shows as `null`. Where a save may write its document array whole, as after an edit beside a `push`,
 * this puts the id back first. Setting the ref, even to `null`, ends its `populated()`, and so is left alone.
 */
export function keepMissingIds(this: Document): void {
  // A schema that is embedded too runs this hook for its subdocuments.
  if ('$isSubdocument' in this) return;
  for (const { place, kind } of declarationsOf(this.constructor as AnyModel).list) {
    const { parent, field } = place;
    if (kind !== 'ids' || !parent || field.containers.length > 0) continue;
    visitHolders(this, place, (holder, positions) => {
      if (readPath(holder, field.keys) !== null || !isDocument(holder)) return;
      const id: unknown = holder.populated(field.path);
      if (id != null && this.isDirectModified(pathAt(parent, positions.slice(0, -1))))
        replaceLeaves(holder, field, () => id);
    });
  }
}
