import type { Document, Types } from 'mongoose';
import { addHook, hooksOf } from '@mongoose-suite/core/adapter/hooks';
import {
  addFirstDocumentHook,
  addLastDocumentHook,
  canHookLater,
  retireDocumentHook,
} from '@mongoose-suite/core/adapter/document-hooks';
import { isModel } from '@mongoose-suite/core/database/find-model';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { declaredBy } from './derived/catalog';
import { isAttached } from './models/registry';
import { calls } from './writes/call';
import { fillDocument, startValidation, tellFillers } from './writes/fill-document';

const isCovered = (doc: Document): boolean =>
  isModel(doc.constructor) && isAttached(doc.constructor) && !calls.get(doc)?.isSkipped;

/** Where only a child schema has the plugin, this is the one chance to say that its declarations are not kept. */
function checkOwner(doc: Document): void {
  const owner = (doc as Partial<Types.Subdocument>).ownerDocument?.().constructor;
  if (!isModel(owner)) return;
  if (!isAttached(owner)) declaredBy(owner);
  else if ('$isSubdocument' in doc) retireDocumentHook(doc, 'validate', fillFirst);
}

/** Before the user's hooks that follow `plugin()`, so that they see the derived values. */
function fillFirst(this: Document): Promise<void> | undefined {
  if (!isCovered(this)) return void checkOwner(this);
  if (declaredBy(this.constructor as AnyModel, 'recent').length === 0) {
    return void retireDocumentHook(this, 'validate', fillFirst);
  }
  startValidation(this);
  return fillDocument(this);
}

/** After the user's hooks, which may have set a ref. */
function fillLast(this: Document): Promise<void> | undefined {
  return isCovered(this) ? fillDocument(this) : undefined;
}

function fillBeforeSave(this: Document): Promise<void> | undefined {
  if (!isCovered(this)) return undefined;
  const filling = fillDocument(this);
  return filling ? filling.then(() => tellFillers(this, 'beforeSave')) : void tellFillers(this, 'beforeSave');
}

/** A global plugin reaches the top-level schema too, so where the hook would be the first, child schemas do without. */
export function addSchemaHooks(schema: AnySchema): void {
  if (canHookLater(schema) && hooksOf(schema, 'pre', 'validate').length === 0) return;
  addHook(schema, 'pre', 'validate', fillFirst, { document: true, query: false });
}

export function ensureFirstHook(model: AnyModel): void {
  addFirstDocumentHook(model, 'validate', fillFirst);
}

export function addLastHooks(model: AnyModel): void {
  if (hooksOf(model.schema, 'pre', 'validate').at(-1) !== fillFirst) addLastDocumentHook(model, 'validate', fillLast);
  addLastDocumentHook(model, 'save', fillBeforeSave);
}
