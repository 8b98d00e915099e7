import type { SchemaType } from 'mongoose';
import { findModel } from '@mongoose-suite/core/database/find-model';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { stores } from '../../models/stored-paths';
import { kindFilters } from '../../store/guards';
import { isIndex, overlaps, startsWith, type Keys } from '../../values/paths';
import { hasCopies, type Hierarchy, type Relation } from './hierarchy';
import { listedBy } from './resolution';
import { modelsInReach } from '../../models/registry';

/** What one hierarchy of holders takes from one source model. */
export interface Dependency {
  readonly hierarchy: Hierarchy;
  readonly source: AnyModel;
  /** The declarations that can point at the source and have copies to keep true. */
  readonly relations: readonly Relation[];
  readonly idType: SchemaType | undefined;
  /** Leaves out the documents of other discriminators. */
  readonly filter: Fields;
  readonly projection: Fields;
}

const dependencies = new WeakMap<Hierarchy, Map<AnyModel, Dependency>>();

/** The registered models that a declaration can point at. Without an `enum`, those that have one of its paths. */
export function sourcesOf(hierarchy: Hierarchy, { declaration }: Relation): AnyModel[] {
  const { db } = hierarchy.model;
  const refs = listedBy(hierarchy.resolutionOf(declaration));
  if (refs) return refs.flatMap((ref) => findModel(db, ref) ?? []);
  return modelsInReach(db).filter((model) =>
    declaration.all.some(({ from }) => from.some((keys) => stores(model, keys))),
  );
}

/** A projection cannot name an array index, nor a path together with one inside it. */
function projectionOf(paths: readonly Keys[]): Fields {
  const cut = paths.map((keys) => {
    const index = keys.findIndex((key, at) => at > 0 && isIndex(key));
    return index < 0 ? keys : keys.slice(0, index);
  });
  const outermost = cut.filter((keys) => !cut.some((other) => other.length < keys.length && startsWith(keys, other)));
  return Object.fromEntries(outermost.map((keys) => [keys.join('.'), 1]));
}

const pathsReadBy = ({ declaration: { all, within } }: Relation): Keys[] => [
  ...all.flatMap(({ from }) => from),
  ...within.map((path) => path.split('.')),
];

function readDependency(hierarchy: Hierarchy, source: AnyModel): Dependency {
  const reaching = hierarchy.relations.filter(
    (relation) =>
      hierarchy.resolutionOf(relation.declaration).kind !== 'fixed' || sourcesOf(hierarchy, relation).includes(source),
  );
  const { _id: idType } = source.schema.paths as Record<string, SchemaType | undefined>;
  return {
    hierarchy,
    source,
    relations: reaching.filter(hasCopies),
    idType,
    filter: kindFilters(source)[0] ?? {},
    projection: projectionOf([['_id'], ...reaching.flatMap(pathsReadBy)]),
  };
}

export function dependencyOf(hierarchy: Hierarchy, source: AnyModel): Dependency {
  const known = entryOf(dependencies, hierarchy, () => new Map());
  return entryOf(known, source, () => readDependency(hierarchy, source));
}

/** The relations of a dependency whose copies a write to these source paths can change. */
export function relationsReading({ relations, filter }: Dependency, paths: readonly Keys[]): readonly Relation[] {
  const isWritten = (keys: Keys): boolean => paths.some((path) => overlaps(path, keys));
  if (Object.keys(filter).some((key) => isWritten(key.split('.')))) return relations;
  return relations.filter(({ watched }) => watched.some(isWritten));
}
