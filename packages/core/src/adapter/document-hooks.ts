import type { AnyModel, AnySchema } from '../types';
import { addLast, type Hooks } from './compiled-hooks';
import type { Hook } from './hooks';
import { hasGlobalPlugins, mongooseVersionOf } from './schemas';

interface ModelInternals {
  _middleware: Hooks;
  prototype: object;
  schema: { s: { hooks: Hooks } };
}

/** Documents run a copy of the hooks, which Mongoose 9 keeps on the prototype. `bulkSave` runs the schema's own. */
function documentHooksOf(model: AnyModel): Hooks[] {
  const { prototype, _middleware, schema } = model as unknown as ModelInternals;
  return [(Reflect.get(prototype, '$__middleware') as Hooks | undefined) ?? _middleware, schema.s.hooks];
}

/** Adds a document pre hook to a model that is compiled already, so that it runs after all of the user's. */
export function addLastDocumentHook(model: AnyModel, event: 'validate' | 'save', hook: Hook): void {
  const { schema } = model;
  const entry = { fn: hook, document: true, query: false, addedFor: schema };
  for (const middleware of documentHooksOf(model)) {
    const list = middleware._pres.get(event);
    if (list?.at(-1)?.fn === hook) continue;
    // One schema may be compiled for any number of connections.
    const earlier = list?.findIndex(({ fn, addedFor }) => fn === hook && addedFor === schema) ?? -1;
    if (earlier >= 0) list!.splice(earlier, 1);
    addLast(middleware, event, entry);
  }
}

/**
 * Whether `mongoose.plugin()` is what brings a plugin to a schema, on a Mongoose that lets `addFirstDocumentHook` follow.
 * Mongoose 8 decides as it compiles whether documents run hooks for an event at all.
 */
export function canHookLater(schema: AnySchema): boolean {
  return hasGlobalPlugins(schema) && mongooseVersionOf(schema)?.startsWith('9.') === true;
}

/** Adds a document pre hook to a model that is compiled already, before all of the user's, unless it is there. */
export function addFirstDocumentHook(model: AnyModel, event: 'validate', hook: Hook): void {
  const entry = { fn: hook, document: true, query: false };
  for (const { _pres: lists } of documentHooksOf(model)) {
    const list = lists.get(event);
    if (!list) lists.set(event, [entry]);
    else if (!list.some(({ fn }) => fn === hook)) list.unshift(entry);
  }
}

/**
 * Stops running a pre hook for the documents of `doc`'s class, until their model is recompiled. Mongoose 9 validates
 * much faster where there is no hook at all. Mongoose 8 does not, and would not bring the hook back, so there it stays.
 */
export function retireDocumentHook(doc: object, event: 'validate', hook: Hook): void {
  const lists = (doc as { $__middleware?: Hooks }).$__middleware?._pres;
  const others = lists?.get(event)?.filter(({ fn }) => fn !== hook);
  if (others?.length) lists!.set(event, others);
  else lists?.delete(event);
}
