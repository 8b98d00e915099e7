import type { Connection, mongo } from 'mongoose';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { pathsAt, topPathsOf } from '@mongoose-suite/core/schema/schema-paths';
import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import { indexRef } from '../models/index-ref';
import { kindFilters } from '../store/guards';
import type { Declaration } from './declarations';
import { foreignFieldModelOf } from './relations';

/** The foreign fields that a connection's parents name, by the name of the child, which may be registered later. */
const wanted = sharedSlot<Connection, Map<string, Set<string>>>('dereference:foreign-fields', 1);

/** The indexes that were added to a schema, by path. A model that was compiled from it earlier may lack them. */
const added = new WeakMap<AnySchema, Map<string, mongo.CreateIndexesOptions>>();

const isAutoIndexed = ({ schema, db, base }: AnyModel): boolean =>
  (schema.get('autoIndex') ?? (db.config as { autoIndex?: boolean }).autoIndex ?? base.get('autoIndex')) !== false;

/**
 * Declares the index by which a parent's children are found. Mongoose builds a model's indexes once, after it is
 * compiled, so for any child but the one being `compiled` this gives a function that builds it.
 */
function indexChild(child: AnyModel, path: string, compiled?: AnyModel): (() => Promise<void>) | undefined {
  const model = foreignFieldModelOf(child, path);
  const [schemaPath] = pathsAt(topPathsOf(model.schema), path).filter(({ field }) => field.type);
  const ours = entryOf(added, model.schema, () => new Map());
  const declared = schemaPath && indexRef(model, schemaPath);
  if (declared) ours.set(path, declared);
  if (model === compiled || !ours.has(path)) return undefined;
  return async () => {
    // The collection has to be created with the schema's options before an index creates it without.
    await model.init().catch(() => {});
    if (!isAutoIndexed(model)) return;
    const [partialFilterExpression] = kindFilters(model);
    const collation = model.schema.get('collation') as mongo.CollationOptions | undefined;
    const options = {
      ...ours.get(path),
      ...(partialFilterExpression && { partialFilterExpression }),
      ...(collation && { collation }),
    };
    try {
      await model.collection.createIndex({ [path]: 1 }, options);
    } catch {
      // As with Mongoose's own indexes, a failure to build one stops no write.
    }
  };
}

/** Indexes the foreign fields of a model that is being compiled, and those of its registered children. */
export function indexForeignFields(model: AnyModel, declarations: readonly Declaration[]): void {
  const builds = new Map<string, () => Promise<void>>();
  function index(child: AnyModel, path: string): void {
    const build = indexChild(child, path, model);
    if (build) builds.set(`${child.modelName} ${path}`, build);
  }
  for (const path of wanted.get(model.db)?.get(model.modelName) ?? []) index(model, path);
  for (const { ref, foreignField } of declarations) {
    const child = ref === model.modelName ? model : findModel(model.db, ref);
    if (child) index(child, foreignField);
    if (typeof ref !== 'string') continue;
    entryOf(
      entryOf(wanted, model.db, () => new Map()),
      ref,
      () => new Set(),
    ).add(foreignField);
  }
  if (builds.size === 0) return;
  const building = Promise.all(Array.from(builds.values(), (build) => Promise.resolve().then(build)));
  // `init()` waits for `ensureIndexes`, and so for these too.
  wrapMember(model, 'ensureIndexes', (inner: Member<AnyModel>) => {
    return async function ensureIndexes(this: AnyModel, ...args: unknown[]) {
      return (await Promise.all([inner.apply(this, args), building]))[0];
    };
  });
}

/** A child without the plugin is compiled unseen, so it gets its index when its parent's rollups are first used. */
export function indexUnseenChild(child: AnyModel, path: string): void {
  if (!added.get(foreignFieldModelOf(child, path).schema)?.has(path)) void indexChild(child, path)?.();
}
