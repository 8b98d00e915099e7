import type { Connection } from 'mongoose';
import { parentConnectionOf } from '@mongoose-suite/core/adapter/connections';
import { isModel } from '@mongoose-suite/core/database/find-model';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';

// Checks, the worker and the command line may run in another copy of this package than the one that the models
// loaded, so all that is known of models lives on them, on their connections or on the process.
const ATTACHED = Symbol.for('mongoose-suite.dereference.attached');

type Handles = Set<WeakRef<AnyModel>>;

const handles = sharedSlot<AnyModel, WeakRef<AnyModel>>('dereference-handle', 1);

/** Declaring models that `connection.models` may not list: those of other connections, or for other collections. */
const visitors = sharedSlot<Connection, Handles>('dereference-visitors', 1);

/** `roaming` has the holders with a `ref` function, which can return a model of any connection. */
const registry = entryOf(
  sharedSlot<NodeJS.Process, { epoch: number; readonly roaming: Handles }>('dereference-registry', 1),
  process,
  () => ({ epoch: 0, roaming: new Set<WeakRef<AnyModel>>() }),
);

/** A parent connection outlives its `useDb()` children, and may never write, which is when its set is read. */
const departures = new FinalizationRegistry<{ from: Handles; handle: WeakRef<AnyModel> }>(({ from, handle }) =>
  from.delete(handle),
);

/** A connection's models when they were last looked at, and how often they had changed by then. */
const listings = new WeakMap<Connection, { models: readonly AnyModel[]; changes: number }>();

/**
 * Models without the plugin come, go and are replaced unannounced, and show only in a look at all of a connection's
 * models. Each write looks once. What runs for each of its documents or steps is content with the `'recent'` look.
 */
export type Age = 'now' | 'recent';

export const isAttached = (model: AnyModel): boolean => ATTACHED in model;

/** Changes whenever something derived from the models of a connection has to be derived again. */
export function stampOf(connection: Connection, age: Age = 'now'): string {
  let listing = listings.get(connection);
  if (!listing || age === 'now') {
    const [models, known] = [Object.values<AnyModel>(connection.models), listing?.models];
    if (known?.length !== models.length || models.some((model, index) => model !== known[index])) {
      listings.set(connection, (listing = { models, changes: (listing?.changes ?? 0) + 1 }));
    }
  }
  return `${registry.epoch}:${listing!.changes}`;
}

export const sharesCollection = (a: AnyModel, b: AnyModel): boolean =>
  a.db === b.db && a.collection.name === b.collection.name;

/** The base of a model's hierarchy, unless the model has been given a collection of its own. */
export function collectionModelOf(model: AnyModel): AnyModel {
  const base = baseOf(model);
  return base === model || sharesCollection(base, model) ? base : model;
}

/** Notes that a model has the plugin, or has gained paths or another collection. */
export function register(model: AnyModel): void {
  registry.epoch++;
  Reflect.set(model, ATTACHED, true);
}

/** Lets the models that `refs` name find a declaring model where their connection does not list it. */
export function announce(model: AnyModel, refs: readonly unknown[]): void {
  // A subclass for another collection is not told when its parent is recompiled, so it counts as a holder anyway.
  if (refs.length === 0 && Object.hasOwn(model, 'schema')) return;
  const handle = entryOf(handles, model, () => new WeakRef(model));
  if (refs.some((ref) => typeof ref === 'function' && !isModel(ref))) registry.roaming.add(handle);
  const connections = refs.filter(isModel).map(({ db }) => db);
  for (let at: Connection | undefined = model.db; at; at = parentConnectionOf(at)) connections.push(at);
  for (const connection of connections) {
    const from = entryOf(visitors, connection, () => new Set());
    if (from.has(handle)) continue;
    from.add(handle);
    departures.register(model, { from, handle });
  }
}

/** Whether a model has not been deleted or overwritten. One for another collection shares a listed model's name. */
function isCurrent(model: AnyModel): boolean {
  const listed = model.db.models[model.modelName];
  return listed === model || (listed !== undefined && listed.collection.name !== model.collection.name);
}

function modelsIn(from: Handles | undefined): AnyModel[] {
  const models: AnyModel[] = [];
  for (const handle of from ?? []) {
    const model = handle.deref();
    if (!model) from!.delete(handle);
    else if (isCurrent(model)) models.push(model);
  }
  return models;
}

/** Every model that may derive values from a model on this connection. */
export function modelsNear(connection: Connection): AnyModel[] {
  return [...Object.values(connection.models), ...modelsIn(visitors.get(connection)), ...modelsIn(registry.roaming)];
}

/** The models that a name can stand for on a connection: its own, then those of its `useDb()` parents. */
export function modelsInReach(connection: Connection): AnyModel[] {
  const parent = parentConnectionOf(connection);
  const inherited = parent ? modelsInReach(parent) : [];
  return [...Object.values(connection.models), ...inherited.filter(({ modelName }) => !connection.models[modelName])];
}

/** Remembers what `derive` gives for a model until its connection's models change. */
export function perModel<Result>(derive: (model: AnyModel) => Result): (model: AnyModel, age?: Age) => Result {
  const results = new WeakMap<AnyModel, { stamp: string; result: Result }>();
  return (model, age) => {
    const stamp = stampOf(model.db, age);
    let known = results.get(model);
    if (known?.stamp !== stamp) results.set(model, (known = { stamp, result: derive(model) }));
    return known.result;
  };
}
