import type { SchemaType } from 'mongoose';
import { subdocumentClassOf } from '../adapter/schemas';
import { variantsOf } from './variants';
import type { AnySchema, Fields } from '../types';
import { isPlainObject } from '../values/kinds';

/** Most models under a global plugin declare nothing, so this cheap scan spares them the full walk of their fields. */
export interface SchemaSummary {
  /** The schema, then all that are embedded in it at any depth. */
  readonly schemas: readonly AnySchema[];
  /** The name of each option that is written on a path, an element or a virtual of theirs. */
  readonly options: readonly string[];
}

function addNames(names: string[], options: object | undefined): void {
  if (options) for (const name of Object.keys(options)) if (!names.includes(name)) names.push(name);
}

export function summaryOf(root: AnySchema): SchemaSummary {
  const schemas = [root];
  const options: string[] = [];
  for (const schema of schemas) {
    const typeKey = schema.options.typeKey ?? 'type';
    for (const virtual of Object.values(schema.virtuals as Record<string, { options?: object }>)) {
      addNames(options, virtual.options);
    }
    for (const outermost of Object.values<SchemaType>(schema.paths)) {
      let type: SchemaType | undefined = outermost;
      for (; typeof type?.getEmbeddedSchemaType === 'function'; type = type.getEmbeddedSchemaType()) {
        addNames(options, type.options);
        let element: unknown = (type.options as Fields | undefined)?.[typeKey];
        while (Array.isArray(element)) element = element[0];
        if (isPlainObject(element)) addNames(options, element);
        const base = subdocumentClassOf(type);
        if (!base) continue;
        for (const variant of variantsOf(base)) if (!schemas.includes(variant.schema)) schemas.push(variant.schema);
      }
    }
  }
  return { schemas, options };
}
