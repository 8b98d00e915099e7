import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { routeOf, type Place } from '@mongoose-suite/core/schema/places';
import type { Fields } from '@mongoose-suite/core/types';
import { isAddressable } from '../declarations/index-refs';
import type { Family, Link } from '../links/family';
import { castId } from './targets';

const flatten = (input: unknown, each: unknown): Fields => ({
  $reduce: { input, initialValue: [], in: { $concatArrays: ['$$value', each] } },
});

const ifType = (type: string, then: unknown): Fields => ({ $cond: [{ $eq: [{ $type: '$$this' }, type] }, then, []] });

/** An expression for all values at a place, as one flat array. */
function valuesAt(place: Place): unknown {
  let values: unknown = ['$$ROOT'];
  for (const { field } of routeOf(place)) {
    values = flatten(values, ifType('object', [`$$this.${field.path}`]));
    for (const container of field.containers) {
      const entries = { $map: { input: { $objectToArray: '$$this' }, as: 'entry', in: '$$entry.v' } };
      values = flatten(values, container === 'array' ? ifType('array', '$$this') : ifType('object', entries));
    }
  }
  return values;
}

/** A filter for each discriminator that has a declaration, since each has an index that is partial on its key. */
export function memberFilters(family: Family, { members }: Link): Fields[] {
  if (members.includes(family.members[0]!)) return [{}];
  return members.map(({ schema }) => discriminantOf(schema)!).map(({ key, value }) => ({ [key]: { $eq: value } }));
}

/** A source's id as a declaration's ref stores it, or `undefined` where it cannot. */
export const asRef = ({ rule }: Link, id: unknown): unknown => castId(rule.field.leaf, id);

/** Matches at least the holders that point at these sources through these declarations. */
export function holderFilter(family: Family, links: readonly Link[], ids: readonly unknown[]): Fields {
  const filters = links.flatMap((link): Fields[] => {
    const refs = ids.map((id) => asRef(link, id)).filter((id) => id !== undefined);
    const found = { $gt: [{ $size: { $setIntersection: [valuesAt(link.place), { $literal: refs }] } }, 0] };
    const filter = isAddressable(link.place) ? { [link.place.path]: { $in: refs } } : { $expr: found };
    return memberFilters(family, link).map((member) => ({ ...member, ...filter }));
  });
  // No filter follows a self-containing schema to every depth, so whatever goes deeper is read and looked through.
  for (const loop of family.members.flatMap(({ loops }) => loops)) {
    const schemas = new Set(routeOf(loop).flatMap(({ field }) => field.variants.map(({ schema }) => schema)));
    const isBelow = ({ place }: Link): boolean => routeOf(place).some(({ field }) => schemas.has(field.schema));
    if (links.some(isBelow))
      filters.push({ $expr: { $gt: [{ $size: flatten(valuesAt(loop), ifType('object', [1])) }, 0] } });
  }
  return filters.length === 1 ? filters[0]! : { $or: filters };
}
