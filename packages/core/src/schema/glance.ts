import type { SchemaType } from 'mongoose';
import { subdocumentClassOf } from '../adapter/schemas';
import { variantsOf } from './variants';
import type { AnySchema, Fields } from '../types';
import { isPlainObject } from '../values/kinds';

/** Tests on a schema's own parts, far cheaper than building its fields. */
export interface Glance {
  schema(schema: AnySchema): boolean;
  type?(type: SchemaType, schema: AnySchema): boolean;
}

/** Whether a schema, or one embedded in it, passes. A global plugin asks this first, to leave most models at once. */
export function showsAtAGlance(root: AnySchema, glance: Glance): boolean {
  const schemas = [root];
  for (const schema of schemas) {
    if (glance.schema(schema)) return true;
    for (const path in schema.paths) {
      let type = schema.paths[path] as SchemaType | undefined;
      for (; typeof type?.getEmbeddedSchemaType === 'function'; type = type.getEmbeddedSchemaType()) {
        if (glance.type?.(type, schema)) return true;
        const base = subdocumentClassOf(type);
        if (!base) continue;
        for (const variant of variantsOf(base)) if (!schemas.includes(variant.schema)) schemas.push(variant.schema);
      }
    }
  }
  return false;
}

/** Whether an option is written on a path, an element or a virtual of a schema, or of one embedded in it. */
export function mentionsOption(root: AnySchema, key: string): boolean {
  const isIn = (options: unknown): boolean => (options as Fields | undefined)?.[key] != null;
  return showsAtAGlance(root, {
    schema: ({ virtuals }) => Object.values(virtuals as Record<string, Fields>).some(({ options }) => isIn(options)),
    type({ options }, schema) {
      let element: unknown = (options as Fields | undefined)?.[schema.options.typeKey ?? 'type'];
      while (Array.isArray(element)) element = element[0];
      return isIn(options) || (isPlainObject(element) && isIn(element));
    },
  });
}
