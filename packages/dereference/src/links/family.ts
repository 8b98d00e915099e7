import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel, AnySchema, Fields } from '@mongoose-suite/core/types';
import { layoutOf, type Layout, type Ref } from '../declarations/layout';
import type { Rule } from '../declarations/rule';
import { bareKeys, type Keys } from '../values/paths';
import { aimOf, type Aim } from './aim';
import { perModel, type Age } from './registry';

/** A model or one of its discriminators. */
export interface Member extends Layout {
  readonly model: AnyModel;
  readonly schema: AnySchema;
}

/** One declaration, once for all the members that inherit it. */
export interface Link extends Ref {
  readonly members: readonly Member[];
  /** The source paths that its copies read. */
  readonly watched: readonly Keys[];
}

/** The models that share one collection, as holders. */
export interface Family {
  /** The model through which the collection is read and written. */
  readonly model: AnyModel;
  /** Base first. */
  readonly members: readonly Member[];
  readonly links: readonly Link[];
  /** The stored fields that say what a holder's copies are and should be; `undefined` for all. */
  readonly projection: Fields | undefined;
  aimOf(rule: Rule): Aim;
}

function linksOf(members: readonly Member[]): Link[] {
  const links = new Map<string, Link & { members: Member[] }>();
  for (const member of members) {
    for (const { place, rule } of member.refs) {
      const key = `${place.path} ${rule.signature}`;
      const watched = rule.copies.flatMap(({ from }) => from.map((keys) => bareKeys(keys.join('.'))));
      const link = links.get(key) ?? { place, rule, members: [], watched };
      if (!link.members.includes(member)) link.members.push(member);
      links.set(key, link);
    }
  }
  return [...links.values()];
}

/** Whole top-level fields: a projection inside an array leaves out elements, and so shifts positions. */
function projectionOf(members: readonly Member[], aims: readonly Aim[]): Fields | undefined {
  if (aims.some(({ kind }) => kind === 'opaque')) return undefined;
  const paths: Keys[] = [['_id'], ...aims.flatMap((aim) => (aim.kind === 'path' ? [aim.keys] : []))];
  for (const { schema, top } of members) {
    paths.push(...top.refs.flatMap(({ rule }) => [rule.field, ...rule.all].map(({ keys }) => keys)));
    paths.push(...top.branches.map(({ place }) => place.field.keys));
    const discriminant = discriminantOf(schema);
    if (discriminant) paths.push(discriminant.key.split('.'));
  }
  return Object.fromEntries(paths.map(([key]) => [key, 1]));
}

const readFamily = perModel((model): Family => {
  const members = variantsOf(baseOf(model)).map((member) => ({
    ...layoutOf(member),
    model: member,
    schema: member.schema,
  }));
  const aims = new Map<string, Aim>();
  const links = linksOf(members);
  for (const { place, rule, members: owners } of links) aims.set(rule.signature, aimOf(owners[0]!.model, place));
  const projection = projectionOf(members, [...aims.values()]);
  return { model, members, links, projection, aimOf: (rule) => aims.get(rule.signature)! };
});

export const sharesCollection = (a: AnyModel, b: AnyModel): boolean =>
  a.db === b.db && a.collection.name === b.collection.name;

export function familyOf(model: AnyModel, age?: Age): Family {
  const base = baseOf(model);
  return readFamily(base === model || sharesCollection(base, model) ? base : model, age);
}
