import type { ClientSession, Document } from 'mongoose';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel } from '@mongoose-suite/core/types';
import { declaredBy } from '../derived/catalog';
import type { Derived, FillContext } from '../derived/derived';
import { DereferenceError } from '../errors';
import { sharesCollection } from '../models/registry';
import { calls, openBatches, openCallOf, type Call } from './call';

const newValidation = (maxTimeMS?: number): Call => ({ kind: 'validate', memo: {}, maxTimeMS, isClosed: true });

/** Outside a save, each validation reads afresh. */
export function startValidation(doc: Document, maxTimeMS = calls.get(doc)?.maxTimeMS): void {
  if (openCallOf(doc)) return;
  if (maxTimeMS === undefined) calls.delete(doc);
  else calls.set(doc, newValidation(maxTimeMS));
}

function sessionFor(doc: Document, call: Call): ClientSession | undefined {
  if (call.kind === 'bulkSave') return call.session;
  return doc.$session() ?? (call.hasSession ? undefined : sessionOf(doc.constructor as AnyModel));
}

function fillEach(declared: readonly Derived[], doc: Document, context: FillContext): Promise<void> | undefined {
  for (const [index, { documents }] of declared.entries()) {
    const filling = documents.fill(doc, context);
    if (filling) return filling.then(() => fillEach(declared.slice(index + 1), doc, context));
  }
  return undefined;
}

/** Sets a document's derived values in memory. It returns a promise only when something has to be read. */
export function fillDocument(doc: Document): Promise<void> | undefined {
  const model = doc.constructor as AnyModel;
  const declared = declaredBy(model, 'recent');
  if (declared.length === 0) return undefined;
  const call = calls.get(doc) ?? newValidation();
  call.isFilled = true;
  const session = sessionFor(doc, call);
  // Nothing ties a document that Mongoose made to its batch. The newest batch read no earlier than the right one.
  const batches =
    call.kind === 'validate'
      ? openBatches.filter((batch) => batch.session === session && sharesCollection(batch.model!, model)).reverse()
      : [];
  const maxTimeMS = call.maxTimeMS ?? batches[0]?.maxTimeMS;
  const context = { model, session, maxTimeMS, memo: call.memo, batchMemos: batches.map(({ memo }) => memo) };
  const filling = fillEach(declared, doc, context);
  // Most documents of a batch read nothing, and an entry for each would weigh on the garbage collector.
  if (filling) calls.set(doc, call);
  return filling?.catch((error: unknown) => {
    // An unordered batch would take a failed read for an invalid document, leave it out and succeed.
    if (!(error instanceof DereferenceError)) for (const batch of batches) batch.failure ??= error;
    throw error;
  });
}

/** Runs one of the steps around a save for each kind of value that a document has. */
export function tellFillers(doc: Document, step: 'beforeSave' | 'afterSave'): void {
  for (const { documents } of declaredBy(doc.constructor as AnyModel, 'recent')) documents[step]?.(doc);
}
