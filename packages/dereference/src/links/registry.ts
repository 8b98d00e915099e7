import type { Connection } from 'mongoose';
import { parentConnectionOf } from '@mongoose-suite/core/adapter/connections';
import { isModel } from '@mongoose-suite/core/database/find-model';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { layoutOf } from '../declarations/layout';

// A shared symbol, since the command line may be another copy of this package than the one that the models load.
const ATTACHED = Symbol.for('mongoose-suite.dereference.attached');

const handles = new WeakMap<AnyModel, WeakRef<AnyModel>>();

/** Holders that `connection.models` may not list: those of other connections, and models for other collections. */
const visitors = new WeakMap<Connection, Set<WeakRef<AnyModel>>>();

/** Holders with a `ref` function, which can return a model of any connection. */
const roaming = new Set<WeakRef<AnyModel>>();

/** A parent connection outlives its `useDb()` children, and may never write, which is when its set is read. */
const departures = new FinalizationRegistry<{ from: Set<WeakRef<AnyModel>>; handle: WeakRef<AnyModel> }>(
  ({ from, handle }) => from.delete(handle),
);

let epoch = 0;

const modelCounts = new WeakMap<Connection, number>();

/**
 * Models without the plugin come and go unannounced, and show only in a count, whose cost grows with their number.
 * Each write counts once. What runs for each of its documents or steps is content with the `'recent'` count.
 */
export type Age = 'now' | 'recent';

export const isAttached = (model: AnyModel): boolean => ATTACHED in model;

/** Changes whenever something derived from the models of a connection has to be derived again. */
export function stampOf(connection: Connection, age: Age = 'now'): string {
  let count = age === 'recent' ? modelCounts.get(connection) : undefined;
  if (count === undefined) modelCounts.set(connection, (count = Object.keys(connection.models).length));
  return `${epoch}:${count}`;
}

/** Notes that a model has the plugin, or has gained paths or another collection. */
export function register(model: AnyModel): void {
  epoch++;
  Reflect.set(model, ATTACHED, true);
}

/** Lets sources find a holder where their connection does not list it. */
export function announce(model: AnyModel): void {
  const refs = layoutOf(model).refs.map(({ place }) => place.field.options.ref);
  // A subclass for another collection is not told when its parent is recompiled, so it counts as a holder anyway.
  if (refs.length === 0 && Object.hasOwn(model, 'schema')) return;
  const handle = entryOf(handles, model, () => new WeakRef(model));
  if (refs.some((ref) => typeof ref === 'function' && !isModel(ref))) roaming.add(handle);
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

function modelsIn(from: Set<WeakRef<AnyModel>> | undefined): AnyModel[] {
  const models: AnyModel[] = [];
  for (const handle of from ?? []) {
    const model = handle.deref();
    if (!model) from!.delete(handle);
    else if (isCurrent(model)) models.push(model);
  }
  return models;
}

/** Every model that may hold copies of a source on this connection. */
export function modelsNear(connection: Connection): AnyModel[] {
  return [...Object.values(connection.models), ...modelsIn(visitors.get(connection)), ...modelsIn(roaming)];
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
