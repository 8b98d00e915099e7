import { elementsOf } from '../adapter/documents';
import type { Container, Field } from '../schema/fields';
import type { SchemaPath } from '../schema/schema-paths';
import { variantOf } from '../schema/variants';
import { isMap, isPlainObject } from './kinds';
import { readPath } from './read-path';

/** The array indexes and Map keys passed on the way to a value, outermost first. Copy it to keep it. */
export type Positions = readonly (number | string)[];

type Visit<Value> = (value: Value, positions: Positions) => void;

function visitInside(
  value: unknown,
  containers: readonly Container[],
  depth: number,
  positions: (number | string)[],
  visit: Visit<unknown>,
): void {
  const container = containers[depth];
  if (container === undefined) return visit(value, positions);
  if (container === 'array') {
    // Mongoose reads a lone stored value as an array of one.
    const elements = Array.isArray(value) ? elementsOf(value) : value == null ? [] : [value];
    for (let index = 0; index < elements.length; index++) {
      positions.push(index);
      visitInside(elements[index], containers, depth + 1, positions, visit);
      positions.pop();
    }
    return;
  }
  let entries: Iterable<[string, unknown]> = [];
  if (isMap(value)) entries = Map.prototype.entries.call(value);
  else if (isPlainObject(value)) entries = Object.entries(value);
  for (const [position, inner] of entries) {
    positions.push(position);
    visitInside(inner, containers, depth + 1, positions, visit);
    positions.pop();
  }
}

/** Calls `visit` with each value of a field in one holder, inside all of the field's arrays and Maps. */
export function visitLeaves(holder: object, field: Field, visit: Visit<unknown>): void {
  visitInside(readPath(holder, field.keys), field.containers, 0, [], visit);
}

function visitHoldersFrom(
  root: object,
  schemaPath: SchemaPath,
  positions: (number | string)[],
  visit: Visit<object>,
): void {
  const { parent } = schemaPath;
  if (!parent) return visit(root, positions);
  const { keys, containers, variants } = parent.field;
  visitHoldersFrom(root, parent, positions, (outer) =>
    visitInside(readPath(outer, keys), containers, 0, positions, (holder) => {
      if (typeof holder !== 'object' || holder === null || Array.isArray(holder)) return;
      if (variantOf(variants, holder)?.schema === schemaPath.field.schema) visit(holder, positions);
    }),
  );
}

/**
 * Calls `visit` with each object in `root` that the schema path's field belongs to: `root` itself, or subdocuments.
 * `root` is hydrated or plain. A subdocument of another embedded discriminator is passed over.
 */
export function visitHolders(root: object, schemaPath: SchemaPath, visit: Visit<object>): void {
  visitHoldersFrom(root, schemaPath, [], visit);
}

/** The path of one holder's field, or with further positions of one value, such as `lines.2.product`. */
export function pathAt(schemaPath: SchemaPath, positions: Positions): string {
  const rest = [...positions];
  const pathOf = ({ parent, field }: SchemaPath): string =>
    [...(parent ? [pathOf(parent)] : []), field.path, ...rest.splice(0, field.containers.length)].join('.');
  return pathOf(schemaPath);
}
