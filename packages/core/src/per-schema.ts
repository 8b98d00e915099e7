import type { AnyModel, AnySchema } from './types';

/**
 * Remembers what `compute` gives for a model's schema, until the schema gains or loses a path.
 * Models on several connections share a schema, so the result must hold nothing of a connection, nor the model.
 */
export function perSchema<Result>(compute: (model: AnyModel) => Result): (model: AnyModel) => Result {
  const results = new WeakMap<AnySchema, { paths: number; result: Result }>();
  return (model) => {
    const { schema } = model;
    const paths = Object.keys(schema.paths).length + Object.keys(schema.virtuals).length;
    let known = results.get(schema);
    if (known?.paths !== paths) results.set(schema, (known = { paths, result: compute(model) }));
    return known.result;
  };
}
