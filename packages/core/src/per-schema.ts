import type { AnyModel, AnySchema } from './types';

const caches: WeakMap<AnySchema, unknown>[] = [];

/** A place for what is derived from a schema. `recompileSchema()` empties it of the schemas in that model. */
export function schemaCache<Value>(): WeakMap<AnySchema, Value> {
  const cache = new WeakMap<AnySchema, Value>();
  caches.push(cache);
  return cache;
}

export function forgetSchemas(schemas: readonly AnySchema[]): void {
  for (const cache of caches) for (const schema of schemas) cache.delete(schema);
}

/**
 * Remembers what `compute` gives for a model's schema, until the schema gains or loses a path or is recompiled.
 * Models on several connections share a schema, so the result must hold nothing of a connection, nor the model.
 */
export function perSchema<Result>(compute: (model: AnyModel) => Result): (model: AnyModel) => Result {
  const results = schemaCache<{ paths: number; result: Result }>();
  return (model) => {
    const { schema } = model;
    const paths = Object.keys(schema.paths).length + Object.keys(schema.virtuals).length;
    let known = results.get(schema);
    if (known?.paths !== paths) results.set(schema, (known = { paths, result: compute(model) }));
    return known.result;
  };
}
