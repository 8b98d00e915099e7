import { routeOf } from '@mongoose-suite/core/schema/schema-paths';
import type { Fields } from '@mongoose-suite/core/types';
import { withinValuesOf } from '../../derived/within';
import { DereferenceError } from '../../errors';
import type { Relation } from '../relations/hierarchy';
import type { Dependency } from '../relations/dependency';
import { asRef, memberFilters } from './holder-filter';
import { isRefusal, refusalsIn } from '../../store/refusals';
import { and, orNull } from '../../store/guards';
import { isPlural } from '../occurrences/occurrence';
import { Sources } from '../occurrences/sources';
import { assign } from './statements';
import { inTransaction, storeOf, writeOptions, type Sync } from '../../store/sync';
import { targetOf, type Target } from '../occurrences/target';

interface Update {
  readonly filter: Fields;
  readonly update: Fields;
  readonly arrayFilters?: Fields[];
}

/** Whether one `updateMany` per source reaches exactly the copies of a declaration, with no need to read holders. */
export function canFanOut({ hierarchy }: Dependency, relation: Relation): boolean {
  const { members } = hierarchy;
  const outer = routeOf(relation.schemaPath).slice(0, -1);
  const containers = outer.flatMap(({ field }) => field.containers);
  return (
    hierarchy.resolutionOf(relation.declaration).kind === 'fixed' &&
    !isPlural(relation) &&
    relation.declaration.copies.every(({ isBeside }) => isBeside) &&
    (containers.length === 0 || (containers.length === 1 && containers[0] === 'array')) &&
    outer.every(({ field }) => field.variants.length === 1) &&
    members.every(({ loops }) => loops.length === 0) &&
    (relation.members.length === members.length || !relation.members.includes(members[0]!)) &&
    !(
      hierarchy.model.schema.get('collation') &&
      (relation.declaration.field.leaf?.instance === 'String' || relation.declaration.within.length > 0)
    )
  );
}

/** There is no test that a copy differs: the server writes nothing for an equal value, and no collation blurs that. */
function updateFor(relation: Relation, target: Target, sources: Sources): Update[] {
  const { schemaPath, declaration } = relation;
  const exists = sources.exists(target);
  const ref = asRef(relation, target.id);
  if (ref === undefined || (!exists && declaration.onDelete === 'keep')) return [];
  const array = routeOf(schemaPath).find(({ field }) => field.containers.length > 0)?.path;
  const inside = array === undefined ? schemaPath.path : schemaPath.path.slice(array.length + 1);
  const prefix = (array === undefined ? '' : `${array}.$[e].`) + inside.slice(0, -declaration.field.path.length);
  const positions = array === undefined ? {} : { arrayFilters: [{ [`e.${inside}`]: { $eq: ref } }] };
  function updatesOf(condition: Fields, isFilled: boolean): Update[] {
    const update: Fields = {};
    for (const copy of declaration.copies) {
      assign(update, prefix + copy.path, isFilled ? sources.valueOf(relation, copy, target) : undefined);
    }
    return memberFilters(target.dependency.hierarchy, relation).map((member) => ({
      filter: and({ ...member, [schemaPath.path]: { $eq: ref } }, condition),
      update,
      ...positions,
    }));
  }
  if (!exists || declaration.within.length === 0) return updatesOf({}, exists);
  const values = withinValuesOf(declaration.within, sources.storedOf(target)!);
  // An expression takes no element of an array for the array, and leaves the server the index on the ref alone.
  const $eq = [declaration.within.map(orNull), { $literal: values }];
  return [...updatesOf({ $expr: { $eq } }, true), ...updatesOf({ $expr: { $ne: $eq } }, false)];
}

async function send({ hierarchy: { model } }: Dependency, updates: readonly Update[], sync: Sync): Promise<number> {
  const options = writeOptions(sync, model);
  const [{ filter, update, arrayFilters }] = updates as [Update];
  const operations = updates.map((updateMany) => ({ updateMany })) as never[];
  const { modifiedCount } = await (updates.length === 1
    ? storeOf(model).updateMany(filter, update, arrayFilters ? { ...options, arrayFilters } : options)
    : storeOf(model).bulkWrite(operations, options));
  return modifiedCount;
}

/**
 * `reconcile` without reading the holders: the server finds them by the ref.
 * It gives `false` where a value or a holder is at fault, which only going holder by holder can pin down.
 */
export async function fanOut(
  dependency: Dependency,
  relations: readonly Relation[],
  ids: readonly unknown[],
  sync: Sync,
): Promise<boolean> {
  const sources = new Sources(sync);
  const isAtomic = inTransaction(sync, dependency.hierarchy.model);
  let targets = await sources.refresh(ids.map((id) => targetOf(dependency, id)));
  while (targets.length > 0) {
    try {
      const updates = targets.flatMap((target) =>
        relations.flatMap((relation) => updateFor(relation, target, sources)),
      );
      if (updates.length === 0 || (await send(dependency, updates, sync)) === 0 || isAtomic) break;
    } catch (error) {
      if (error instanceof DereferenceError) return false;
      if (isAtomic) throw error;
      if (!isRefusal(error as object)) refusalsIn(error);
      return false;
    }
    targets = await sources.refresh(targets);
  }
  return true;
}
