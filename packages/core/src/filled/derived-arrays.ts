import { isObject } from '../values/kinds';
import { partsOf, type Shown } from './positions';

// `fans = []` replaces every id, and `fans = fans.filter(...)` must keep the hidden ones even if it gives `[]` too.
// Only their origin tells the two apart, so an array that is made from a shown one remembers it.

/** Where an array came from. */
export interface Origin {
  /** The plugin's record of the load that the source is part of. */
  readonly owner: object;
  /** The shown array, without its proxy. */
  readonly source: readonly unknown[];
  /** The entries of the source that may be in the array. */
  readonly parts: readonly Shown[];
}

type Method = (this: unknown, ...args: unknown[]) => unknown[];

const DERIVING = new Set('concat filter flatMap map slice toReversed toSorted toSpliced with'.split(' '));
const ORIGIN = Symbol('origin');

const origins = new WeakMap<object, Origin>();
const spreadWhileBlank = new WeakSet<object>();

export function originOf(array: readonly unknown[]): Origin | undefined {
  return origins.get(array) ?? (array as { [ORIGIN]?: Origin })[ORIGIN];
}

/** Whether an array that shows no target was spread, which leaves no trace in the result: `[...fans, fan]`. */
export function wasSpreadBlank(shown: readonly unknown[]): boolean {
  return spreadWhileBlank.has(shown);
}

/** Entries that look alike may stand for different ids, so `filter` and `slice` note which of them they let through. */
function derive(
  values: readonly unknown[],
  { owner, source, parts }: Origin,
  name: string,
  args: unknown[],
): unknown[] {
  const [test, self] = args;
  const copy = [...values];
  const isParallel = copy.length === parts.length && parts.every(({ shown }, index) => shown === copy[index]);
  let passed: Shown[] | undefined;
  if (isParallel && name === 'slice') passed = parts.slice(...(args as number[]));
  if (isParallel && name === 'filter' && typeof test === 'function') {
    passed = parts.filter(({ shown }, index) => test.call(self, shown, index, copy) as unknown);
  }
  const array = passed?.map(({ shown }) => shown) ?? (Reflect.get(copy, name) as Method).apply(copy, args);
  origins.set(array, { owner, source, parts: passed ?? parts });
  return Object.defineProperties(array, CHAINED);
}

/** The methods of a derived array, which pass its origin on. They are not enumerable, so it still equals a plain one. */
const CHAINED = Object.fromEntries(
  [...DERIVING].map((name): [string, PropertyDescriptor] => {
    function value(this: unknown[], ...args: unknown[]): unknown[] {
      return derive(this, origins.get(this)!, name, args);
    }
    return [name, { value, configurable: true, writable: true }];
  }),
);

/**
 * For the `get` trap of a shown array: the member that follows what is made from the array, or `undefined` where the
 * array's own will do. Where every id shows as an object, the entries say all, and nothing is remembered.
 */
export function tracingMember(
  key: string | symbol,
  owner: object,
  ids: readonly unknown[],
  shown: readonly unknown[],
): unknown {
  if (key === Symbol.iterator || key === Symbol.isConcatSpreadable) {
    if (ids.length > 0 && shown.every((value) => value == null)) spreadWhileBlank.add(shown);
    return undefined;
  }
  if (key !== ORIGIN && !DERIVING.has(key as string)) return undefined;
  const isPlain = ids.length === shown.length && shown.every(isObject);
  if (key !== ORIGIN && isPlain) return undefined;
  const origin = { owner, source: shown, parts: partsOf({ ids, shown }).map(([, part]) => part) };
  return key === ORIGIN ? origin : (...args: unknown[]) => derive(shown, origin, key as string, args);
}
