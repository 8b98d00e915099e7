import { types } from 'node:util';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { refAt } from '@mongoose-suite/core/schema/refs';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitLeaves, type Positions } from '@mongoose-suite/core/values/visit';
import type { Rule } from '../declarations/rule';
import { errors } from '../errors';
import { checkOpenLink, needsPlugin } from '../links/catalog';
import type { Family } from '../links/family';
import { feedOf, type Feed } from '../links/feed';
import { isAttached } from '../links/registry';
import { cloneData } from '../values/paths';
import { isPlural, refOf, type Site } from './sites';

/** One source document, which may or may not exist. */
export interface Target {
  readonly feed: Feed;
  /** As the source stores it; `undefined` for a value that no source can have as its id. */
  readonly id: unknown;
  readonly key: string;
}

const resolved = new WeakMap<Family, Map<Rule, Map<unknown, Feed>>>();
const hydrated = new WeakMap<object, object>();

/** An id as `type` stores it, or `undefined`. A value that a query would read as an operator is no id. */
export function castId(type: Feed['idType'], id: unknown): unknown {
  if (Array.isArray(id) || types.isRegExp(id)) return undefined;
  if (isPlainObject(id) && Object.keys(id).some((key) => key.startsWith('$'))) return undefined;
  if (!type || type.instance === 'Embedded') return isDocument(id) ? id.toBSON() : id;
  try {
    const cast = type.cast(id) as { toBSON?: () => unknown } | null | undefined;
    return (typeof cast?.toBSON === 'function' ? cast.toBSON() : cast) ?? undefined;
  } catch {
    return undefined;
  }
}

export function targetOf(feed: Feed, value: unknown): Target {
  const id = castId(feed.idType, value);
  return { feed, id, key: id === undefined ? `!${idKey(value)}` : idKey(id) };
}

function resolve({ family, member, place, rule }: Site, ref: unknown): Feed {
  const at = { model: member.model.modelName, path: place.path };
  const source = findModel(family.model.db, ref);
  if (!source) throw errors.unknownModel(at, ref);
  if (needsPlugin({ rule }) && !isAttached(source)) throw errors.sourceLacksPlugin(at, source.modelName);
  const aim = family.aimOf(rule);
  if (aim.kind === 'opaque' || (aim.kind === 'path' && !aim.names)) {
    checkOpenLink(
      family,
      family.links.find((link) => link.rule.signature === rule.signature)!,
      source,
    );
  }
  return feedOf(family, source);
}

function feedAt(site: Site, ref: unknown): Feed {
  const { family, rule } = site;
  const rules = entryOf(resolved, family, () => new Map());
  const feeds = entryOf(rules, rule, () => new Map());
  return entryOf(feeds, ref, () => resolve(site, ref));
}

/** A `ref` function or a virtual expects a hydrated document. */
function hydratedRoot(model: AnyModel, root: object): object {
  if (isDocument(root)) return root;
  return entryOf(hydrated, root, () => model.hydrate(cloneData(root as Fields)) as object);
}

function namedAt(site: Site, inner: Positions): unknown {
  const aim = site.family.aimOf(site.rule);
  if (aim.kind === 'fixed') return aim.ref;
  const positions = [...site.positions, ...inner];
  if (aim.kind === 'path') return refAt(site.place, { root: site.root, holder: site.holder, positions });
  try {
    const root = hydratedRoot(site.member.model, site.root);
    const holder = root === site.root ? site.holder : readPath(root, site.prefix.split('.').slice(0, -1));
    return refAt(site.place, { root, holder: (holder ?? site.holder) as object, positions });
  } catch (cause) {
    const at = { model: site.member.model.modelName, path: site.place.path };
    throw errors.refFailed(at, readPath(site.root, ['_id']), cause);
  }
}

function targetAt(site: Site, value: unknown, inner: Positions): Target | undefined {
  if (value == null) return undefined;
  const ref = namedAt(site, inner);
  return ref == null || ref === '' ? undefined : targetOf(feedAt(site, ref), idOf(value));
}

/** What each id of a site points at, in order; `undefined` where there is no id, or no model is named. */
export function targetsOf(site: Site): readonly (Target | undefined)[] {
  if (site.targets) return site.targets;
  if (!isPlural(site)) return (site.targets = [targetAt(site, refOf(site), [])]);
  const targets: (Target | undefined)[] = [];
  visitLeaves(site.holder, site.rule.field, (value, inner) => targets.push(targetAt(site, value, inner)));
  return (site.targets = targets);
}

export function allTargetsOf(sites: Iterable<Site>): Target[] {
  const all: Target[] = [];
  for (const site of sites) for (const target of targetsOf(site)) if (target) all.push(target);
  return all;
}

export const sameTarget = (a: Target | undefined, b: Target | undefined): boolean =>
  a?.feed === b?.feed && a?.key === b?.key;
