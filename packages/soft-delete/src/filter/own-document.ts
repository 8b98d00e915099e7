import type { Document } from 'mongoose';
import { isNew, methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { Settings } from '../settings';
import { resetStoredFields } from '../strict/documents';
import { markAsOwnedBy } from './soft-deletes';

type Method = (this: Document, ...args: unknown[]) => unknown;
type BulkSave = (this: AnyModel, docs: unknown, options?: Fields | null) => unknown;

const isQuery = (value: unknown): value is AnyQuery => typeof (value as AnyQuery | null)?.setOptions === 'function';

function prepareSave(doc: unknown, { form, strict }: Settings): void {
  if (!isDocument(doc)) return;
  if (isNew(doc)) return strict ? resetStoredFields(doc, form) : undefined;
  // Mongoose would save the default of a field that was not stored, and revive a document deleted since it was loaded.
  for (const path of form.paths) if (doc.$isDefault(path)) methodOf(doc, 'unmarkModified')(path);
}

/** Lets a document's own writes reach it whether it is deleted or not, and never revive it. */
export function reachOwnDocument(model: AnyModel, settings: Settings): void {
  const prototype = model.prototype as object;
  for (const name of ['save', '$save']) {
    wrapMember<Method>(prototype, name, (inner) => {
      return function save(...args) {
        prepareSave(this, settings);
        return inner.apply(this, args);
      };
    });
  }

  wrapMember<BulkSave>(model, 'bulkSave', (inner) => {
    return function bulkSave(docs, options) {
      if (Array.isArray(docs)) for (const doc of docs) prepareSave(doc, settings);
      return inner.call(this, docs, { ...options, ignoreSoftDelete: true });
    };
  });

  for (const name of ['updateOne', 'deleteOne']) {
    wrapMember<Method>(prototype, name, (inner) => {
      return function writeOwn(...args) {
        const query = inner.apply(this, args);
        if (!isQuery(query)) return query;
        query.setOptions({ ignoreSoftDelete: true });
        if (name === 'updateOne' || settings.deletes === 'hard') return query;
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
