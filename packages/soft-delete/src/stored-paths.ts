import { exposeLatePath } from '@mongoose-suite/core/adapter/late-paths';
import type { AnyModel, AnySchema, Fields } from '@mongoose-suite/core/types';
import { errors } from './errors';
import type { Options } from './options';

const ROLES = ['flag', 'at', 'by', 'deletion'] as const;
const TYPES = { at: 'Date', by: 'ObjectId', deletion: 'ObjectId' };
const FLAG_TYPES: Record<string, string> = { boolean: 'Boolean', number: 'Number', string: 'String' };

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
export function addStoredPaths(model: AnyModel, { fields, values, strict }: Options): void {
  const { schema } = model;
  const types = { flag: FLAG_TYPES[typeof values.live]!, ...TYPES };
  const missing = ROLES.filter((role) => {
    const path = fields[role];
    if (path === false) return false;
    const found = occupantOf(schema, path);
    if (found === undefined) return true;
    const fits =
      role === 'by'
        ? Object.hasOwn(schema.paths, path) || found === 'a nested object'
        : types[role] === (found === 'Int32' ? 'Number' : found);
    if (fits) return false;
    throw errors.invalidField({ model: model.modelName, path }, role, found, role === 'by' ? 'a path' : types[role]);
  });
  const typeKey = schema.options.typeKey ?? 'type';
  for (const role of missing) {
    const path = fields[role] as string;
    const definition: Fields = {};
    definition[typeKey] = types[role];
    if (role === 'flag') definition.default = values.live;
    schema.path(path, definition);
    exposeLatePath(model, path);
  }
  // Under `strict` the app cannot give a new document its flag, which the schema may require.
  const flag = strict && fields.flag !== false ? schema.paths[fields.flag]! : undefined;
  if (flag && (flag.default as () => unknown)() === undefined) flag.default(values.live);
}
