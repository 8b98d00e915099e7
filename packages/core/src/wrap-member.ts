/**
 * Replaces a method of a compiled model, or of its own prototype, with one built on the method that was there.
 * Plugins stack in the order they wrap, over a user's own static or method.
 */
export function wrapMember<Method extends (...args: never[]) => unknown>(
  owner: object,
  name: string,
  wrap: (inner: Method) => Method,
): void {
  const members = owner as Record<string, Method>;
  members[name] = wrap(members[name]!);
}
