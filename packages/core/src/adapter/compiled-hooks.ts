import type { AnyModel } from '../types';
import type { Hook } from './hooks';
import { queryPrototypeOf } from './queries';

/** The options that a hook was registered with. */
export interface HookEntry {
  readonly document?: boolean;
  readonly model?: boolean;
}

interface PreHook extends HookEntry {
  readonly fn: Hook;
  readonly query?: boolean;
  /** The schema that one of ours was added for. */
  readonly addedFor?: object;
}

export interface Hooks {
  _pres: Map<string, PreHook[]>;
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
  base: { skipMiddlewareFunction: new () => { args: unknown[] } };
}

const internalsOf = (model: AnyModel): ModelInternals => model as unknown as ModelInternals;

/** Whether a model is of Mongoose 8, whose hooks take callbacks. */
export const isMongoose8 = (model: AnyModel): boolean => model.base.version.startsWith('8.');

/** Whether a model's Mongoose skips hooks under `middleware: false`, as it does from 9.2 on. */
export const hasMiddlewareOption = (model: AnyModel): boolean => !/^(8|9\.[01])\./.test(model.base.version);

/** Does what `pre()` does, in a fraction of the time and memory, which counts where every model gets 20 hooks. */
export function addLast({ _pres: lists }: Hooks, event: string, entry: PreHook): void {
  const list = lists.get(event);
  if (list) list.push(entry);
  else lists.set(event, [entry]);
}

export interface QueryHook {
  readonly operation: string;
  readonly fn: Hook;
}

/** Adds pre hooks to one compiled model's queries, after all that its schema has. Cursors do not run them. */
export function addLastQueryHooks(model: AnyModel, hooks: readonly QueryHook[]): void {
  const middleware = Reflect.get(queryPrototypeOf(model), '_queryMiddleware') as Hooks;
  for (const hook of hooks) addLast(middleware, hook.operation, hook);
}

/** Adds a pre hook to one compiled model, after all that its schema has. Only cursors run the one for `find`. */
export function addLastModelHook(model: AnyModel, event: 'aggregate' | 'find' | 'bulkWrite', hook: Hook): void {
  addLast(internalsOf(model).hooks, event, { fn: hook });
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
