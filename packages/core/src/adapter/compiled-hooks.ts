import type { AnyModel } from '../types';
import type { Hook } from './hooks';

/** The options that a hook was registered with. */
export interface HookEntry {
  readonly document?: boolean;
  readonly model?: boolean;
}

interface Hooks {
  _pres: Map<string, { fn: Hook }[]>;
  pre(event: string, hook: Hook): unknown;
  pre(event: string, options: object, hook: Hook): unknown;
  hasHooks(event: string): boolean;
  filter(keep: (hook: HookEntry & { name: string }) => boolean): Hooks;
  execPre(event: string, context: object, args: unknown[], done?: (error?: unknown) => void): Promise<unknown[]>;
  execPost(
    event: string,
    context: object,
    args: unknown[],
    options: { error?: unknown },
    done?: (error: unknown, result: unknown) => void,
  ): Promise<unknown[]>;
}

interface ModelInternals {
  hooks: Hooks;
  _middleware: Hooks;
  prototype: { $__middleware?: Hooks };
  schema: { s: { hooks: Hooks } };
  Query: { prototype: { _queryMiddleware: Hooks } };
  base: { skipMiddlewareFunction: new () => { args: unknown[] } };
}

const internalsOf = (model: AnyModel): ModelInternals => model as unknown as ModelInternals;

/** Whether a model is of Mongoose 8, whose hooks take callbacks and which has no `middleware` option. */
export const isMongoose8 = (model: AnyModel): boolean => model.base.version.startsWith('8.');

/** Adds a pre hook to one compiled model's queries, after all that its schema has. Cursors do not run it. */
export function addLastQueryHook(model: AnyModel, operation: string, hook: Hook): void {
  internalsOf(model).Query.prototype._queryMiddleware.pre(operation, hook);
}

/** Adds a pre hook to one compiled model, after all that its schema has. Only cursors run the one for `find`. */
export function addLastModelHook(model: AnyModel, event: 'aggregate' | 'find', hook: Hook): void {
  internalsOf(model).hooks.pre(event, hook);
}

/** Adds a document pre hook to a model that is compiled already, so that it runs after all of the user's. */
export function addLastDocumentHook(model: AnyModel, event: 'validate' | 'save', hook: Hook): void {
  const { prototype, _middleware, schema } = internalsOf(model);
  // Documents run a copy of the hooks, which Mongoose 9 keeps on the prototype. `bulkSave` runs the schema's own.
  for (const middleware of [prototype.$__middleware ?? _middleware, schema.s.hooks]) {
    if (middleware._pres.get(event)?.at(-1)?.fn === hook) continue;
    middleware.pre(event, { document: true, query: false }, hook);
  }
}

/** One call of a static or a method that a plugin put on the compiled model. */
export interface HookedCall {
  readonly event: string;
  /** What the hooks get as `this`. */
  readonly context: object;
  readonly args: unknown[];
  applies(hook: HookEntry): boolean;
}

/** Runs `action` between the schema's pre and post hooks for an event. Error handlers see its failures too. */
export async function runWithHooks<Result>(
  model: AnyModel,
  { event, context, args, applies }: HookedCall,
  action: (...args: unknown[]) => Promise<Result>,
): Promise<Result> {
  const { hooks: all, base } = internalsOf(model);
  if (!all.hasHooks(event)) return action(...args);
  const hooks = all.filter((hook) => hook.name === event && applies(hook));

  const pre = (): Promise<unknown[]> =>
    isMongoose8(model)
      ? new Promise((resolve, reject) => {
          void hooks.execPre(event, context, args, (error) => (error ? reject(error) : resolve(args)));
        })
      : hooks.execPre(event, context, args);
  const post = (result: unknown, options: { error?: unknown }): Promise<unknown[]> =>
    isMongoose8(model)
      ? new Promise((resolve, reject) => {
          void hooks.execPost(event, context, [result], options, (error, value) =>
            error ? reject(error) : resolve([value]),
          );
        })
      : hooks.execPost(event, context, [result], options);

  let outcome: [result: unknown, options: { error?: unknown }];
  try {
    outcome = [await action(...(await pre())), {}];
  } catch (error) {
    outcome = error instanceof base.skipMiddlewareFunction ? [error.args[0], {}] : [null, { error }];
  }
  return (await post(...outcome))[0] as Result;
}
