import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel, AnySchema, Fields } from '@mongoose-suite/core/types';
import { layoutOf, type Layout, type Ref } from '../declarations/layout';
import type { Declaration } from '../declarations/declaration';
import type { At } from '../../errors';
import { bareKeys, type Keys } from '../../values/paths';
import { resolutionOf, type Resolution } from './resolution';
import { collectionModelOf, perModel, type Age } from '../../models/registry';

/** A model or one of its discriminators. */
export interface HolderModel extends Layout {
  readonly model: AnyModel;
  readonly schema: AnySchema;
}

/** One declaration, once for all the members that inherit it. */
export interface Relation extends Ref {
  readonly members: readonly HolderModel[];
  /** The source paths that its copies depend on. */
  readonly watched: readonly Keys[];
}

/** The models that share one collection, as holders. */
export interface Hierarchy {
  /** The model through which the collection is read and written. */
  readonly model: AnyModel;
  /** Base first. */
  readonly members: readonly HolderModel[];
  readonly relations: readonly Relation[];
  /** The stored fields that say what a holder's copies are and should be; `undefined` for all. */
  readonly projection: Fields | undefined;
  resolutionOf(declaration: Declaration): Resolution;
}

function relationsOf(members: readonly HolderModel[]): Relation[] {
  const relations = new Map<string, Relation & { members: HolderModel[] }>();
  for (const member of members) {
    for (const { schemaPath, declaration } of member.refs) {
      const key = `${schemaPath.path} ${declaration.signature}`;
      const watched = declaration.copies.flatMap(({ from }) => from.map((keys) => bareKeys(keys.join('.'))));
      watched.push(...declaration.within.map((path) => path.split('.')));
      const relation = relations.get(key) ?? { schemaPath, declaration, members: [], watched };
      if (!relation.members.includes(member)) relation.members.push(member);
      relations.set(key, relation);
    }
  }
  return [...relations.values()];
}

/** Whole top-level fields: a projection inside an array leaves out elements, and so shifts positions. */
function projectionOf(members: readonly HolderModel[], resolutions: readonly Resolution[]): Fields | undefined {
  if (resolutions.some(({ kind }) => kind === 'opaque')) return undefined;
  const paths: Keys[] = [
    ['_id'],
    ...resolutions.flatMap((resolution) => (resolution.kind === 'path' ? [resolution.keys] : [])),
  ];
  for (const { schema, top, refs } of members) {
    paths.push(...refs.flatMap(({ declaration }) => declaration.within.map((path) => path.split('.'))));
    paths.push(
      ...top.refs.flatMap(({ declaration }) => [declaration.field, ...declaration.all].map(({ keys }) => keys)),
    );
    paths.push(...top.branches.map(({ schemaPath }) => schemaPath.field.keys));
    const discriminant = discriminantOf(schema);
    if (discriminant) paths.push(discriminant.key.split('.'));
  }
  return Object.fromEntries(paths.map(([key]) => [key, 1]));
}

const readHierarchy = perModel((model): Hierarchy => {
  const members = variantsOf(baseOf(model)).map((member) => ({
    ...layoutOf(member),
    model: member,
    schema: member.schema,
  }));
  const resolutions = new Map<string, Resolution>();
  const relations = relationsOf(members);
  for (const { schemaPath, declaration, members: owners } of relations)
    resolutions.set(declaration.signature, resolutionOf(owners[0]!.model, schemaPath));
  const projection = projectionOf(members, [...resolutions.values()]);
  return {
    model,
    members,
    relations,
    projection,
    resolutionOf: (declaration) => resolutions.get(declaration.signature)!,
  };
});

export const hierarchyOf = (model: AnyModel, age?: Age): Hierarchy => readHierarchy(collectionModelOf(model), age);

/** A relation's declaration, for errors. */
export const atRelation = ({ members, schemaPath }: Relation): Required<At> => ({
  model: members[0]!.model.modelName,
  path: schemaPath.path,
});

export const hasCopies = ({ declaration }: Ref): boolean => declaration.copies.length > 0;
