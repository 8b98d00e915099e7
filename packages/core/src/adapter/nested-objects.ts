import type { Document } from 'mongoose';
import type { Fields } from '../types';

const routedByGetter = new WeakMap<object, Map<string, readonly string[]>>();

/** Mongoose calls a nested object's `$set` with the document as `this`. */
function setOnDocument(this: Document & { $__isNested?: boolean }, ...args: unknown[]): unknown {
  const { $set } = this.$__isNested ? (Object.getPrototypeOf(this) as Document) : this;
  return Reflect.apply($set, this, args);
}

function route(nested: Fields, [key, ...rest]: readonly string[]): void {
  if (!Object.hasOwn(nested, '$set')) Object.defineProperty(nested, '$set', { value: setOnDocument });
  if (key !== undefined) route(nested[key] as Fields, rest);
}

/**
 * An assignment such as `post.meta.by = id` runs Mongoose's own `$set`, not the document's, and so would miss its
 * wrappers. This sends it to the document's, for the plain nested objects on the way to one path of a class.
 */
export function routeNestedAssignments(prototype: object, keys: readonly string[]): void {
  const descriptor = keys.length > 1 ? Object.getOwnPropertyDescriptor(prototype, keys[0]!) : undefined;
  if (!descriptor?.get) return;
  const within = keys.slice(1, -1);
  const routed = routedByGetter.get(descriptor.get);
  if (routed) return void routed.set(within.join('.'), within);

  const paths = new Map([[within.join('.'), within]]);
  function get(this: object): unknown {
    const nested = descriptor!.get!.call(this) as Fields | undefined;
    if (typeof nested === 'object' && !Object.hasOwn(nested, '$set'))
      for (const path of paths.values()) route(nested, path);
    return nested;
  }
  routedByGetter.set(get, paths);
  Object.defineProperty(prototype, keys[0]!, { ...descriptor, get });
}
