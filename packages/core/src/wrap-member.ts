/** A method whose wrapper passes its arguments on. */
export type Member<This, Result = Promise<unknown>> = (this: This, ...args: unknown[]) => Result;

/**
 * Replaces a method of a compiled model, or of its own prototype, with one built on the method that was there.
 * Plugins stack in the order they wrap, over a user's own static or method.
 */
export function wrapMember<Method extends (...args: never[]) => unknown>(
  owner: object,
  name: string,
  wrap: (inner: Method) => Method,
): void {
  // Each model is a new shape to V8, and `owner[name]` would build an inline cache for it that is never used again.
  const wrapper = wrap(Reflect.get(owner, name) as Method);
  // The assignment throws where the member cannot be replaced.
  if (!Reflect.set(owner, name, wrapper)) (owner as Record<string, Method>)[name] = wrapper;
}
