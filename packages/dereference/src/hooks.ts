import type { Document, Types } from 'mongoose';
import { addHook, hooksOf } from '@mongoose-suite/core/adapter/hooks';
import { addLastDocumentHook } from '@mongoose-suite/core/adapter/compiled-hooks';
import { isModel } from '@mongoose-suite/core/database/find-model';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { checkedFamilyOf } from './links/catalog';
import { isAttached } from './links/registry';
import { calls } from './writes/call';
import { fillDocument, forgetSources, ignoreDefaultCopies } from './writes/fill-document';

const isCovered = (doc: Document): boolean =>
  isModel(doc.constructor) && isAttached(doc.constructor) && !calls.get(doc)?.isSkipped;

/** Before the user's hooks, so that they see the copies. */
function fillFirst(this: Document): Promise<void> | undefined {
  if (isCovered(this)) {
    // A save has done so already, and may run this hook twice.
    if (!calls.has(this)) forgetSources(this);
    return fillDocument(this);
  }
  // Where only a child schema has the plugin, this is the one chance to say that its declarations are not kept.
  const owner = (this as Partial<Types.Subdocument>).ownerDocument?.().constructor;
  if (isModel(owner) && !isAttached(owner)) checkedFamilyOf(owner);
  return undefined;
}

/** After the user's hooks, which may have set a ref. */
function fillLast(this: Document): Promise<void> | undefined {
  return isCovered(this) ? fillDocument(this) : undefined;
}

function fillBeforeSave(this: Document): Promise<void> | undefined {
  if (!isCovered(this)) return undefined;
  const filling = fillDocument(this);
  return filling ? filling.then(() => ignoreDefaultCopies(this)) : void ignoreDefaultCopies(this);
}

export function addFirstHooks(schema: AnySchema): void {
  addHook(schema, 'pre', 'validate', fillFirst, { first: true, document: true, query: false });
}

export function addLastHooks(model: AnyModel): void {
  if (hooksOf(model.schema, 'pre', 'validate').at(-1) !== fillFirst) addLastDocumentHook(model, 'validate', fillLast);
  addLastDocumentHook(model, 'save', fillBeforeSave);
}
