/**
 * What a `ref` function gives without looking at its document, as `() => Post` does; `undefined` for one that looks.
 * It is asked again at each call of the plugin, since it may read a model that is registered later.
 */
export function fixedRefOf(ref: (this: object, doc: object) => unknown): unknown {
  let hasLooked = false;
  // Whatever is done to a proxy, its handler is first asked for a trap.
  const doc = new Proxy({}, new Proxy({}, { get: () => void (hasLooked = true) }));
  try {
    const target = ref.call(doc, doc);
    return hasLooked ? undefined : target;
  } catch {
    return undefined;
  }
}
