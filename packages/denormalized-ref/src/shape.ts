import { schemaCache } from '@mongoose-suite/core/per-schema';
import type { AnySchema } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';

/** What a copy's schema says of its keys, or of those of a plain nested object in it. */
export interface Shape {
  readonly declared: ReadonlySet<string>;
  /** Plain nested objects, which are merged field by field. Any other value is taken whole from one side. */
  readonly nested: ReadonlyMap<string, Shape>;
  /** Keys whose stored value shows even when the target is preferred. */
  readonly fixed: ReadonlySet<string>;
}

const shapes = schemaCache<Map<string, Shape>>();

function readShape(schema: AnySchema, prefix: string, fixed: readonly string[]): Shape {
  const declared = new Set<string>();
  const nested = new Map<string, Shape>();
  for (const path of Object.keys(schema.paths)) {
    if (!path.startsWith(prefix)) continue;
    const key = path.slice(prefix.length).split('.')[0]!;
    const isNested = !declared.has(key) && !fixed.includes(key) && schema.pathType(prefix + key) === 'nested';
    if (isNested) nested.set(key, readShape(schema, `${prefix}${key}.`, []));
    declared.add(key);
  }
  return { declared, nested, fixed: new Set(fixed) };
}

/** The shape of a schema's subdocuments, or with `path` of the object there. */
export function shapeOf(schema: AnySchema, path = ''): Shape {
  const known = entryOf(shapes, schema, () => new Map());
  return entryOf(known, path, () => {
    const fixed = path ? ['_id'] : ['_id', String(schema.get('discriminatorKey'))];
    return readShape(schema, path && `${path}.`, fixed);
  });
}

/** Whether the target's value shows for a key, given what the copy stores there. */
export function takesTarget(shape: Shape, key: string, stored: unknown, prefersTarget: boolean): boolean {
  return stored === undefined || (prefersTarget && !shape.fixed.has(key));
}
