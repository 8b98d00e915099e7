import type { SchemaType } from 'mongoose';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { pathsAt, topPathsOf } from '@mongoose-suite/core/schema/schema-paths';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import { softDeleteFormOf } from '@mongoose-suite/core/soft-delete-form';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Derived } from '../derived/derived';
import { collectionModelOf, isAttached } from '../models/registry';
import { kindFilters } from '../store/guards';
import { bareKeys, type Keys } from '../values/paths';
import { checkChildPaths } from './child-paths';
import type { Declaration } from './declarations';
import { rollupErrors } from './errors';
import { foreignFieldOf, type ForeignField } from './foreign-field';
import { castMatch } from './match';

/** A declaration, once for all the models of a hierarchy that inherit it. */
export interface Rollup extends Declaration {
  readonly owners: readonly AnyModel[];
  /** `undefined` until that model is registered. */
  readonly child: AnyModel | undefined;
}

/** Rollups that count the same children, and so share one `$group`. */
export interface Selection {
  /** `match`, the child's discriminator and soft-delete's test for live. */
  readonly filters: readonly Fields[];
  readonly within: readonly string[];
  readonly rollups: readonly Rollup[];
}

/** Rollups that the same parents have under the same `within`, and so share one update. */
export interface FieldSet {
  /** Leaves out the discriminators that lack them. */
  readonly filter: Fields;
  readonly within: readonly string[];
  readonly rollups: readonly Rollup[];
}

/** The rollups of one hierarchy over one foreign field and with one `sync`. One command reads them, and one writes them. */
export interface Relation {
  readonly parent: AnyModel;
  readonly parentIdType: SchemaType | undefined;
  /** The model that has the foreign field. Its index is partial if this is a discriminator. */
  readonly child: AnyModel;
  readonly foreignField: ForeignField;
  readonly rollups: readonly Rollup[];
  readonly selections: readonly Selection[];
  readonly fieldSets: readonly FieldSet[];
  /** The child's paths that decide which parents it has. */
  readonly pointers: readonly Keys[];
  /** Those, and every other path of the child that a value depends on. */
  readonly reads: readonly Keys[];
}

/** The rollups of a model and its discriminators, as a write of parents needs them. */
export interface ParentRollups extends Pick<Derived, 'model' | 'own' | 'validate'> {
  readonly rollups: readonly Rollup[];
  relations(): readonly Relation[];
}

/** The base where it has the foreign field, so that its discriminators share one index and one command. */
export function foreignFieldModelOf(child: AnyModel, foreignField: string): AnyModel {
  const base = collectionModelOf(child);
  return pathsAt(topPathsOf(base.schema), foreignField).length > 0 ? base : child;
}

const liveFormOf = ({ child, withDeleted }: Rollup): ReturnType<typeof softDeleteFormOf> =>
  withDeleted ? undefined : softDeleteFormOf(child!);

export function filtersOf(rollup: Rollup): Fields[] {
  const { at, match, matchPaths } = rollup;
  const child = rollup.child!;
  const hasAll = (model: AnyModel): boolean => matchPaths.every((path) => model.schema.path(path));
  const cast = castMatch(at, variantsOf(child).find(hasAll) ?? child, match);
  const filters = [cast, ...kindFilters(child), liveFormOf(rollup)?.liveFilter() ?? {}];
  return filters.filter((filter) => Object.keys(filter).length > 0);
}

/** The child's paths that a rollup names, and the one by which soft-delete hides it. */
export function pathsReadBy(rollup: Rollup): string[] {
  const { foreignField, operand = [], matchPaths, within } = rollup;
  return [foreignField, operand, matchPaths, within, liveFormOf(rollup)?.statePath ?? []].flat();
}

function ownerFilter(parent: AnyModel, owners: readonly AnyModel[]): Fields {
  const hasBase = owners.includes(parent);
  const listed = hasBase ? variantsOf(parent).filter((model) => !owners.includes(model)) : owners;
  const discriminants = listed.map(({ schema }) => discriminantOf(schema)!);
  const values = discriminants.map(({ value }) => value);
  return discriminants[0] ? { [discriminants[0].key]: { [hasBase ? '$nin' : '$in']: values } } : {};
}

function grouped<Shared>(
  rollups: readonly Rollup[],
  sharedOf: (rollup: Rollup) => Shared,
): (Shared & { rollups: Rollup[] })[] {
  const groups = groupBy(rollups, (rollup) => idKey(sharedOf(rollup)));
  return Array.from(groups.values(), (group) => ({ ...sharedOf(group[0]!), rollups: group }));
}

function relationOf(parent: AnyModel, child: AnyModel, rollups: readonly Rollup[]): Relation {
  const names = variantsOf(parent).map(({ modelName }) => modelName);
  const foreignField = foreignFieldOf(rollups[0]!, child, names);
  const kinds = rollups.flatMap((rollup) => discriminantOf(rollup.child!.schema)?.key ?? []);
  const pointers = [foreignField.path, foreignField.refPath ?? [], kinds.length === rollups.length ? kinds : []].flat();
  return {
    parent,
    parentIdType: (parent.schema.paths as Record<string, SchemaType | undefined>)._id,
    child,
    foreignField,
    rollups,
    selections: grouped(rollups, (rollup) => ({ filters: filtersOf(rollup), within: rollup.within })),
    fieldSets: grouped(rollups, ({ owners, within }) => ({ filter: ownerFilter(parent, owners), within })),
    pointers: pointers.map(bareKeys),
    reads: [...new Set([...pointers, ...kinds, ...rollups.flatMap(pathsReadBy)])].map(bareKeys),
  };
}

/** Checks rollups whose children are registered, and groups them into relations. */
export function relationsOf(parent: AnyModel, rollups: readonly Rollup[]): Relation[] {
  for (const rollup of rollups) {
    const { at, owners, sync } = rollup;
    const child = rollup.child!;
    if (!owners.some(isAttached)) throw rollupErrors.parentLacksPlugin(at);
    if (sync === 'inline' && !isAttached(child)) throw rollupErrors.childLacksPlugin(at, child.modelName);
    checkChildPaths(rollup, child);
  }
  const modelOf = ({ child, foreignField }: Rollup): AnyModel => foreignFieldModelOf(child!, foreignField);
  return [...groupBy(rollups, modelOf)].flatMap(([child, ofChild]) => {
    const groups = groupBy(ofChild, ({ foreignField, sync }) => `${sync} ${foreignField}`);
    return Array.from(groups.values(), (group) => relationOf(parent, child, group));
  });
}
