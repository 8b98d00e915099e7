import { requireSupport, type Refuse } from './adapter/check/support';
import { mongooseOf } from './adapter/schemas';
import { applicationsOn, setApplications, type Applicant } from './attach/applications';
import { servingCopyOf } from './attach/serving-copy';
import { watchForModels } from './attach/watch-for-models';
import type { ErrorContext, PluginError } from './errors/plugin-error';
import { warnOnce } from './errors/warn-once';
import { show } from './errors/wording';
import { checkFieldOptions } from './mistakes/field-options';
import { bringsOptions, checkNotCompiled } from './mistakes/late-plugin';
import { checkReplacedPlugin } from './mistakes/replaced-plugins';
import type { Warn } from './mistakes/warn';
import { forgetSchemas } from './per-schema';
import type { SchemaSummary } from './schema/summary';
import type { AnyModel, AnySchema } from './types';
import { isPlainObject, isSchema } from './values/kinds';

/** Mistakes in applying any plugin. Each package raises them as its own error class. */
export type SetupCode = 'NOT_A_SCHEMA' | 'UNSUPPORTED_MONGOOSE';

export interface PluginDefinition {
  /** The package's short name, such as `soft-delete`. */
  readonly name: string;
  /** Makes the package's error. */
  error(code: SetupCode, message: string, context: ErrorContext): PluginError<string>;
  /**
   * Runs once per schema, child schemas too. A discriminator that has the plugin itself and from its base gets
   * each post hook twice, and each pre hook once if it is the same function both times.
   */
  addHooks?(schema: AnySchema): void;
  /** Runs once per compiled model and discriminator, inside the call that compiles it, before indexes are built. */
  attach(model: AnyModel, summary: SchemaSummary): void;
  /** Runs after `recompileSchema()`, when nothing is remembered of the model's schemas any more. */
  refresh?(model: AnyModel, summary: SchemaSummary): void;
}

export interface Plugin {
  /** The body of the exported plugin function. */
  apply(schema: unknown, options: unknown): void;
  /**
   * The unchecked options of all applications as one object, where the first to give a key wins, so a schema's own
   * options beat global ones. Options that are not an object are returned as given, for the plugin to refuse.
   */
  optionsOf(schema: AnySchema): unknown;
}

/** What `optionsOf` gives where no application had options. */
export const NO_OPTIONS = Object.freeze({});

/** How every plugin meets its schemas and models. */
export function definePlugin(definition: PluginDefinition): Plugin {
  const { name } = definition;
  const applicant: Applicant = { name, holds: 0, apply, attach, refresh };

  const refuse: Refuse = (reason, model) => definition.error('UNSUPPORTED_MONGOOSE', `${name} ${reason}`, { model });
  // A warning is never thrown, so its code is not among those of the package's errors.
  const warn: Warn = (code, message, at) => warnOnce(definition.error(code as SetupCode, message, at));

  function attach(model: AnyModel, summary: SchemaSummary): void {
    requireSupport(model.base, refuse, model);
    checkFieldOptions(model, summary, warn);
    checkReplacedPlugin(name, model, warn);
    definition.attach(model, summary);
  }

  function refresh(model: AnyModel, summary: SchemaSummary): void {
    forgetSchemas(summary.schemas);
    checkFieldOptions(model, summary, warn);
    definition.refresh?.(model, summary);
  }

  function apply(schema: unknown, options: unknown): void {
    if (!isSchema(schema)) {
      const message = `${name} was given ${show(schema)}, not a schema. Pass it to schema.plugin() uncalled.`;
      throw definition.error('NOT_A_SCHEMA', message, {});
    }
    // Mongoose 7 compiles a model in a way that would leave a later error uncaught.
    const mongoose = mongooseOf(schema);
    if (mongoose) requireSupport(mongoose, refuse);
    const earlier = applicationsOn(schema);
    const given = isPlainObject(options) ? { ...options } : options;
    const first = earlier.find(({ plugin }) => plugin.name === name)?.plugin;
    const serving = first ?? servingCopyOf(applicant, schema);
    if (!first && serving !== applicant) return serving.apply(schema, options);
    setApplications(schema, [...earlier, { plugin: serving, schema, options: given }]);
    if (!first || bringsOptions(name, given, earlier)) checkNotCompiled(name, schema, warn);
    if (!first) definition.addHooks?.(schema);
    watchForModels(schema, earlier.at(-1)?.schema === schema);
  }

  function optionsOf(schema: AnySchema): unknown {
    const applications = applicationsOn(schema).filter(
      ({ plugin, options }) => plugin.name === name && options != null,
    );
    if (applications.length === 0) return NO_OPTIONS;
    const given = applications.map(({ options }) => options);
    if (!given.every(isPlainObject)) return given.find((options) => !isPlainObject(options));
    const entries = given.flatMap((options) => Object.entries(options)).filter(([, value]) => value !== undefined);
    const merged = new Map(entries);
    for (const [key, value] of entries.reverse()) merged.set(key, value);
    return Object.fromEntries(merged);
  }

  return { apply, optionsOf };
}
