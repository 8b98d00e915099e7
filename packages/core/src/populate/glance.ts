import type { SchemaType } from 'mongoose';
import { subdocumentClassOf } from '../adapter/schemas';
import { variantsOf } from '../schema/variants';
import type { AnySchema } from '../types';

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
