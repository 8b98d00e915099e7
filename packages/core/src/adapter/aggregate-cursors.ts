import type { Aggregate } from 'mongoose';
import type { AnyModel } from '../types';
import { wrapMember, type Member } from '../wrap-member';
import type { Hooks } from './compiled-hooks';

/** A stand-in for a model whose collection gives a cursor that fails, once a pre hook has. */
function stoppingAfterFailure(model: AnyModel): AnyModel {
  const { hooks } = model as unknown as { hooks: Hooks };
  const { collection } = model;
  let failure: Error | undefined;

  function execPre(event: string, context: object, done: (error?: unknown) => void): void {
    void hooks.execPre(event, context, [], (error) => {
      failure = error as Error | undefined;
      done(error);
    });
  }
  function aggregate(...args: Parameters<typeof collection.aggregate>): unknown {
    if (!failure) return collection.aggregate(...args);
    return { next: () => Promise.reject(failure!), close: () => Promise.resolve(), addCursorFlag() {} };
  }
  return Object.create(model, {
    hooks: { value: { execPre } },
    collection: { value: Object.create(collection, { aggregate: { value: aggregate } }) as unknown },
  }) as AnyModel;
}

/**
 * The cursors of early Mongoose 8 releases ignore an error from a `pre('aggregate')` hook, and send the pipeline
 * without the work of the later hooks. This makes an aggregate's cursor fail with that error instead.
 */
export function failCursorWithHooks(aggregate: Aggregate<unknown>): void {
  wrapMember<Member<Aggregate<unknown>, unknown>>(aggregate, 'cursor', (inner) => {
    return function cursor(...args) {
      const model = this.model();
      this.model(stoppingAfterFailure(model));
      try {
        return inner.apply(this, args);
      } finally {
        this.model(model);
      }
    };
  });
}
