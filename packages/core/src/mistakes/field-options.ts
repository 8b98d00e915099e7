import { hasPlugin } from '../attach/applications';
import { distance } from '../errors/wording';
import { PLUGINS } from '../plugins';
import { baseOf } from '../schema/base-model';
import type { SchemaSummary } from '../schema/summary';
import { routeOf, walkSchema, type SchemaPath } from '../schema/schema-paths';
import type { AnyModel } from '../types';
import { entryOf } from '../values/groups';
import { isPlainObject } from '../values/kinds';
import { hasMongooseAutopopulate } from './replaced-plugins';
import type { Warn } from './warn';

const PLUGIN_BY_OPTION = new Map(
  Object.entries(PLUGINS).flatMap(([plugin, { options }]) => options.map((option) => [option, plugin])),
);

/** Other libraries have options such as `reference` and `lookup`, which are two edits from ours. */
function isNearly(given: string, ours: string): boolean {
  const [from, to] = [given.toLowerCase().replace(/[-_]/g, ''), ours.toLowerCase()];
  return distance(from, to) <= (from[0] === to[0] && to.length > 8 ? 2 : 1);
}

const meanings = new Map<string, string | null>();

/** The option of ours that a name is, or nearly is. */
function meaningOf(name: string): string | null {
  return entryOf(meanings, name, () => [...PLUGIN_BY_OPTION.keys()].find((ours) => isNearly(name, ours)) ?? null);
}

function needsPlugin(option: string, { field }: SchemaPath): boolean {
  const value = field.options[option];
  // `'restrict'` is enforced by the model that is referred to.
  if (option === 'onSoftDelete') return value === 'cascade';
  if (option === 'rollup') return isPlainObject(value) && 'ref' in value;
  return Boolean(value);
}

/** A discriminator has its base's paths too, and the base has been warned of those. */
function ownPathsOf(model: AnyModel): SchemaPath[] {
  const base = baseOf(model);
  const isChecked = base !== model && Object.keys(PLUGINS).some((plugin) => hasPlugin(base.schema, plugin));
  const inherited = new Set(isChecked ? walkSchema(base.schema).map(({ path }) => path) : []);
  return walkSchema(model.schema).filter(({ path }) => !inherited.has(path));
}

function checkOption(model: AnyModel, name: string, ours: string, warn: Warn): void {
  const plugin = PLUGIN_BY_OPTION.get(ours)!;
  if (name === ours && hasPlugin(model.schema, plugin)) return;
  for (const schemaPath of ownPathsOf(model)) {
    if (schemaPath.field.options[name] === undefined) continue;
    const at = { model: model.modelName, path: schemaPath.path };
    if (name !== ours) {
      warn('UNKNOWN_FIELD_OPTION', `no plugin reads the field option '${name}'. Did you mean '${ours}'?`, at);
      continue;
    }
    const isServed =
      name === 'autopopulate' && routeOf(schemaPath).some(({ field }) => hasMongooseAutopopulate(field.schema));
    if (isServed || !needsPlugin(name, schemaPath)) continue;
    const fix = `Call schema.plugin(${PLUGINS[plugin]!.exported}) on the model's own schema, before model().`;
    warn(
      'PLUGIN_NOT_APPLIED',
      `the field option '${name}' needs the ${plugin} plugin, which this model lacks. ${fix}`,
      at,
    );
  }
}

/** Mongoose accepts any field option in silence, so a misspelt one, or one whose plugin is missing, does nothing. */
export function checkFieldOptions(model: AnyModel, summary: SchemaSummary, warn: Warn): void {
  for (const name of summary.options) {
    const ours = meaningOf(name);
    if (ours) checkOption(model, name, ours, warn);
  }
}
