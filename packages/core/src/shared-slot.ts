/** What `sharedSlot` gives: a WeakMap's methods, so `entryOf` takes it too. */
export interface SharedSlot<Owner extends object, Value> {
  get(owner: Owner): Value | undefined;
  has(owner: Owner): boolean;
  set(owner: Owner, value: Value): void;
  delete(owner: Owner): void;
}

/**
 * Stands in for a module's WeakMap where every copy of a package has to see the same value: bundlers and hot reload
 * evaluate a package more than once, and an app can mix releases. The value is a hidden property of its owner, and is
 * neither inherited nor cloned. Other releases read it, so a change to its shape needs a new `format`.
 */
export function sharedSlot<Owner extends object, Value>(name: string, format: number): SharedSlot<Owner, Value> {
  const key = Symbol.for(`mongoose-suite:${name}:${format}`);
  return {
    get: (owner) => (Object.hasOwn(owner, key) ? (Reflect.get(owner, key) as Value) : undefined),
    has: (owner) => Object.hasOwn(owner, key),
    set: (owner, value) => void Object.defineProperty(owner, key, { value, configurable: true, writable: true }),
    delete: (owner) => void Reflect.deleteProperty(owner, key),
  };
}
