import type { Connection } from 'mongoose';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { walkSchema } from '@mongoose-suite/core/schema/places';
import type { AnyModel } from '@mongoose-suite/core/types';
import { errors, type At } from '../errors';
import { refuseCirclesFrom } from './circles';
import { familyOf, sharesCollection, type Family, type Link } from './family';
import { feedOf, sourcesOf, stores, type Feed } from './feed';
import { isAttached, modelsNear, perModel, type Age } from './registry';

const checked = new WeakSet<Family>();

export const atLink = ({ members, place }: Link): At => ({ model: members[0]!.model.modelName, path: place.path });

export const needsPlugin = ({ rule }: Pick<Link, 'rule'>): boolean => rule.sync === 'inline' && rule.copies.length > 0;

export const hasCopies = ({ links }: Family): boolean => links.some(({ rule }) => rule.copies.length > 0);

/** Of several possible sources, one having a path is enough: for the others the copy is unset. */
function checkPaths(link: Link, sources: readonly AnyModel[]): void {
  for (const keys of link.rule.all.flatMap(({ from }) => from)) {
    if (sources.some((source) => stores(source, keys))) continue;
    const path = keys.join('.');
    const names = sources.map(({ modelName }) => modelName).join(' or ') || 'Any registered model';
    const isVirtual = sources.some(({ schema }) => schema.pathType(path) === 'virtual');
    if (isVirtual) throw errors.virtualSourcePath(atLink(link), names, path);
    const known = sources.flatMap(({ schema }) => walkSchema(schema).filter(({ field }) => field.type));
    throw errors.unknownSourcePath(
      atLink(link),
      names,
      path,
      known.map((place) => place.path),
    );
  }
}

function checkLink(family: Family, link: Link): void {
  if (!link.members.some(({ model }) => isAttached(model))) throw errors.holderLacksPlugin(atLink(link));
  const aim = family.aimOf(link.rule);
  const sources = sourcesOf(family, link);
  const listed = aim.kind === 'fixed' ? [aim.ref] : aim.kind === 'path' ? aim.names : undefined;
  if (listed?.length === sources.length) checkPaths(link, sources);
  const bare = listed && needsPlugin(link) && sources.find((source) => !isAttached(source));
  if (bare) throw errors.sourceLacksPlugin(atLink(link), bare.modelName);
}

/** A model's family, with its declarations checked against the sources that are registered. */
export function checkedFamilyOf(model: AnyModel, age?: Age): Family {
  const family = familyOf(model, age);
  if (!checked.has(family)) {
    for (const link of family.links) checkLink(family, link);
    refuseCirclesFrom(family);
    checked.add(family);
  }
  return family;
}

/** Checks, for a ref that names no models in advance, that some registered model has each of its paths. */
export function checkOpenLink(family: Family, link: Link, source: AnyModel): void {
  checkPaths(link, [...new Set([source, ...sourcesOf(family, link)])]);
}

/** Like `checkedFamilyOf`, for a job that will need every source. */
export function completeFamilyOf(model: AnyModel): Family {
  const family = checkedFamilyOf(model);
  for (const link of family.links) {
    const aim = family.aimOf(link.rule);
    if (aim.kind === 'fixed' && !findModel(model.db, aim.ref)) throw errors.unknownModel(atLink(link), aim.ref);
  }
  return family;
}

/** The families on a connection that have copies to keep true. */
export function familiesOn(connection: Connection): Family[] {
  const families = new Set(modelsNear(connection).flatMap((model) => (model.db === connection ? familyOf(model) : [])));
  return [...families].filter(hasCopies).map(({ model }) => completeFamilyOf(model));
}

/** The feeds into a family from every source that it can point at. */
export function feedsInto(family: Family): Feed[] {
  const links = family.links.filter(({ rule }) => rule.copies.length > 0);
  return [...new Set(links.flatMap((link) => sourcesOf(family, link)))].map((source) => feedOf(family, source));
}

/** A model without the plugin may use the option name `dereference` for something else. */
function familiesOf(model: AnyModel): Family[] {
  try {
    return [familyOf(model)];
  } catch (error) {
    if (isAttached(model)) throw error;
    return [];
  }
}

/** The feeds that a write to a model's collection has to keep true. */
export const feedsFrom = perModel((model): Feed[] => {
  const families = new Set(modelsNear(model.db).flatMap(familiesOf));
  const feeds = [...families].flatMap(feedsInto).filter(({ source }) => sharesCollection(source, model));
  for (const { family } of feeds) checkedFamilyOf(family.model);
  return feeds;
});
