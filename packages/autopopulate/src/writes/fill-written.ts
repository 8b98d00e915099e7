import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { ClientSession } from 'mongoose';
import { readCallOptions } from '../choose/call-options';
import { choosePaths, type Choices } from '../choose/choose-paths';
import { loadLevels } from '../load/load-levels';
import type { Batch } from '../load/requests';
import { declarationsOf, optionsFor } from '../settings';
import { afterWrite } from './after-write';

const hasFunctions = (model: AnyModel): boolean =>
  variantsOf(model).some((variant) =>
    declarationsOf(variant).list.some(({ options }) => typeof options === 'function'),
  );

/** The session that a document was written in: the call's, its own, or the ambient one. */
export function sessionOfWrite(model: AnyModel, doc: object, options: Readonly<Fields>): ClientSession | undefined {
  const own = isDocument(doc) && !Object.hasOwn(options, 'session') ? doc.$session() : undefined;
  return own ?? sessionOf(model, options);
}

/** Fills the documents that one write stored, in one batch. */
export function fillWritten(
  model: AnyModel,
  operation: 'save' | 'insertMany',
  docs: readonly object[],
  options: Readonly<Fields>,
): Promise<void> {
  return afterWrite(model, docs[0] && sessionOfWrite(model, docs[0], options), async () => {
    const batches: (Batch & { docs: object[]; session: ClientSession | undefined })[] = [];
    for (const doc of docs) {
      const own = isDocument(doc) ? (doc.constructor as AnyModel) : model;
      const session = sessionOfWrite(model, doc, options);
      const last = batches.at(-1);
      // A field's function gets each document as its `this`.
      if (last?.model === own && last.session === session && !hasFunctions(own)) {
        last.docs.push(doc);
        continue;
      }
      const plugin = optionsFor(own, operation);
      const lean = isDocument(doc) ? undefined : options.lean;
      const call = plugin && readCallOptions(options, lean, plugin, own.modelName);
      if (!call) continue;
      const inherited: Fields = lean ? { lean } : {};
      if (session || Object.hasOwn(options, 'session')) inherited.session = session ?? null;
      const choices: Choices = await choosePaths({ ...call, model: own, self: doc, inherited });
      batches.push({ model: own, docs: [doc], choices, afterWrite: !lean, session });
    }
    if (batches.length > 0) await loadLevels(batches);
  });
}
