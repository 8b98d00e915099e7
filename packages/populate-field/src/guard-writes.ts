import { queryPrototypeOf } from '@mongoose-suite/core/adapter/queries';
import { beforeUpdateCast } from '@mongoose-suite/core/adapter/query-steps';
import { variantOf, variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { InputNode } from './outline';
import { rewriteInput, type Replace } from './rewrite-input';
import { targetsToIds } from './targets-to-ids';

/** These store nothing. Dropping a key from a `$pull` would widen it, and `$unset` can clean up older data. */
const REMOVING = ['$unset', '$pull', '$pullAll', '$pop'];

const drop: Replace = () => undefined;

/** `clue` is a filter or a document, which may name a discriminator. */
function topOf(model: AnyModel, clue: unknown): InputNode {
  const variants = variantsOf(model);
  const named = isPlainObject(clue) ? variantOf(variants, clue)! : model;
  return { kind: 'document', variants: named === model ? variants : [named] };
}

/** A copy of `object` with its values changed, or the same object if none is. */
function mapValues(object: Fields, change: (value: unknown, key: string) => unknown): Fields {
  const entries = Object.entries(object).map(([key, value]) => [key, change(value, key)] as const);
  return entries.some(([key, value]) => value !== object[key]) ? { ...object, ...Object.fromEntries(entries) } : object;
}

function withoutRenamesInto(top: InputNode, renames: Fields): Fields {
  const isKept = ([, to]: [string, unknown]): boolean =>
    String(to) in (rewriteInput(top, { [String(to)]: 1 }, drop) as Fields);
  return Object.entries(renames).every(isKept) ? renames : Object.fromEntries(Object.entries(renames).filter(isKept));
}

/** The server refuses an empty object in `$set`, so one that held only declared fields goes too. */
function withoutEmptied(cleaned: unknown, given: unknown): unknown {
  if (cleaned === given || !isPlainObject(cleaned)) return cleaned;
  const entries = Object.entries(cleaned).map(([key, value]) => [key, withoutEmptied(value, readPath(given, [key]))]);
  const kept = entries.filter(([, value]) => value !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

function cleanPipeline(top: InputNode, stages: unknown[]): unknown[] {
  const cleaned = stages.flatMap((stage) => {
    if (!isPlainObject(stage)) return [stage];
    const result = mapValues(stage, (value, operator) => {
      if (operator !== '$replaceRoot' || !isPlainObject(value)) return rewriteInput(top, value, drop);
      return mapValues(value, (root) => rewriteInput(top, root, drop));
    });
    return '$set' in stage || '$addFields' in stage ? (withoutEmptied(result, stage) ?? []) : [result];
  });
  return cleaned.length === stages.length && cleaned.every((stage, at) => stage === stages[at]) ? stages : cleaned;
}

/** An update, a pipeline or a replacement without the declared fields. The caller's object is not changed. */
function cleanUpdate(model: AnyModel, filter: unknown, update: unknown): unknown {
  const top = topOf(model, filter);
  if (Array.isArray(update)) return cleanPipeline(top, update);
  if (!isPlainObject(update) || !Object.keys(update).some((key) => key.startsWith('$'))) {
    return rewriteInput(top, update, drop);
  }
  const bare = Object.fromEntries(Object.entries(update).filter(([key]) => !key.startsWith('$')));
  const cleanBare = rewriteInput(top, bare, drop) as Fields;
  const cleaned = mapValues(update, (value, key) => {
    if (!key.startsWith('$') || REMOVING.includes(key)) return value;
    return key === '$rename' && isPlainObject(value) ? withoutRenamesInto(top, value) : rewriteInput(top, value, drop);
  });
  if (cleanBare === bare) return cleaned;
  return { ...cleanBare, ...Object.fromEntries(Object.entries(cleaned).filter(([key]) => key.startsWith('$'))) };
}

function cleanOperation(model: AnyModel, operation: unknown): unknown {
  if (!isPlainObject(operation)) return operation;
  const clean = (details: Fields): Fields =>
    mapValues(details, (value, key) =>
      key === 'update' || key === 'replacement' ? cleanUpdate(model, details.filter, value) : value,
    );
  return mapValues(operation, (details) => (isPlainObject(details) ? clean(details) : details));
}

/** `insertMany` with `lean` makes no documents, so the assignment that a constructor would do is done here. */
function assignIds(model: AnyModel, doc: unknown): unknown {
  return rewriteInput(topOf(model, doc), doc, ({ declaration, value, keys, beyond, sibling }) => {
    if (value === undefined || beyond.length > 0 || sibling(declaration.idKey) !== undefined) return undefined;
    const { ref } = declaration.field.options;
    return targetsToIds(value, { declaration, ref, at: { model: model.modelName, path: keys.join('.') } });
  });
}

type Static = (this: AnyModel, ...args: unknown[]) => Promise<unknown>;

const guarded = new WeakSet<AnyModel>();

/** Keeps the declared fields out of the writes that go through no document. */
export function guardWrites(model: AnyModel): void {
  if (guarded.has(model)) return;
  guarded.add(model);
  // Once before the hooks, so that they see what will be written, and once after, for what they add.
  wrapMember<(this: AnyQuery, ...args: unknown[]) => unknown>(
    queryPrototypeOf(model),
    'exec',
    (inner) =>
      function exec(...args) {
        const update = this.getUpdate();
        const cleaned = update && cleanUpdate(this.model, this.getFilter(), update);
        if (cleaned !== update) this.setUpdate(cleaned as Fields);
        return inner.apply(this, args);
      },
  );
  beforeUpdateCast(model, (query, update) => cleanUpdate(query.model, query.getFilter(), update));
  wrapMember<Static>(
    model,
    'bulkWrite',
    (inner) =>
      async function bulkWrite(operations, ...rest) {
        const cleaned = Array.isArray(operations) ? operations.map((each) => cleanOperation(this, each)) : operations;
        return inner.call(this, cleaned, ...rest);
      },
  );
  wrapMember<Static>(
    model,
    'insertMany',
    (inner) =>
      async function insertMany(docs, ...rest) {
        const isLean = readPath(rest[0], ['lean']);
        return inner.call(this, isLean ? [docs].flat().map((doc) => assignIds(this, doc)) : docs, ...rest);
      },
  );
}
