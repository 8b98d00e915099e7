import type { Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { Settings } from '../options';
import { markAsOwnedBy } from './soft-deletes';

type Method = (this: Document, ...args: unknown[]) => unknown;
type BulkSave = (this: AnyModel, docs: unknown, options?: Fields | null) => unknown;

const isQuery = (value: unknown): value is AnyQuery => typeof (value as AnyQuery | null)?.setOptions === 'function';

/** Mongoose would save the default of a flag that was not stored, and revive a document deleted since it was loaded. */
function keepDefaultUnsaved(doc: unknown, flag: string): void {
  if (isDocument(doc) && !doc.isNew && doc.$isDefault(flag)) doc.unmarkModified(flag);
}

/** Lets a document's own writes reach it whether it is deleted or not, and never revive it. */
export function reachOwnDocument(model: AnyModel, { fields: { flag }, deletes }: Settings): void {
  const prototype = model.prototype as object;
  for (const name of ['save', '$save']) {
    wrapMember<Method>(prototype, name, (inner) => {
      return function save(...args) {
        keepDefaultUnsaved(this, flag);
        return inner.apply(this, args);
      };
    });
  }

  wrapMember<BulkSave>(model, 'bulkSave', (inner) => {
    return function bulkSave(docs, options) {
      if (Array.isArray(docs)) for (const doc of docs) keepDefaultUnsaved(doc, flag);
      return inner.call(this, docs, { ...options, ignoreSoftDelete: true });
    };
  });

  for (const name of ['updateOne', 'deleteOne']) {
    wrapMember<Method>(prototype, name, (inner) => {
      return function writeOwn(...args) {
        const query = inner.apply(this, args);
        if (!isQuery(query)) return query;
        query.setOptions({ ignoreSoftDelete: true });
        if (name === 'updateOne' || deletes === 'hard') return query;
        markAsOwnedBy(query, this);
        // Mongoose marks the document as gone, and would then skip a `deleteOne()` that follows a restore.
        return query.transform((result: unknown) => {
          this.$isDeleted(false);
          return result;
        });
      };
    });
  }
}
