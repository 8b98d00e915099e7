import { hasGlobalPlugins } from '../adapter/schemas';
import type { AnyModel, AnySchema } from '../types';
import { PROTOCOL } from './applications';
import { attachAll } from './attach-all';

const WATCHER = Symbol.for(`${PROTOCOL}:watcher`);

type Init = ((this: AnyModel, ...args: unknown[]) => unknown) & { [WATCHER]?: boolean };

type Statics = Record<string, Init | undefined>;

/** The topmost class above a model that was itself compiled: what it inherits is free of these plugins. */
function compiledClassOf(model: AnyModel): AnyModel {
  const parent = Object.getPrototypeOf(model) as AnyModel;
  return parent.schema ? compiledClassOf(parent) : model;
}

function initOver(inner: Init | undefined): Init {
  const init: Init = function (...args) {
    attachAll(this);
    return Reflect.apply(inner ?? (Object.getPrototypeOf(compiledClassOf(this)) as AnyModel).init, this, args);
  };
  return Object.assign(init, { [WATCHER]: true });
}

const overStockInit = initOver(undefined);

function watching(init: Init | undefined): Init {
  if (!init) return overStockInit;
  return init[WATCHER] ? init : initOver(init);
}

/** The user's own `init` may come later, and need not call Mongoose's, which emits the event. */
function keepWatching(statics: Statics): void {
  let init = watching(statics.init);
  Object.defineProperty(statics, 'init', {
    configurable: true,
    enumerable: true,
    get: () => init,
    set: (own: Init) => void (init = watching(own)),
  });
}

/**
 * The `init` event is lost when Mongoose copies a schema from another instance or into `schema.add()`,
 * and a static is lost to `schema.statics = {...}`, so both watch for the model.
 */
export function watchForModels(schema: AnySchema, isListening: boolean): void {
  const statics = schema.statics as Statics;
  if (hasGlobalPlugins(schema)) statics.init = watching(statics.init);
  else keepWatching(statics);
  if (isListening) return;
  schema.setMaxListeners(schema.getMaxListeners() && schema.getMaxListeners() + 1);
  schema.on('init', attachAll);
}
