import { walkSchema } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel } from '@mongoose-suite/core/types';
import { checkWithin } from '../../derived/within';
import { errors } from '../../errors';
import { isAttached } from '../../models/registry';
import { stores } from '../../models/stored-paths';
import { sourcesOf } from './dependency';
import { refusePlaintext } from './encryption';
import { atRelation, type Hierarchy, type Relation } from './hierarchy';
import { listedBy } from './resolution';

export const needsPlugin = ({ declaration }: Pick<Relation, 'declaration'>): boolean =>
  declaration.sync === 'inline' && declaration.copies.length > 0;

/** Of several possible sources, one having a path is enough: for the others the copy is unset. */
function checkPaths(relation: Relation, sources: readonly AnyModel[]): void {
  for (const keys of relation.declaration.all.flatMap(({ from }) => from)) {
    if (sources.some((source) => stores(source, keys))) continue;
    const path = keys.join('.');
    const names = sources.map(({ modelName }) => modelName).join(' or ') || 'Any registered model';
    const isVirtual = sources.some(({ schema }) => schema.pathType(path) === 'virtual');
    if (isVirtual) throw errors.virtualSourcePath(atRelation(relation), names, path);
    const known = sources.flatMap(({ schema }) => walkSchema(schema).filter(({ field }) => field.type));
    throw errors.unknownSourcePath(
      atRelation(relation),
      names,
      path,
      known.map((schemaPath) => schemaPath.path),
    );
  }
}

/** Checks a declaration against the sources that are registered. With `isComplete`, a named source has to be. */
export function checkRelation(hierarchy: Hierarchy, relation: Relation, isComplete: boolean): void {
  if (!relation.members.some(({ model }) => isAttached(model))) throw errors.holderLacksPlugin(atRelation(relation));
  const resolution = hierarchy.resolutionOf(relation.declaration);
  const sources = sourcesOf(hierarchy, relation);
  const listed = listedBy(resolution);
  if (isComplete && resolution.kind === 'fixed' && sources.length === 0) {
    throw errors.unknownModel(atRelation(relation), resolution.ref);
  }
  for (const source of listed ? sources : []) {
    checkWithin(atRelation(relation), relation.declaration.within, relation.members[0]!.schema, source);
    refusePlaintext(relation, source);
  }
  if (listed?.length === sources.length) checkPaths(relation, sources);
  const bare = listed && needsPlugin(relation) && sources.find((source) => !isAttached(source));
  if (bare) throw errors.sourceLacksPlugin(atRelation(relation), bare.modelName);
}

/** Checks, for a ref that names no models in advance, that some registered model has each of its paths. */
export function checkOpenRelation(hierarchy: Hierarchy, relation: Relation, source: AnyModel): void {
  refusePlaintext(relation, source);
  checkPaths(relation, [...new Set([source, ...sourcesOf(hierarchy, relation)])]);
}
