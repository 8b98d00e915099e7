import type { AnySchema } from '../types';
import { isPlainObject } from '../values/kinds';

/** Looks through the arrays and the `type` or `of` keys that wrap an element's options. */
function definitionHas(definition: unknown, key: string, typeKey: string): boolean {
  if (Array.isArray(definition)) return definitionHas(definition[0], key, typeKey);
  return isPlainObject(definition) && optionsHave(definition, key, typeKey);
}

function optionsHave(options: Record<string, unknown> | undefined, key: string, typeKey: string): boolean {
  if (!options) return false;
  return (
    options[key] != null || definitionHas(options[typeKey], key, typeKey) || definitionHas(options.of, key, typeKey)
  );
}

/**
 * Whether an option is written on a path or virtual of a schema, or of one inside it. It builds nothing, so a plugin
 * that is applied globally can ask it for each model that is compiled, and call `searchSchema` for the few that say yes.
 */
export function mentionsOption(root: AnySchema, key: string): boolean {
  const schemas = new Set([root]);
  for (const schema of schemas) {
    const typeKey = (schema.get('typeKey') as string | undefined) ?? 'type';
    for (const fields of [schema.paths, schema.virtuals] as Record<string, { options?: Record<string, unknown> }>[]) {
      for (const path in fields) if (optionsHave(fields[path]!.options, key, typeKey)) return true;
    }
    for (const child of schema.childSchemas) schemas.add(child.schema);
    for (const variant of Object.values(schema.discriminators ?? {})) schemas.add(variant);
  }
  return false;
}
