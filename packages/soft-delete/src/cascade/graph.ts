import { findModel } from '@mongoose-suite/core/database/find-model';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel } from '@mongoose-suite/core/types';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import type { FieldNames } from '../options';
import { settingsOf } from '../settings';
import type { OnSoftDelete } from '../types';
import { declarationsOf, type Declaration } from './declarations';

/** A collection, with the models that one connection has for it. */
export interface Store {
  readonly name: string;
  /** The models that are no discriminators. Those that soft-delete come first. */
  readonly bases: AnyModel[];
  /** `undefined` where the collection has no deleted documents. */
  fields: FieldNames | undefined;
  /** The declarations of its own documents. */
  readonly links: Link[];
}

/** A declaration on one connection. */
export interface Link extends Declaration {
  /** The model or discriminator that declares it. */
  readonly holder: AnyModel;
  readonly child: Store;
  /** `undefined` where each document names its own. */
  readonly target: AnyModel | undefined;
}

/** Who follows whom on one connection. It is made for one call, since models come and go. */
export interface Graph {
  readonly root: Store;
  /** The root, and every collection that a cascade from it can reach. */
  readonly reached: ReadonlySet<Store>;
  /** The collection of a model of this connection. */
  storeOf(model: AnyModel | undefined): Store | undefined;
  linksTo(store: Store, action: OnSoftDelete): readonly Link[];
}

const siteOf = (holder: AnyModel, { place }: Declaration) => ({ model: holder.modelName, path: place.path });

function hasTwinIn(model: AnyModel, { place, action }: Declaration): boolean {
  const { ref, refPath } = place.field.options;
  return declarationsOf(model).list.some(({ place: { path, field }, action: other }) => {
    return path === place.path && other === action && field.options.ref === ref && field.options.refPath === refPath;
  });
}

function targetOf(holder: AnyModel, declaration: Declaration): AnyModel | undefined {
  const { field } = declaration.place;
  if (hasDynamicRef(field)) return undefined;
  const target = findModel(holder.db, field.options.ref);
  if (target) return target;
  throw errors.unknownTarget(siteOf(holder, declaration), field.options.ref, Object.keys(holder.db.models));
}

function linksOf(base: AnyModel, child: Store): Link[] {
  const variants = variantsOf(base);
  return variants.flatMap((holder) =>
    declarationsOf(holder)
      .list.filter((declaration) => holder === base || !hasTwinIn(base, declaration))
      .map((declaration) => {
        // A discriminator may declare a path of its base anew.
        const isShared = holder !== base || variants.every((variant) => hasTwinIn(variant, declaration));
        const target = targetOf(holder, declaration);
        return { ...declaration, isExact: declaration.isExact && isShared, holder, child, target };
      }),
  );
}

function check(link: Link, graph: Graph): void {
  const { holder, target, action } = link;
  if (action === 'cascade' && !settingsOf(holder)) throw errors.childWithoutPlugin(siteOf(holder, link));
  if (!target) return;
  const store = graph.storeOf(target);
  if (!store) throw errors.targetElsewhere(siteOf(holder, link), target.modelName);
  if (!store.fields) throw errors.targetWithoutPlugin(siteOf(holder, link), target.modelName);
}

export function graphFrom(model: AnyModel): Graph {
  const stores = new Map<string, Store>();
  function storeOf(other: AnyModel | undefined): Store | undefined {
    if (other?.db !== model.db) return undefined;
    const { name } = other.collection;
    return entryOf(stores, name, () => ({ name, bases: [], fields: undefined, links: [] }));
  }

  const links: Link[] = [];
  for (const base of new Set([baseOf(model), ...Object.values(model.db.models)])) {
    const store = base.baseModelName ? undefined : storeOf(base);
    if (!store) continue;
    const fields = settingsOf(base)?.fields;
    store.bases[fields && !store.fields ? 'unshift' : 'push'](base);
    store.fields ??= fields;
    const own = linksOf(base, store);
    store.links.push(...own);
    links.push(...own);
  }

  const root = storeOf(model)!;
  const reached = new Set([root]);
  const linksTo = (store: Store, action: OnSoftDelete): Link[] =>
    links.filter((link) => link.action === action && (!link.target || storeOf(link.target) === store));
  const graph = { root, reached, storeOf, linksTo };
  for (const store of reached) {
    for (const link of store.links) check(link, graph);
    for (const link of linksTo(store, 'cascade')) reached.add(link.child);
  }
  return graph;
}
