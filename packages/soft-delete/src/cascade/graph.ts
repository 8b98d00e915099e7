import { findModel } from '@mongoose-suite/core/database/find-model';
import { closest } from '@mongoose-suite/core/errors/wording';
import { hasDynamicRef } from '@mongoose-suite/core/schema/refs';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel } from '@mongoose-suite/core/types';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import { isTimeSeries, settingsOf } from '../settings';
import type { StoredForm } from '../stored-form';
import type { OnSoftDelete } from '../types';
import { declarationsOf, type Declaration } from './declarations';
import { fixedRefOf } from './fixed-ref';

/** A collection, with the models that one connection has for it. */
export interface Store {
  readonly name: string;
  /** The models that are no discriminators. Those that soft-delete come first. */
  readonly bases: AnyModel[];
  /** `undefined` where the collection has no deleted documents. */
  form: StoredForm | undefined;
  /** The declarations of its own documents. */
  readonly relations: Relation[];
}

/** A declaration on one connection. */
export interface Relation extends Declaration {
  /** The model or discriminator that declares it. */
  readonly holder: AnyModel;
  readonly child: Store;
  /** Whether each document names its own target. */
  readonly isPerDocument: boolean;
  /** `undefined` there, and where the connection has no model of the ref's name. */
  readonly target: AnyModel | undefined;
}

/** The model that a call starts from, and the call's name. */
interface Start {
  readonly model: AnyModel;
  readonly name: string;
}

/** Who follows whom on one connection. It is made for one call, since models come and go. */
export interface Graph {
  readonly root: Store;
  /** The root, and every collection that a cascade from it can reach. */
  readonly reached: ReadonlySet<Store>;
  /** The collection of a model of this connection. */
  storeOf(model: AnyModel | undefined): Store | undefined;
  relationsTo(store: Store, action: OnSoftDelete): readonly Relation[];
}

const subjectOf = (holder: AnyModel, { schemaPath }: Declaration) => ({
  model: holder.modelName,
  path: schemaPath.path,
});

function hasTwinIn(model: AnyModel, { schemaPath, action }: Declaration): boolean {
  const { ref, refPath } = schemaPath.field.options;
  return declarationsOf(model).list.some(({ schemaPath: { path, field }, action: other }) => {
    return (
      path === schemaPath.path && other === action && field.options.ref === ref && field.options.refPath === refPath
    );
  });
}

function targetOf(
  { db }: AnyModel,
  { schemaPath: { field } }: Declaration,
): Pick<Relation, 'isPerDocument' | 'target'> {
  const { ref, refPath } = field.options;
  if (!hasDynamicRef(field)) return { isPerDocument: false, target: findModel(db, ref) };
  const fixed = refPath == null ? fixedRefOf(ref as () => unknown) : undefined;
  return { isPerDocument: fixed == null, target: findModel(db, fixed) };
}

function relationsOf(base: AnyModel, child: Store): Relation[] {
  const variants = variantsOf(base);
  return variants.flatMap((holder) =>
    declarationsOf(holder)
      .list.filter((declaration) => holder === base || !hasTwinIn(base, declaration))
      .map((declaration) => {
        // A discriminator may declare a path of its base anew.
        const isShared = holder !== base || variants.every((variant) => hasTwinIn(variant, declaration));
        const target = targetOf(holder, declaration);
        return { ...declaration, isExact: declaration.isExact && isShared, holder, child, ...target };
      }),
  );
}

function unknownTargetOf(relation: Relation): Error {
  const { holder, schemaPath } = relation;
  return errors.unknownTarget(subjectOf(holder, relation), schemaPath.field.options.ref, Object.keys(holder.db.models));
}

/** Checks a declaration of a collection that the call reaches. */
function check(relation: Relation, graph: Graph): void {
  const { holder, target, action } = relation;
  if (action === 'cascade' && !settingsOf(holder)) throw errors.childWithoutPlugin(subjectOf(holder, relation));
  // A function or a `refPath` may name any model, and only those that soft-delete on this connection are followed.
  if (hasDynamicRef(relation.schemaPath.field)) return;
  if (!target) throw unknownTargetOf(relation);
  const store = graph.storeOf(target);
  if (!store) throw errors.targetElsewhere(subjectOf(holder, relation), target.modelName);
  if (!store.form) throw errors.targetWithoutPlugin(subjectOf(holder, relation), target.modelName);
}

/** A ref to an unknown model concerns no other model's call, unless it seems a misspelling of one that the call reaches. */
function checkSpelling(relation: Relation, { reached }: Graph): void {
  const { field } = relation.schemaPath;
  if (relation.target || hasDynamicRef(field)) return;
  const names = [...reached].flatMap(({ bases }) => bases.flatMap(variantsOf)).map(({ modelName }) => modelName);
  if (closest(String(field.options.ref), names) !== undefined) throw unknownTargetOf(relation);
}

function refuseTimeSeries({ model, name }: Start): void {
  if (isTimeSeries(model)) throw errors.timeSeries({ model: model.modelName }, name);
}

/** The graph of a call that follows no ref. */
export function loneGraphOf(start: Start): Graph {
  refuseTimeSeries(start);
  const { model } = start;
  const root = { name: model.collection.name, bases: [baseOf(model)], form: settingsOf(model)!.form, relations: [] };
  return { root, reached: new Set([root]), storeOf: () => undefined, relationsTo: () => [] };
}

/** The models whose documents a cascade can take. */
export const cascadingModelsOf = (graph: Graph): AnyModel[] =>
  [...graph.reached].flatMap((store) => graph.relationsTo(store, 'cascade')).map(({ holder }) => holder);

export function graphFrom(start: Start): Graph {
  refuseTimeSeries(start);
  const { model } = start;
  const stores = new Map<string, Store>();
  function storeOf(other: AnyModel | undefined): Store | undefined {
    if (other?.db !== model.db) return undefined;
    const { name } = other.collection;
    return entryOf(stores, name, () => ({ name, bases: [], form: undefined, relations: [] }));
  }

  const relations: Relation[] = [];
  for (const base of new Set([baseOf(model), ...Object.values(model.db.models)])) {
    const store = base.baseModelName ? undefined : storeOf(base);
    if (!store) continue;
    const form = settingsOf(base)?.form;
    store.bases[form && !store.form ? 'unshift' : 'push'](base);
    store.form ??= form;
    const own = relationsOf(base, store);
    store.relations.push(...own);
    relations.push(...own);
  }

  const root = storeOf(model)!;
  const reached = new Set([root]);
  const relationsTo = (store: Store, action: OnSoftDelete): Relation[] =>
    relations.filter(
      (relation) => relation.action === action && (relation.isPerDocument || storeOf(relation.target) === store),
    );
  const graph = { root, reached, storeOf, relationsTo };
  for (const store of reached) {
    for (const relation of store.relations) check(relation, graph);
    for (const relation of relationsTo(store, 'cascade')) {
      if (isTimeSeries(relation.holder)) throw errors.timeSeries(subjectOf(relation.holder, relation), start.name);
      reached.add(relation.child);
    }
  }
  for (const relation of relations) checkSpelling(relation, graph);
  return graph;
}
