import type { AnySchema } from '../types';
import { fieldsOf, type Field } from './fields';

/** A field as reached from the top document. Under embedded discriminators, each variant has its own schema path. */
export interface SchemaPath {
  /** As `populate()` names it: `lines.product`, `desks.$*.user`. It never ends in `$*`. */
  readonly path: string;
  readonly field: Field;
  /** The schema path whose subdocuments hold the field; `undefined` on the top document. */
  readonly parent: SchemaPath | undefined;
}

const children = new WeakMap<SchemaPath, SchemaPath[]>();

/** The path that a schema path's values go by: its own, with a `$*` for each Map. */
export function valuePathOf({ path, field }: SchemaPath): string {
  return field.containers.reduce((inside, container) => (container === 'map' ? `${inside}.$*` : inside), path);
}

/** The schema paths on the top document. */
export function topPathsOf(schema: AnySchema): SchemaPath[] {
  return fieldsOf(schema).map((field) => ({ path: field.path, field, parent: undefined }));
}

/** The schema paths in a schema path's subdocuments. They are made on demand, so a self-containing schema goes on for ever. */
export function pathsUnder(parent: SchemaPath): SchemaPath[] {
  let paths = children.get(parent);
  if (!paths) {
    const prefix = valuePathOf(parent);
    const fields = parent.field.variants.flatMap(({ schema }) => fieldsOf(schema));
    paths = fields.map((field) => ({ path: `${prefix}.${field.path}`, field, parent }));
    children.set(parent, paths);
  }
  return paths;
}

/** The schema paths from the top document down to this one. */
export function routeOf(schemaPath: SchemaPath): SchemaPath[] {
  return schemaPath.parent ? [...routeOf(schemaPath.parent), schemaPath] : [schemaPath];
}

/** Whether a schema path's subdocuments have the schema of something that holds them. */
export function repeats(schemaPath: SchemaPath): boolean {
  const { variants } = schemaPath.field;
  return (
    variants.length > 0 && routeOf(schemaPath).some(({ field }) => variants.some((v) => v.schema === field.schema))
  );
}

/** Every schema path of a schema, outer before inner. It lists a schema path that `repeats`, and nothing under it. */
export function walkSchema(schema: AnySchema): SchemaPath[] {
  const withInner = (schemaPath: SchemaPath): SchemaPath[] =>
    schemaPath.field.variants.length === 0 || repeats(schemaPath)
      ? [schemaPath]
      : [schemaPath, ...pathsUnder(schemaPath).flatMap(withInner)];
  return topPathsOf(schema).flatMap(withInner);
}

/**
 * The schema paths among or under `paths` that a path names, at any depth of a self-containing schema.
 * The path may hold array indexes, positional operators, Map keys or `$*`. Embedded discriminators give several.
 */
export function pathsAt(paths: readonly SchemaPath[], path: string): SchemaPath[] {
  return matching(paths, path.split('.'));
}

/** Whether a key of a path is an array index or a positional operator. */
export const isArrayPosition = (key: string | undefined): boolean =>
  key !== undefined && /^(\d+|\$|\$\[.*\])$/.test(key);

function matching(paths: readonly SchemaPath[], keys: readonly string[]): SchemaPath[] {
  return paths.flatMap((schemaPath) => {
    if (!schemaPath.field.keys.every((key, index) => key === keys[index])) return [];
    let used = schemaPath.field.keys.length;
    for (const container of schemaPath.field.containers) {
      if (container === 'map' || isArrayPosition(keys[used])) used++;
    }
    return used >= keys.length ? [schemaPath] : matching(pathsUnder(schemaPath), keys.slice(used));
  });
}
