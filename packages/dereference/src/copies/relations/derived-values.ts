import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { findModel } from '@mongoose-suite/core/database/find-model';
import type { AnyModel } from '@mongoose-suite/core/types';
import { refuseCircles } from '../../derived/circles';
import type { DerivedValue } from '../../derived/derived';
import { bareKeys } from '../../values/paths';
import { typeOf } from '../declarations/declaration';
import { copyPathOf, layoutOf, type Ref } from '../declarations/layout';
import { sourcesOf } from './dependency';
import { hasCopies, type Hierarchy } from './hierarchy';
import { listedBy } from './resolution';

function valuesAt({ modelName }: AnyModel, ref: Ref, sources: readonly AnyModel[]): DerivedValue[] {
  return ref.declaration.copies.map((copy) => {
    const paths = [...copy.from.map((keys) => keys.join('.')), ...ref.declaration.within];
    return {
      at: { model: modelName, path: ref.schemaPath.path },
      keys: bareKeys(copyPathOf(ref, copy)),
      reads: sources.flatMap((model) => paths.map((path) => ({ model, keys: bareKeys(path) }))),
    };
  });
}

/** A hierarchy's copies, each with the paths that it is taken from. */
export function valuesOf(hierarchy: Hierarchy): DerivedValue[] {
  return hierarchy.relations.flatMap((relation) => {
    const isOpen = !listedBy(hierarchy.resolutionOf(relation.declaration));
    // With no list of models, `copy: ['name']` would always look like a circle through the holder's own `name`.
    return valuesAt(relation.members[0]!.model, relation, isOpen ? [] : sourcesOf(hierarchy, relation));
  });
}

/** Refuses the circles that a model makes with itself, which show as it is compiled. */
export function refuseOwnCircles(model: AnyModel): void {
  const values = layoutOf(model).refs.flatMap((ref) => {
    const { ref: target, refPath } = ref.schemaPath.field.options;
    const isSelf = refPath == null && (target === model.modelName || findModel(model.db, target) === model);
    return isSelf ? valuesAt(model, ref, [model]) : [];
  });
  refuseCircles(values, () => values);
}

/** Workers store the hash of these lines, so a change to their form costs every database a full repair. */
export function describe(hierarchy: Hierarchy): string[] {
  return hierarchy.relations.filter(hasCopies).map((relation) => {
    const { schemaPath, members, declaration } = relation;
    return JSON.stringify([
      hierarchy.model.collection.name,
      schemaPath.path,
      members.map(({ schema }) => String(discriminantOf(schema)?.value)).sort(),
      sourcesOf(hierarchy, relation)
        .map(({ modelName, collection }) => `${modelName} ${collection.name}`)
        .sort(),
      String(schemaPath.field.options.refPath),
      declaration.onDelete,
      declaration.copies.map((copy) => [copy.path, copy.from, String(copy.compute), typeOf(copy)]),
      ...declaration.within,
    ]);
  });
}
