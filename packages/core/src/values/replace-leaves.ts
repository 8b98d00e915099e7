import { dataOf, elementsOf } from '../adapter/documents';
import type { Container, Field } from '../schema/fields';
import type { Fields } from '../types';
import { isMap, isPlainObject, setOwn } from './kinds';
import { readPath } from './read-path';

type Replace = (leaf: unknown) => unknown;

function replaced(value: unknown, containers: readonly Container[], depth: number, replace: Replace): unknown {
  const container = containers[depth];
  if (container === undefined) return replace(value);
  if (value == null) return value;
  if (container === 'array') {
    const array = Array.isArray(value) ? value : [value];
    const elements = elementsOf(array);
    elements.forEach((element, index) => (elements[index] = replaced(element, containers, depth + 1, replace)));
    return array;
  }
  if (isMap(value)) {
    for (const [key, inner] of Map.prototype.entries.call(value)) {
      Map.prototype.set.call(value, key, replaced(inner, containers, depth + 1, replace));
    }
  } else if (isPlainObject(value)) {
    for (const key of Object.keys(value)) setOwn(value, key, replaced(value[key], containers, depth + 1, replace));
  }
  return value;
}

/** Replaces the values that `visitLeaves` gives, in its order and in place. No setter runs and nothing is modified. */
export function replaceLeaves(holder: object, { keys, containers }: Field, replace: Replace): void {
  const owner = keys.length === 1 ? holder : readPath(holder, keys.slice(0, -1));
  if (typeof owner !== 'object' || owner === null) return;
  const data: Fields = dataOf(owner);
  const key = keys[keys.length - 1]!;
  if (Object.hasOwn(data, key)) setOwn(data, key, replaced(data[key], containers, 0, replace));
}
