import { aroundCursor } from '@mongoose-suite/core/adapter/cursor-batches';
import { operationOf } from '@mongoose-suite/core/adapter/queries';
import { aroundFind } from '@mongoose-suite/core/adapter/around-find';
import type { AnyModel, AnyQuery } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { mongo } from 'mongoose';
import type { Choices } from '../choose/choose-paths';
import { depthIn } from '../depth';
import { taskOf } from '../load/task';
import { optionsFor } from '../settings';
import { fillCursor } from './fill-cursor';
import { fillQuery } from './fill-query';
import { planQuery } from './plan-query';

/** The queries whose pre hooks are running for a cursor, and what each is found to fill. */
const cursors = new WeakMap<AnyQuery, { choices?: Choices }>();
const wrapped = new WeakSet<AnyQuery>();

export function fillResults(this: AnyQuery): Promise<void> | undefined {
  const model = this.model as AnyModel;
  if (!optionsFor(model, operationOf(this)!) && !depthIn(this.getOptions())) return undefined;
  const cursor = cursors.get(this);
  if (cursor) return planQuery(this, true).then((choices) => void (cursor.choices = choices));
  if (!wrapped.has(this)) aroundFind(this, (run) => fillQuery(this, run));
  wrapped.add(this);
  return undefined;
}

/** Brings a model's cursors, and the queries that `populate()` starts for a level, to the plugin's notice. */
export function watchReads(model: AnyModel): void {
  aroundCursor(model, (query, open) => {
    const state: { choices?: Choices } = {};
    cursors.set(query, state);
    return open().prependOnceListener('cursor', function (this: ReturnType<typeof open>, driver?: mongo.FindCursor) {
      if (cursors.get(query) === state) cursors.delete(query);
      if (driver && state.choices) fillCursor(this, driver, query, state.choices);
    });
  });
  wrapMember<(this: AnyModel, ...args: unknown[]) => AnyQuery>(
    model,
    'find',
    (inner) =>
      function find(...args) {
        const query = inner.apply(this, args);
        taskOf(depthIn(args[2]))?.watch(query);
        return query;
      },
  );
}
