/** A field that holds the id of a document of `target`. */
export function ref<Target extends string | object, Options extends object = object>(
  target: Target,
  options?: Options,
): { type: 'ObjectId'; ref: Target } {
  return { type: 'ObjectId', ...options, ref: target };
}
