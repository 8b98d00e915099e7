import { elementsOf } from '../adapter/documents';
import type { Fields } from '../types';
import { isPlainObject } from '../values/kinds';
import { storedKey } from './assigned-ids';
import type { Entry } from './merge-edit';
import { positionAt } from './positions';

type Method = (...args: unknown[]) => unknown;

/** A stored array. It has Mongoose's methods unless it is the value of a Mixed path. */
export type IdArray = unknown[] &
  Partial<Record<'addToSet' | 'pull' | '$pop' | '$shift' | 'toObject' | 'toBSON', Method>>;

/** The few edits that every method of a shown array comes down to. */
export interface EditableArray {
  readonly shown: unknown[];
  readonly proxy: unknown[];
  readonly stored: IdArray;
  idOf(value: unknown): unknown;
  /** Replaces one entry, and only its stored id. */
  put(index: number, value: unknown): void;
  /** Adds entries at an index, or with `Infinity` at the end, through a method of the stored array. Gives what shows for them. */
  insert(
    at: number,
    added: readonly unknown[],
    store: (ids: unknown[], position: number) => unknown,
    depopulates: boolean,
  ): unknown[];
  /** Removes ids through a method of the stored array. */
  change(edit: (stored: IdArray) => unknown): void;
  /** Any other edit, after which the stored array is written whole. */
  edit<Result>(rearrange: (entries: Entry[], entryOf: (value: unknown) => Entry) => Result): Result;
}

function push(array: EditableArray, ...args: unknown[]): number {
  const { stored, shown } = array;
  const [first] = args;
  if (!isPlainObject(first) || !Array.isArray(first.$each)) {
    array.insert(Infinity, args, (ids) => stored.push(...ids), true);
    return shown.length;
  }
  const { $each: added, $position: given } = first;
  const at = typeof given !== 'number' ? Infinity : given < 0 ? Math.max(shown.length + given, 0) : given;
  const store = ($each: unknown[], $position: number): unknown =>
    stored.push({ ...first, $each, ...(at !== Infinity && { $position }) });
  array.insert(at, added as unknown[], store, true);
  return shown.length;
}

function addToSet(array: EditableArray, ...values: unknown[]): unknown[] {
  const { stored } = array;
  const keys = new Set(elementsOf(stored).map(storedKey));
  return values.flatMap((value) => {
    const key = storedKey(array.idOf(value));
    if (keys.has(key)) return [];
    keys.add(key);
    return array.insert(
      Infinity,
      [value],
      (ids) => (stored.addToSet ? stored.addToSet(...ids) : stored.push(...ids)),
      true,
    );
  });
}

function pull(array: EditableArray, ...values: unknown[]): unknown[] {
  const ids = values.map((value) => array.idOf(value));
  const keys = new Set(ids.map(storedKey));
  array.change((stored) => {
    stored.pull?.(...ids);
    // Mongoose sends the `$pullAll` for any type of id, and some releases find only the commonest types in memory.
    const elements = elementsOf(stored);
    let kept = 0;
    for (const id of elements) if (!keys.has(storedKey(id))) elements[kept++] = id;
    elements.length = kept;
  });
  return array.proxy;
}

/** The server's `$pop` takes an end of the stored array, so it serves only where that end shows. */
function popping(name: '$pop' | '$shift'): (array: EditableArray) => unknown {
  return (array) => {
    const { shown, stored } = array;
    const index = name === '$pop' ? shown.length - 1 : 0;
    const value = shown[index];
    const isAtEnd = positionAt(shown, index) === (name === '$pop' ? stored.length - 1 : 0);
    if (shown.length > 0 && isAtEnd && stored[name]) array.change(() => stored[name]!());
    else if (shown.length > 0) array.edit((entries) => entries.splice(index, 1));
    return value;
  };
}

const textOf = ({ id, value }: Entry): string => String(typeof value === 'object' ? id : value);

const byText = (a: Entry, b: Entry): number => Number(textOf(a) > textOf(b)) - Number(textOf(a) < textOf(b));

/** The methods in which a shown array differs from the stored one. Each takes the array first. */
export const ARRAY_METHODS: Readonly<Record<string, (array: EditableArray, ...args: never[]) => unknown>> = {
  push,
  addToSet,
  pull,
  remove: pull,
  $pop: popping('$pop'),
  $shift: popping('$shift'),
  pop: (array) => array.edit((entries) => entries.pop()?.value),
  shift: (array) => array.edit((entries) => entries.shift()?.value),
  unshift(array, ...values: unknown[]) {
    array.insert(0, values, (ids) => array.stored.unshift(...ids), false);
    return array.shown.length;
  },
  nonAtomicPush: (array, ...values: unknown[]) =>
    array.edit((entries, entryOf) => entries.push(...values.map(entryOf))),
  splice: (array, ...args: unknown[]) =>
    array.edit((entries, entryOf) => {
      const given = args.map((arg, index) => (index < 2 ? arg : entryOf(arg)));
      return entries.splice(...(given as [number])).map(({ value }) => value);
    }),
  set(array, index: number, value: unknown) {
    array.put(Number(index), value);
    return array.proxy;
  },
  reverse(array) {
    array.edit((entries) => entries.reverse());
    return array.proxy;
  },
  sort(array, compare?: (a: unknown, b: unknown) => number) {
    array.edit((entries) => entries.sort(compare ? (a, b) => compare(a.value, b.value) : byText));
    return array.proxy;
  },
  toBSON: ({ stored }) => stored.toBSON?.() ?? [...stored],
  toObject: ({ stored, shown }, options?: Fields) =>
    options?.depopulate ? (stored.toObject?.(options) ?? [...stored]) : [...shown],
};
