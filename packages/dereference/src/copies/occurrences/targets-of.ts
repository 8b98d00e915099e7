import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { refAt } from '@mongoose-suite/core/schema/refs';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitStoredIds } from '@mongoose-suite/core/values/stored-ids';
import { type Positions } from '@mongoose-suite/core/values/visit';
import type { Declaration } from '../declarations/declaration';
import { withinValuesOf } from '../../derived/within';
import { errors } from '../../errors';
import { checkOpenRelation, needsPlugin } from '../relations/validate';
import type { Hierarchy } from '../relations/hierarchy';
import { dependencyOf, type Dependency } from '../relations/dependency';
import { listedBy } from '../relations/resolution';
import { isAttached } from '../../models/registry';
import { cloneData } from '../../values/paths';
import { isPlural, refOf, type Occurrence } from './occurrence';
import { targetOf, type Target } from './target';

const resolved = new WeakMap<Hierarchy, Map<Declaration, Map<unknown, Dependency>>>();
const hydrated = new WeakMap<object, object>();

function resolve({ hierarchy, member, schemaPath, declaration }: Occurrence, ref: unknown): Dependency {
  const at = { model: member.model.modelName, path: schemaPath.path };
  const source = findModel(hierarchy.model.db, ref);
  if (!source) throw errors.unknownModel(at, ref);
  if (needsPlugin({ declaration }) && !isAttached(source)) throw errors.sourceLacksPlugin(at, source.modelName);
  if (!listedBy(hierarchy.resolutionOf(declaration))) {
    checkOpenRelation(
      hierarchy,
      hierarchy.relations.find((relation) => relation.declaration.signature === declaration.signature)!,
      source,
    );
  }
  return dependencyOf(hierarchy, source);
}

function dependencyAt(occurrence: Occurrence, ref: unknown): Dependency {
  const { hierarchy, declaration } = occurrence;
  const declarations = entryOf(resolved, hierarchy, () => new Map());
  const dependencies = entryOf(declarations, declaration, () => new Map());
  return entryOf(dependencies, ref, () => resolve(occurrence, ref));
}

/** A `ref` function or a virtual expects a hydrated document. */
function hydratedRoot(model: AnyModel, root: object): object {
  if (isDocument(root)) return root;
  return entryOf(hydrated, root, () => model.hydrate(cloneData(root as Fields)) as object);
}

function namedAt(occurrence: Occurrence, inner: Positions): unknown {
  const resolution = occurrence.hierarchy.resolutionOf(occurrence.declaration);
  if (resolution.kind === 'fixed') return resolution.ref;
  const positions = [...occurrence.positions, ...inner];
  if (resolution.kind === 'path')
    return refAt(occurrence.schemaPath, { root: occurrence.root, holder: occurrence.holder, positions });
  try {
    const root = hydratedRoot(occurrence.member.model, occurrence.root);
    const holder =
      root === occurrence.root ? occurrence.holder : readPath(root, occurrence.prefix.split('.').slice(0, -1));
    return refAt(occurrence.schemaPath, { root, holder: (holder ?? occurrence.holder) as object, positions });
  } catch (cause) {
    const at = { model: occurrence.member.model.modelName, path: occurrence.schemaPath.path };
    throw errors.refFailed(at, readPath(occurrence.root, ['_id']), cause);
  }
}

function targetAt(occurrence: Occurrence, value: unknown, inner: Positions): Target | undefined {
  if (value == null) return undefined;
  const ref = namedAt(occurrence, inner);
  if (ref == null || ref === '') return undefined;
  const { within: paths } = occurrence.declaration;
  const within = paths.length > 0 ? { paths, key: idKey(withinValuesOf(paths, occurrence.top)) } : undefined;
  return targetOf(dependencyAt(occurrence, ref), idOf(value), within);
}

/** What each id of an occurrence points at, in order; `undefined` where there is no id, or no model is named. */
export function targetsOf(occurrence: Occurrence): readonly (Target | undefined)[] {
  if (occurrence.targets) return occurrence.targets;
  if (!isPlural(occurrence)) return (occurrence.targets = [targetAt(occurrence, refOf(occurrence), [])]);
  const targets: (Target | undefined)[] = [];
  visitStoredIds(occurrence.holder, occurrence.declaration.field, (value, inner) =>
    targets.push(targetAt(occurrence, value, inner)),
  );
  return (occurrence.targets = targets);
}

export function allTargetsOf(occurrences: Iterable<Occurrence>): Target[] {
  const all: Target[] = [];
  for (const occurrence of occurrences) for (const target of targetsOf(occurrence)) if (target) all.push(target);
  return all;
}
