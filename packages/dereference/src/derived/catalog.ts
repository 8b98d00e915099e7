import type { Connection } from 'mongoose';
import type { AnyModel } from '@mongoose-suite/core/types';
import { collectionModelOf, isAttached, modelsNear, perModel, sharesCollection } from '../models/registry';
import { refuseCircles } from './circles';
import type { Derived, Watcher } from './derived';
import { KINDS } from './kinds';

/** A hierarchy that stores derived values, with one entry for each kind that it has. */
export interface DerivedModel {
  readonly model: AnyModel;
  readonly derived: readonly Derived[];
}

/** What a write to a model's collection can bear on. */
export interface Involvement {
  /** The values that the collection stores, declared by the model or by another one on the same collection. */
  readonly stored: readonly Derived[];
  /** The watchers of the values that are worked out from the collection. */
  readonly readers: readonly Watcher[];
}

/** A model without the plugin may use one of its option names for something else. */
function uncheckedOf(model: AnyModel): Derived[] {
  return KINDS.flatMap((kind) => {
    try {
      return kind.of(model, 'recent') ?? [];
    } catch (error) {
      if (isAttached(model)) throw error;
      return [];
    }
  });
}

/** What a model's hierarchy declares, checked against the models that are registered. */
export const declaredBy = perModel((model): readonly Derived[] => {
  const declared = KINDS.flatMap((kind) => kind.of(model, 'recent') ?? []);
  for (const derived of declared) {
    derived.validate(false);
    refuseCircles(derived.values, (other) => uncheckedOf(other).flatMap(({ values }) => values));
  }
  return declared;
});

export const involvementOf = perModel((model): Involvement => {
  const stored = [...declaredBy(model, 'recent')];
  const readers: Watcher[] = [];
  // Two models of one schema on one collection, as after a hot reload, need the work done only once.
  const isKnown = (other: Derived): boolean =>
    stored.some((one) => String(one.describe()) === String(other.describe()));
  for (const derived of new Set(modelsNear(model.db).flatMap(uncheckedOf))) {
    const reading = derived.inputs.filter((watcher) => sharesCollection(watcher.model, model));
    const isStored = isAttached(derived.model) && sharesCollection(derived.model, model) && !isKnown(derived);
    if (isStored || reading.length > 0) declaredBy(derived.model, 'recent');
    if (isStored) stored.push(derived);
    readers.push(...reading);
  }
  return { stored, readers };
});

export const isIdle = ({ stored, readers }: Involvement): boolean => stored.length === 0 && readers.length === 0;

/** A model's values to keep true, for a job that will need every model that they name. */
export function derivedModelOf(model: AnyModel): DerivedModel {
  const declared = declaredBy(model);
  for (const derived of declared) derived.validate(true);
  return { model: collectionModelOf(model), derived: declared.filter(({ values }) => values.length > 0) };
}

/** The hierarchies on a connection that have values to keep true, each after those that it reads from. */
export function derivedModelsOn(connection: Connection): DerivedModel[] {
  const models = new Set(
    modelsNear(connection).flatMap((model) => (model.db === connection ? collectionModelOf(model) : [])),
  );
  const hasValues = (model: AnyModel): boolean => KINDS.some((kind) => kind.of(model)?.values.length);
  const all = [...models].filter(hasValues).map(derivedModelOf);
  const seen = new Set<DerivedModel>();
  function visit(entry: DerivedModel): DerivedModel[] {
    if (seen.has(entry)) return [];
    seen.add(entry);
    const inputs = entry.derived.flatMap((derived) => derived.inputs);
    const above = all.filter(({ model }) => inputs.some((input) => sharesCollection(input.model, model)));
    return [...above.flatMap(visit), entry];
  }
  return all.flatMap(visit);
}
