import { exposeLatePath } from '@mongoose-suite/core/adapter/late-paths';
import type { AnyModel, AnySchema, Fields } from '@mongoose-suite/core/types';
import { errors } from './errors';
import type { FieldNames } from './options';

const TYPES = { flag: 'Boolean', at: 'Date', by: 'ObjectId', deletion: 'ObjectId' } as const;
const ROLES = Object.keys(TYPES) as (keyof FieldNames)[];

/** What a schema has at a path, in words; `undefined` where the path is free. */
function occupantOf(schema: AnySchema, path: string): string | undefined {
  if (Object.hasOwn(schema.paths, path)) return schema.paths[path]!.instance;
  const kind = schema.pathType(path);
  if (kind === 'nested') return 'a nested object';
  if (kind === 'virtual') return 'a virtual';
  const outer = path.includes('.') && Object.keys(schema.paths).find((other) => path.startsWith(`${other}.`));
  return outer ? `${schema.paths[outer]!.instance} at '${outer}'` : undefined;
}

/** Checks the stored fields that the schema declares itself, and adds the others. */
export function addStoredPaths(model: AnyModel, fields: FieldNames): void {
  const { schema } = model;
  const missing = ROLES.filter((role) => {
    const path = fields[role];
    const found = occupantOf(schema, path);
    if (found === undefined) return true;
    const fits =
      role === 'by' ? Object.hasOwn(schema.paths, path) || found === 'a nested object' : found === TYPES[role];
    if (fits) return false;
    throw errors.invalidField({ model: model.modelName, path }, role, found, role === 'by' ? 'a path' : TYPES[role]);
  });
  const typeKey = schema.options.typeKey ?? 'type';
  for (const role of missing) {
    const definition: Fields = {};
    definition[typeKey] = TYPES[role];
    if (role === 'flag') definition.default = false;
    schema.path(fields[role], definition);
    exposeLatePath(model, fields[role]);
  }
}
