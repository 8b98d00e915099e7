import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { declaredBy, involvementOf, isIdle } from '../derived/catalog';
import { cloneData } from '../values/paths';
import { batchIn, CALL, calls, openBatches, openCallOf, own, runCall, skipsMiddleware, type Call } from './call';
import { specOf } from './send-bulk';

export type Batch = (this: AnyModel, items: unknown, options?: Fields | null, ...rest: unknown[]) => Promise<unknown>;

/** Runs a batch, having read up front what the hooks of all its documents need. */
async function runBatch(
  model: AnyModel,
  start: Pick<Call, 'kind' | 'namedOnInsert'>,
  documents: readonly unknown[],
  options: Fields | null | undefined,
  run: (options: Fields) => Promise<unknown>,
): Promise<unknown> {
  const [memo, session] = [{}, sessionOf(model, options)];
  const maxTimeMS = options?.maxTimeMS as number | undefined;
  const call: Call = { ...start, memo, model, session, maxTimeMS };
  const fillers = declaredBy(model, 'recent').map((derived) => derived.documents);
  const owned = call.kind === 'bulkSave' ? documents.filter(isDocument).map((document) => own(document, call)) : [];
  if (fillers.length > 0) openBatches.push(call);
  let result: unknown;
  async function load(): Promise<unknown> {
    for (const filler of fillers) await filler.readAhead?.(documents, { model, session, memo, maxTimeMS });
    return (result = await run({ ...options, [CALL]: call }));
  }
  return runCall(call, load, () => {
    if (fillers.length > 0) openBatches.splice(openBatches.indexOf(call), 1);
    for (const disown of owned) disown();
    if (fillers.length === 0 && !call.verifiers?.length) return;
    const returned = Array.isArray(result) ? (result as object[]) : [];
    for (const document of new Set([...documents.filter(isDocument), ...returned])) {
      for (const verifier of call.verifiers ?? []) verifier.patch(document);
      if (!isDocument(document)) continue;
      if (!openCallOf(document)) calls.delete(document);
      if (result !== undefined) for (const filler of fillers) filler.afterSave?.(document);
    }
  });
}

function isPassedOver(model: AnyModel, options: unknown): boolean {
  if (typeof model !== 'function' || (options != null && typeof options !== 'object')) return true;
  if (skipsMiddleware(model, options) || batchIn(options, model)) return true;
  return isIdle(involvementOf(model));
}

export function wrapInsertMany(inner: Batch): Batch {
  return async function insertMany(items, options, ...rest) {
    if (isPassedOver(this, options)) return inner.call(this, items, options, ...rest);
    const given = [items].flat();
    // Mongoose sends lean objects as they are, and derived values must not be written into the caller's.
    const isCloned = !!options?.lean && involvementOf(this, 'recent').stored.length > 0;
    const documents = isCloned ? given.map(cloneData) : given;
    try {
      return await runBatch(this, { kind: 'insertMany' }, documents, options, (settings) =>
        inner.call(this, isCloned ? documents : items, settings, ...rest),
      );
    } finally {
      // The driver gives each object its new `_id`.
      for (const [index, object] of isCloned ? given.entries() : []) {
        const { _id } = (documents[index] ?? {}) as Fields;
        if (isPlainObject(object) && object._id == null && _id != null) Reflect.set(object, '_id', _id);
      }
    }
  };
}

export function wrapBulkWrite(inner: Batch): Batch {
  return async function bulkWrite(operations, options, ...rest) {
    if (isPassedOver(this, options) || !Array.isArray(operations))
      return inner.call(this, operations, options, ...rest);
    const specs = operations.map(specOf).filter((spec) => spec !== undefined);
    const namedOnInsert = new Map(
      specs.filter(({ upsert }) => upsert).map((spec) => [spec, namedUnderSetOnInsert(spec.update)]),
    );
    const documents = specs.map(({ document, replacement }) => document ?? replacement);
    return runBatch(this, { kind: 'bulkWrite', namedOnInsert }, documents, options, (settings) =>
      inner.call(this, operations, settings, ...rest),
    );
  };
}

export function wrapBulkSave(inner: Batch): Batch {
  return async function bulkSave(documents, options, ...rest) {
    if (isPassedOver(this, options) || !Array.isArray(documents)) return inner.call(this, documents, options, ...rest);
    return runBatch(this, { kind: 'bulkSave' }, documents, options, (settings) =>
      inner.call(this, documents, settings, ...rest),
    );
  };
}

export function namedUnderSetOnInsert(update: unknown): string[] {
  return Object.keys((update as { $setOnInsert?: object } | null | undefined)?.$setOnInsert ?? {});
}
