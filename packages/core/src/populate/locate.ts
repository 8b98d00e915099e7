import { perSchema } from '../per-schema';
import type { Field } from '../schema/fields';
import { pathsUnder, topPathsOf, valuePathOf, type SchemaPath } from '../schema/schema-paths';
import type { AnyModel, AnySchema } from '../types';
import type { Positions } from '../values/visit';

/** Where a populated path leads. Unlike `pathsAt`, it also finds room for a path that the schema lacks. */
export interface Location {
  /** For a plain nested object or an unknown path, a made-up path of the schema that would hold it. */
  readonly schemaPath: SchemaPath;
  readonly isDeclared: boolean;
  /** For each array and Map on the way: the index or key that the path names, or `undefined` for all. */
  readonly only: readonly (string | undefined)[];
}

const topOf = perSchema((model) => topPathsOf(model.schema));

function undeclared(schema: AnySchema, parent: SchemaPath | undefined, keys: readonly string[]): SchemaPath {
  const path = keys.join('.');
  const field: Field = {
    schema,
    path,
    keys,
    containers: [],
    type: undefined,
    leaf: undefined,
    options: {},
    variants: [],
  };
  return { path: parent ? `${valuePathOf(parent)}.${path}` : path, field, parent };
}

function locateAmong(
  schemaPaths: readonly SchemaPath[],
  schema: AnySchema,
  keys: readonly string[],
  parent: SchemaPath | undefined,
  outer: Location['only'],
): Location[] {
  const schemaPath = schemaPaths.find(
    ({ field }) => field.schema === schema && field.keys.every((key, at) => key === keys[at]),
  );
  if (!schemaPath) return [{ schemaPath: undeclared(schema, parent, keys), isDeclared: false, only: outer }];
  let used = schemaPath.field.keys.length;
  const only = [...outer];
  for (const container of schemaPath.field.containers) {
    const key = keys[used];
    const isPosition = key !== undefined && (container === 'map' || /^\d+$/.test(key));
    only.push(isPosition && key !== '$*' ? key : undefined);
    if (isPosition) used++;
  }
  if (used === keys.length) return [{ schemaPath, isDeclared: true, only }];
  return schemaPath.field.variants.flatMap((variant) =>
    locateAmong(pathsUnder(schemaPath), variant.schema, keys.slice(used), schemaPath, only),
  );
}

/** The locations of a path: one per embedded discriminator, and none if it goes on past a plain value. */
export function locate(model: AnyModel, path: string): Location[] {
  return locateAmong(topOf(model), model.schema, path.split('.'), undefined, []);
}

/** Whether a visited value is among those that a location names. */
export function isAmong({ only }: Location, positions: Positions): boolean {
  for (let index = 0; index < positions.length; index++) {
    if (only[index] !== undefined && only[index] !== String(positions[index])) return false;
  }
  return true;
}
