import { routeOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import type { Fields } from '@mongoose-suite/core/types';
import { isAddressable } from '../../models/stored-paths';
import { kindFilters } from '../../store/guards';
import type { Hierarchy, Relation } from '../relations/hierarchy';
import { castId } from '../../values/cast-id';

const flatten = (input: unknown, each: unknown): Fields => ({
  $reduce: { input, initialValue: [], in: { $concatArrays: ['$$value', each] } },
});

const ifType = (type: string, then: unknown): Fields => ({ $cond: [{ $eq: [{ $type: '$$this' }, type] }, then, []] });

/** An expression for all values at a schema path, as one flat array. */
function valuesAt(schemaPath: SchemaPath): unknown {
  let values: unknown = ['$$ROOT'];
  for (const { field } of routeOf(schemaPath)) {
    values = flatten(values, ifType('object', [`$$this.${field.path}`]));
    for (const container of field.containers) {
      const entries = { $map: { input: { $objectToArray: '$$this' }, as: 'entry', in: '$$entry.v' } };
      values = flatten(values, container === 'array' ? ifType('array', '$$this') : ifType('object', entries));
    }
  }
  return values;
}

/** A filter for each discriminator that has a declaration, since each has an index that is partial on its key. */
export function memberFilters(hierarchy: Hierarchy, { members }: Relation): Fields[] {
  if (members.includes(hierarchy.members[0]!)) return [{}];
  return members.flatMap(({ model }) => kindFilters(model));
}

/** A source's id as a declaration's ref stores it, or `undefined` where it cannot. */
export const asRef = ({ declaration }: Relation, id: unknown): unknown => castId(declaration.field.leaf, id);

/** Matches at least the holders that point at these sources through these declarations. */
export function holderFilter(hierarchy: Hierarchy, relations: readonly Relation[], ids: readonly unknown[]): Fields {
  const filters = relations.flatMap((relation): Fields[] => {
    const refs = ids.map((id) => asRef(relation, id)).filter((id) => id !== undefined);
    const found = { $gt: [{ $size: { $setIntersection: [valuesAt(relation.schemaPath), { $literal: refs }] } }, 0] };
    const filter = isAddressable(relation.schemaPath)
      ? { [relation.schemaPath.path]: { $in: refs } }
      : { $expr: found };
    return memberFilters(hierarchy, relation).map((member) => ({ ...member, ...filter }));
  });
  // No filter follows a self-containing schema to every depth, so whatever goes deeper is read and looked through.
  for (const loop of hierarchy.members.flatMap(({ loops }) => loops)) {
    const schemas = new Set(routeOf(loop).flatMap(({ field }) => field.variants.map(({ schema }) => schema)));
    const isBelow = ({ schemaPath }: Relation): boolean =>
      routeOf(schemaPath).some(({ field }) => schemas.has(field.schema));
    if (relations.some(isBelow))
      filters.push({ $expr: { $gt: [{ $size: flatten(valuesAt(loop), ifType('object', [1])) }, 0] } });
  }
  return filters.length === 1 ? filters[0]! : { $or: filters };
}
