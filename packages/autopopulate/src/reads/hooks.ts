import { addLastModelHook, addLastQueryHooks } from '@mongoose-suite/core/adapter/compiled-hooks';
import { aroundCursor, type QueryCursor } from '@mongoose-suite/core/adapter/cursor-batches';
import { operationOf } from '@mongoose-suite/core/adapter/queries';
import { aroundFind } from '@mongoose-suite/core/adapter/around-find';
import { throughLeanTargets } from '@mongoose-suite/core/populate/lean-targets';
import { passOnSharing } from '@mongoose-suite/core/populate/route-read';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel, AnyQuery } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { mongo } from 'mongoose';
import type { Choices } from '../choose/choose-paths';
import { depthIn } from '../depth';
import { Task } from '../load/task';
import { QUERIES } from '../options';
import { optionsFor } from '../settings';
import { fillCursor } from './fill-cursor';
import { fillQuery } from './fill-query';
import { planQuery } from './plan-query';

type Find = (this: AnyModel, ...args: unknown[]) => AnyQuery;

/** What each cursor that is opening is to fill. */
const plans = new WeakMap<AnyQuery, Choices | undefined>();

function fillResults(this: AnyQuery): void {
  passOnSharing(this);
  const options = this.getOptions();
  // A level's plain populates need counting, which its task does while it runs.
  const needsCounting = depthIn(options) !== undefined && !Task.of(options);
  const plugin = optionsFor(this.model, operationOf(this)!);
  if (needsCounting || plugin) aroundFind(this, (run) => fillQuery(this, plugin, run));
}

function planCursor(this: AnyQuery): Promise<void> | undefined {
  passOnSharing(this);
  const plugin = optionsFor(this.model, 'find');
  return plugin && planQuery(this, plugin, true).then((choices) => void plans.set(this, choices));
}

function fillBatches(query: AnyQuery, open: () => QueryCursor): QueryCursor {
  const cursor = open();
  // A test's stub may give any iterable.
  if (typeof cursor?.prependOnceListener !== 'function') return cursor;
  return cursor.prependOnceListener('cursor', (driver: mongo.FindCursor | null) => {
    const choices = plans.get(query);
    plans.delete(query);
    if (driver && choices) fillCursor(cursor, driver, query, choices);
  });
}

/** A `find` that `populate()` starts for a level joins it at once, and so below any other plugin's facade. */
function joinLevel(inner: Find): Find {
  return function find(...args) {
    const query = inner.apply(this, args);
    Task.of(args[2])?.watch(query);
    return query;
  };
}

const queryHooks = QUERIES.map((operation) => ({ operation, fn: fillResults }));

/** Fills the results of a model's queries and cursors. The hooks follow all of the user's. */
export function fillReads(model: AnyModel): void {
  addLastQueryHooks(model, queryHooks);
  addLastModelHook(model, 'find', planCursor);
  aroundCursor(model, fillBatches);
  wrapMember(model, 'find', joinLevel);
}

/** Lets a model's `populate()` go on from the lean targets that were filled in, and its base's, which gives them too. */
export function populateThroughFilled(model: AnyModel): void {
  for (const each of new Set([model, baseOf(model)])) wrapMember(each, 'populate', throughLeanTargets);
}
