import type { AnyModel } from '../types';
import type { Hook } from './hooks';

interface Middleware {
  _pres: Map<string, { fn: Hook }[]>;
  pre(event: string, options: object, hook: Hook): unknown;
}

interface ModelInternals {
  _middleware: Middleware;
  prototype: { $__middleware?: Middleware };
  schema: { s: { hooks: Middleware } };
}

/** Adds a document pre hook to a model that is compiled already, so that it runs after all of the user's. */
export function addLastDocumentHook(model: AnyModel, event: 'validate' | 'save', hook: Hook): void {
  const { prototype, _middleware, schema } = model as unknown as ModelInternals;
  // Documents run a copy of the hooks, which Mongoose 9 keeps on the prototype. `bulkSave` runs the schema's own.
  for (const middleware of [prototype.$__middleware ?? _middleware, schema.s.hooks]) {
    if (middleware._pres.get(event)?.at(-1)?.fn === hook) continue;
    middleware.pre(event, { document: true, query: false }, hook);
  }
}
