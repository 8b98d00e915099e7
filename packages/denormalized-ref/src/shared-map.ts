import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import { entryOf } from '@mongoose-suite/core/values/groups';

/**
 * A WeakMap that every copy of the package has, since `targetOf` may come from another copy than the one that loaded.
 * A lean copy leads to no model that could keep it, and a hidden property on each copy takes a third more heap.
 */
export function sharedMap<Value>(name: string): WeakMap<object, Value> {
  return entryOf(
    sharedSlot<object, WeakMap<object, Value>>(`denormalized-ref-${name}`, 1),
    process,
    () => new WeakMap(),
  );
}
