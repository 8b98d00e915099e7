import type { SchemaType } from 'mongoose';
import { subdocumentClassOf, type SubdocumentClass } from '../adapter/schemas';
import type { AnySchema, Fields } from '../types';
import { isPlainObject } from '../values/kinds';
import { variantsOf } from './variants';

export type Container = 'array' | 'map';

/** One path or virtual of one schema. */
export interface Field {
  readonly schema: AnySchema;
  /** Relative to the schema; dotted under plain nested objects. */
  readonly path: string;
  readonly keys: readonly string[];
  /** The arrays and Maps between the path and its values, outermost first. */
  readonly containers: readonly Container[];
  /** The type at the path; `undefined` for a virtual. */
  readonly type: SchemaType | undefined;
  /** The type of each value inside the containers; `undefined` for a virtual. */
  readonly leaf: SchemaType | undefined;
  /** What is declared on the path and on its elements, as one object. The outermost wins. */
  readonly options: Readonly<Fields>;
  /** Where the values are subdocuments: their class, then those of its discriminators. Otherwise empty. */
  readonly variants: readonly SubdocumentClass[];
}

function addOptions(options: Fields, declared: object | undefined): void {
  for (const [key, value] of Object.entries(declared ?? {})) {
    if (options[key] === undefined && key !== '__proto__') options[key] = value;
  }
}

/** Mongoose does not copy the options of `[{ type: schema, ref }]` or `[[{ type, ref }]]` onto every element type. */
function addElementOptions(options: Fields, type: SchemaType, typeKey: string): void {
  let element: unknown = (type.options as Fields | undefined)?.[typeKey];
  if (!Array.isArray(element)) return;
  while (Array.isArray(element)) element = element[0];
  if (!isPlainObject(element) || element[typeKey] === undefined) return;
  const inner = element[typeKey];
  const isPathNamedType = isPlainObject(inner) && inner[typeKey] !== undefined;
  if (!isPathNamedType) addOptions(options, element);
}

function fieldOf(schema: AnySchema, path: string, type: SchemaType): Field {
  const typeKey = (schema.get('typeKey') as string | undefined) ?? 'type';
  const containers: Container[] = [];
  const options: Fields = {};
  let leaf = type;
  let base: SubdocumentClass | undefined;
  for (;;) {
    addOptions(options, leaf.options);
    addElementOptions(options, leaf, typeKey);
    base ??= subdocumentClassOf(leaf);
    const inner = leaf.getEmbeddedSchemaType() as SchemaType | undefined;
    if (leaf.instance !== 'Array' && leaf.instance !== 'Map' && !(inner && base)) break;
    containers.push(leaf.instance === 'Map' ? 'map' : 'array');
    if (typeof inner?.getEmbeddedSchemaType !== 'function') break;
    leaf = inner;
  }
  const variants = base ? variantsOf(base) : [];
  return { schema, path, keys: path.split('.'), containers, type, leaf, options, variants };
}

/** The paths and virtuals that a schema has now, not those of its subdocuments. */
export function fieldsOf(schema: AnySchema): Field[] {
  const fields: Field[] = [];
  for (const [path, type] of Object.entries<SchemaType>(schema.paths)) {
    if (!path.includes('.$*')) fields.push(fieldOf(schema, path, type));
  }
  for (const [path, virtual] of Object.entries(schema.virtuals as Record<string, { options?: object }>)) {
    const keys = path.split('.');
    // Mongoose copies a virtual named `lines.product` into the schema of `lines`, where it is found again.
    if (fields.some((field) => field.variants.length > 0 && path.startsWith(`${field.path}.`))) continue;
    const options = { ...virtual.options };
    fields.push({ schema, path, keys, containers: [], type: undefined, leaf: undefined, options, variants: [] });
  }
  return fields;
}
