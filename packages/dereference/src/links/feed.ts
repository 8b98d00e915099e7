import type { SchemaType } from 'mongoose';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { fieldsOf } from '@mongoose-suite/core/schema/fields';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnySchema, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { isMixed } from '../values/cast-copy';
import { isIndex, overlaps, startsWith, type Keys } from '../values/paths';
import type { Family, Link } from './family';
import { modelsInReach } from './registry';

/** What one family of holders takes from one source model. */
export interface Feed {
  readonly family: Family;
  readonly source: AnyModel;
  /** The declarations that can point at the source and have copies to keep true. */
  readonly links: readonly Link[];
  readonly idType: SchemaType | undefined;
  /** Leaves out the documents of other discriminators. */
  readonly filter: Fields;
  readonly projection: Fields;
}

const feeds = new WeakMap<Family, Map<AnyModel, Feed>>();

function schemaStores(schema: AnySchema, keys: Keys): boolean {
  return fieldsOf(schema).some((field) => {
    if (!field.type || !overlaps(field.keys, keys)) return false;
    let used = field.keys.length;
    for (const container of field.containers) if (container === 'map' || isIndex(keys[used] ?? '')) used++;
    if (used >= keys.length || (field.variants.length === 0 && isMixed(field))) return true;
    return field.variants.some((variant) => schemaStores(variant.schema, keys.slice(used)));
  });
}

/** Whether a model or one of its discriminators declares a stored path. */
export function stores(model: AnyModel, keys: Keys): boolean {
  return variantsOf(model).some(({ schema }) => schemaStores(schema, keys));
}

/** The registered models that a declaration can point at. Without an `enum`, those that have one of its paths. */
export function sourcesOf(family: Family, { rule }: Link): AnyModel[] {
  const aim = family.aimOf(rule);
  const { db } = family.model;
  const refs = aim.kind === 'fixed' ? [aim.ref] : aim.kind === 'path' ? aim.names : undefined;
  if (refs) return refs.flatMap((ref) => findModel(db, ref) ?? []);
  return modelsInReach(db).filter((model) => rule.all.some(({ from }) => from.some((keys) => stores(model, keys))));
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

function readFeed(family: Family, source: AnyModel): Feed {
  const reaching = family.links.filter(
    (link) => family.aimOf(link.rule).kind !== 'fixed' || sourcesOf(family, link).includes(source),
  );
  const discriminant = discriminantOf(source.schema);
  const { _id: idType } = source.schema.paths as Record<string, SchemaType | undefined>;
  return {
    family,
    source,
    links: reaching.filter(({ rule }) => rule.copies.length > 0),
    idType,
    filter: discriminant ? { [discriminant.key]: { $eq: discriminant.value } } : {},
    projection: projectionOf([['_id'], ...reaching.flatMap(({ rule }) => rule.all.flatMap(({ from }) => from))]),
  };
}

export function feedOf(family: Family, source: AnyModel): Feed {
  const known = entryOf(feeds, family, () => new Map());
  return entryOf(known, source, () => readFeed(family, source));
}

/** The links of a feed whose copies a write to these source paths can change. */
export function linksReading({ links, filter }: Feed, paths: readonly Keys[]): readonly Link[] {
  const isWritten = (keys: Keys): boolean => paths.some((path) => overlaps(path, keys));
  if (Object.keys(filter).some((key) => isWritten(key.split('.')))) return links;
  return links.filter(({ watched }) => watched.some(isWritten));
}
