/** A method whose wrapper passes its arguments on. */
export type Member<This, Result = Promise<unknown>> = (this: This, ...args: unknown[]) => Result;

/** Test stubs, tracers and caches patch Mongoose's own classes at any time, so the method is looked up at each call. */
function inheritedBy(owner: object, name: string): Member<unknown, unknown> {
  return function inherited(...args) {
    return (Object.getPrototypeOf(owner) as Record<string, Member<unknown>>)[name]!.apply(this, args);
  };
}

/**
 * Replaces a method of a compiled model, or of its own prototype, with one built on the method that was there.
 * Plugins stack in the order they wrap, over a user's own static or method. Where a schema has a path of that name,
 * its documents have no such method, and the path is left alone.
 */
export function wrapMember<Method extends (...args: never[]) => unknown>(
  owner: object,
  name: string,
  wrap: (inner: Method) => Method,
): void {
  const own = Object.getOwnPropertyDescriptor(owner, name);
  if (own?.get) return;
  const wrapper = wrap((own ? own.value : inheritedBy(owner, name)) as Method);
  // Each model is a new shape to V8, and `owner[name]` would build an inline cache for it that is never used again.
  // The assignment is there to throw where the member cannot be replaced.
  if (!Reflect.set(owner, name, wrapper)) (owner as Record<string, Method>)[name] = wrapper;
}
