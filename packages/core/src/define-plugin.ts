import { addHook, hasPreHook, hooksOf } from './adapter/hooks';
import { show } from './errors/wording';
import type { AnyModel, AnySchema, Fields } from './types';
import { isPlainObject } from './values/kinds';
import { wrapMember } from './wrap-member';

/** Mistakes in applying any plugin. Each package raises them as its own error class. */
export type SetupCode = 'NOT_A_SCHEMA' | 'UNSUPPORTED_MONGOOSE';

export interface PluginDefinition {
  /** The package's short name, such as `soft-delete`. */
  readonly name: string;
  /** Makes the package's error. */
  error(code: SetupCode, message: string, context: { model?: string | undefined }): Error;
  /**
   * Runs once per schema, child schemas too. A discriminator that has the plugin itself and from its base gets
   * each post hook twice, and each pre hook once if it is the same function both times.
   */
  addHooks(schema: AnySchema): void;
  /** Runs once per compiled model and discriminator, inside the call that compiles it, before indexes are built. */
  attach(model: AnyModel): void;
}

export interface Plugin {
  /** The body of the exported plugin function. */
  apply(schema: unknown, options: unknown): void;
  /** Whether the plugin was applied to a schema, to what it was cloned from, or to its base. */
  isOn(schema: AnySchema): boolean;
  /**
   * The unchecked options of all applications as one object, where the first to give a key wins, so a schema's own
   * options beat global ones. Options that are not an object are returned as given, for the plugin to refuse.
   */
  optionsOf(schema: AnySchema): unknown;
}

const SUPPORTED_VERSION = /^[89]\./;

type Discriminate = (this: AnyModel, name: unknown, schema?: unknown, options?: unknown) => AnyModel;

const isSchema = (value: unknown): value is AnySchema => (value as Fields | null)?.instanceOfSchema === true;

/** How every plugin meets its schemas and models. */
export function definePlugin(definition: PluginDefinition): Plugin {
  // Options ride on a hook that never fires, since hooks follow a schema through every copy and merge.
  const event = `mongoose-suite:${definition.name}`;
  const applications = (schema: AnySchema): unknown[] => hooksOf(schema, 'pre', event).map((options) => options());
  const isOn = (schema: AnySchema): boolean => hasPreHook(schema, event);
  const attached = new WeakSet<AnyModel>();
  let discriminatorsCompiling = 0;

  function refuseVersion(version: string | undefined, model?: string): void {
    if (version === undefined || SUPPORTED_VERSION.test(version)) return;
    const message = `${definition.name} works with Mongoose 8 and 9, and this is ${version}. Install one of those.`;
    throw definition.error('UNSUPPORTED_MONGOOSE', message, { model });
  }

  function onCompiled(model: AnyModel): void {
    // A subclass for another collection inherits its parent's members, and so its wrappers.
    if (discriminatorsCompiling > 0 || attached.has(model) || !Object.hasOwn(model, 'schema')) return;
    if (!isOn(model.schema)) return;
    refuseVersion(model.base.version, model.modelName);
    attached.add(model);
    wrapMember<Discriminate>(model, 'discriminator', coverDiscriminators);
    definition.attach(model);
  }

  /** Mongoose sets a discriminator's statics and prototype again after its `init`, so attaching waits for the end. */
  function coverDiscriminators(inner: Discriminate): Discriminate {
    return function discriminator(name, schema, options) {
      if (isPlainObject(options) && options.mergeHooks === false) {
        const own = isSchema(schema) ? schema : new this.base.Schema(schema as Fields);
        schema = options.clone === false ? own : own.clone();
        for (const given of applications(this.schema)) apply(schema, given);
      }
      let model: AnyModel;
      discriminatorsCompiling++;
      try {
        model = inner.call(this, name, schema, options);
      } finally {
        discriminatorsCompiling--;
      }
      onCompiled(model);
      return model;
    };
  }

  /**
   * The `init` event is lost when Mongoose copies a schema from another instance or into `schema.add()`,
   * and a static is lost to `schema.statics = {...}`, so both watch for the model.
   */
  function watchForModels(schema: AnySchema): void {
    if (schema.listeners('init').includes(onCompiled)) return;
    schema.setMaxListeners(schema.getMaxListeners() && schema.getMaxListeners() + 1);
    schema.on('init', onCompiled);
    const statics = schema.statics as Record<string, ((this: AnyModel, ...args: unknown[]) => unknown) | undefined>;
    const inner = statics.init;
    statics.init = function init(...args) {
      onCompiled(this);
      return Reflect.apply(inner ?? (Object.getPrototypeOf(compiledClassOf(this)) as AnyModel).init, this, args);
    };
  }

  function apply(schema: unknown, options: unknown): void {
    if (!isSchema(schema)) {
      const message = `${definition.name} was given ${show(schema)}, not a schema. Pass it to schema.plugin() uncalled.`;
      throw definition.error('NOT_A_SCHEMA', message, {});
    }
    // Mongoose 7 compiles a model in a way that would leave a later error uncaught.
    refuseVersion((schema as { base?: { version?: string } }).base?.version);
    const isFirst = !isOn(schema);
    const given = isPlainObject(options) ? { ...options } : options;
    addHook(schema, 'pre', event, () => given);
    if (isFirst) definition.addHooks(schema);
    watchForModels(schema);
  }

  function optionsOf(schema: AnySchema): unknown {
    const given = applications(schema).filter((options) => options != null);
    if (given.length === 0) return {};
    if (!given.every(isPlainObject)) return given.find((options) => !isPlainObject(options));
    const entries = given.flatMap((options) => Object.entries(options)).filter(([, value]) => value !== undefined);
    const merged = new Map(entries);
    for (const [key, value] of entries.reverse()) merged.set(key, value);
    return Object.fromEntries(merged);
  }

  return { apply, isOn, optionsOf };
}

/** The topmost class above a model that was itself compiled: what it inherits is free of these plugins. */
function compiledClassOf(model: AnyModel): AnyModel {
  const parent = Object.getPrototypeOf(model) as AnyModel;
  return parent.schema ? compiledClassOf(parent) : model;
}
