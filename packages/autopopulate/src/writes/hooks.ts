import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { hasUserHookAfter } from '@mongoose-suite/core/adapter/hooks';
import { saveOptionsOf } from '@mongoose-suite/core/adapter/save-options';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { Document } from 'mongoose';
import { optionsFor } from '../settings';
import { fillWritten } from './fill-written';
import { SaveBatch } from './save-batch';

type Static = (this: AnyModel, ...args: unknown[]) => Promise<unknown>;

/** `bulkSave` gives its hooks no options, so its documents are looked up here. */
const bulkSaves = new WeakMap<object, SaveBatch>();
/** The options of saves that are filled, for a discriminator that has this hook twice. */
const filled = new WeakSet<object>();

const optionsIn = (given: unknown): Fields => (isPlainObject(given) ? given : {});

export function fillAfterSave(this: Document): Promise<void> | undefined {
  const model = this.constructor as AnyModel;
  if ('$isSubdocument' in this || !optionsFor(model, 'save')) return undefined;
  const options = saveOptionsOf(this);
  const batch = bulkSaves.get(this) ?? options.autopopulateBatch;
  if (batch instanceof SaveBatch && batch.takes(this)) {
    return hasUserHookAfter(model.schema, 'save', fillAfterSave) ? batch.fillNow(this) : void batch.add(this);
  }
  if (filled.has(options)) return undefined;
  filled.add(options);
  return fillWritten(model, 'save', [this], options);
}

function batchCreate(inner: Static): Static {
  return function create(...args) {
    // Mongoose warns of `create(doc, { session })`, which it takes for two documents.
    const isSpread = args.length > 1 && args.every((doc) => isDocument(doc) || (isPlainObject(doc) && !doc.session));
    const [docs, given, ...rest] = isSpread ? [args] : args;
    const isBatch = Array.isArray(docs) && docs.length > 1 && typeof given !== 'function';
    if (!isBatch || !optionsFor(this, 'save')) return inner.apply(this, args);
    const batch = new SaveBatch(this, optionsIn(given));
    return batch.around(() => inner.call(this, docs, { ...optionsIn(given), autopopulateBatch: batch }, ...rest));
  };
}

function batchBulkSave(inner: Static): Static {
  return async function bulkSave(...args) {
    const [given, options] = args;
    if (!Array.isArray(given) || !optionsFor(this, 'save')) return inner.apply(this, args);
    const docs = given.filter(isDocument);
    const batch = new SaveBatch(this, optionsIn(options));
    for (const doc of docs) bulkSaves.set(doc, batch);
    try {
      return await batch.around(() => inner.apply(this, args));
    } finally {
      for (const doc of docs) bulkSaves.delete(doc);
    }
  };
}

function fillInsertMany(inner: Static): Static {
  return async function insertMany(...args) {
    const result = await inner.apply(this, args);
    const options = optionsIn(args[1]);
    const isOff = options.lean && !(options.lean as Fields).autopopulate;
    if (isOff || !optionsFor(this, 'insertMany')) return result;
    const report = (result as { mongoose?: Fields } | undefined)?.mongoose;
    const given = report?.results ?? result;
    if (!Array.isArray(given)) return result;
    // Lean results are the caller's own objects.
    const results: unknown[] = options.lean ? copyData(given) : given;
    const docs = results.filter((doc) => isDocument(doc) || isPlainObject(doc));
    await fillWritten(this, 'insertMany', docs, options);
    if (report) report.results = results;
    return report ? result : results;
  };
}

/** Makes the statics that store many documents fill them together. */
export function batchWrites(model: AnyModel, fillsInsertMany: boolean): void {
  // A user's own `create` may take other arguments. Its saves are filled one by one.
  if (!('create' in model.schema.statics)) wrapMember(model, 'create', batchCreate);
  wrapMember(model, 'bulkSave', batchBulkSave);
  if (fillsInsertMany) wrapMember(model, 'insertMany', fillInsertMany);
}
