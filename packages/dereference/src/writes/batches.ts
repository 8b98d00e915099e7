import type { Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { sessionOf } from '@mongoose-suite/core/database/sessions';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { checkedFamilyOf, feedsFrom } from '../links/catalog';
import type { Family } from '../links/family';
import { sitesOf } from '../sync/sites';
import { targetsOf, type Target } from '../sync/targets';
import { cloneData } from '../values/paths';
import { batchIn, CALL, newSources, openBatches, own, runCall, skipsMiddleware, type Call } from './call';
import { forgetSnapshots, forgetSources, sitesToFill } from './fill-document';
import { patchAll } from './patch';
import { specOf } from './send-bulk';

export type Batch = (this: AnyModel, items: unknown, options?: Fields | null, ...rest: unknown[]) => Promise<unknown>;

/** The sources that documents seem to need. Hooks, defaults and casting come later and report what is wrong. */
function likelyTargets(family: Family, documents: readonly unknown[]): Target[] {
  const targets: Target[] = [];
  for (const document of documents) {
    if (typeof document !== 'object' || document === null) continue;
    try {
      for (const site of isDocument(document) ? sitesToFill(family, document) : sitesOf(family, document)) {
        for (const target of targetsOf(site)) if (target) targets.push(target);
      }
    } catch {
      continue;
    }
  }
  return targets;
}

/** Runs a batch with its sources read up front, in one query, for the hooks of all its documents. */
async function runBatch(
  model: AnyModel,
  call: Call,
  documents: readonly unknown[],
  options: Fields | null | undefined,
  run: (options: Fields) => Promise<unknown>,
): Promise<unknown> {
  const family = checkedFamilyOf(model);
  call.family = family;
  call.session = sessionOf(model, options);
  call.sources = newSources(model, call.session);
  const isHolder = family.links.length > 0;
  const owned = call.kind === 'bulkSave' ? documents.filter(isDocument).map((document) => own(document, call)) : [];
  if (isHolder) openBatches.push(call);
  let result: unknown;
  async function load(): Promise<unknown> {
    if (isHolder) await call.sources!.load(likelyTargets(family, documents));
    return (result = await run({ ...options, [CALL]: call }));
  }
  return runCall(call, load, () => {
    if (isHolder) openBatches.splice(openBatches.indexOf(call), 1);
    for (const disown of owned) disown();
    const made = isHolder ? new Set([...documents.filter(isDocument), ...(Array.isArray(result) ? result : [])]) : [];
    patchAll(family, made, call.settled);
    for (const document of made) {
      forgetSources(document as Document);
      if (result !== undefined) forgetSnapshots(document as object);
    }
  });
}

function isPassedOver(model: AnyModel, options: unknown): boolean {
  if (typeof model !== 'function' || (options != null && typeof options !== 'object')) return true;
  if (skipsMiddleware(model, options) || batchIn(options, model)) return true;
  return checkedFamilyOf(model).links.length === 0 && feedsFrom(model).length === 0;
}

export function wrapInsertMany(inner: Batch): Batch {
  return async function insertMany(items, options, ...rest) {
    if (isPassedOver(this, options)) return inner.call(this, items, options, ...rest);
    const given = [items].flat();
    // Mongoose sends lean objects as they are, and copies must not be written into the caller's.
    const isCloned = !!options?.lean && checkedFamilyOf(this).links.length > 0;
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
