import { elementsOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { standsFor } from '@mongoose-suite/core/adapter/populated-marks';
import type { Field } from '@mongoose-suite/core/schema/fields';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isMap, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitHolders } from '@mongoose-suite/core/values/visit';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import type { Document } from 'mongoose';
import { declarationsOf } from '../settings';

// A Map of ids is never marked populated for Mongoose. It would then replace an id that is set with a new random one,
// store whole documents when the Map is written whole, and turn the Map into an array in `depopulate()`.

type IdMap = Map<string, unknown> & { toObject(options?: Fields): Map<string, unknown> | Fields };
type Method = (this: Document, ...args: unknown[]) => unknown;

/** For each filled Map, the ids of the targets that were missing. */
const missingIds = new WeakMap<object, Map<string, unknown>>();
const equipped = new WeakSet<object>();

export const isIdMap = ({ containers }: Field): boolean => containers[0] === 'map';

const idsIn = (value: unknown): unknown =>
  Array.isArray(value) ? Array.from(value, idsIn) : isDocument(value) ? standsFor(value) : value;

function storedEntries(map: Map<string, unknown>): [string, unknown][] {
  return Array.from(map, ([key, value]) => [key, idsIn(value) ?? missingIds.get(map)?.get(key) ?? value]);
}

function storeIdsOnly(map: IdMap): void {
  const { toObject } = map;
  function toIds(options?: Fields): unknown {
    if (!options?.depopulate) return toObject.call(map, options);
    const output = toObject.call(map, options);
    for (const [key, id] of storedEntries(map)) {
      if (isMap(output)) output.set(key, id);
      else setOwn(output, key, id);
    }
    return output;
  }
  const toBSON = (): Map<string, unknown> => new Map(storedEntries(map));
  Object.defineProperties(map, { toObject: { value: toIds }, toBSON: { value: toBSON } });
}

const withoutStar = (path: string): string => path.replace(/\.\$\*$/, '');

function depopulateMaps(doc: Document, given: unknown): void {
  const paths = typeof given === 'string' ? given.split(' ') : (given as string[] | undefined);
  for (const { place } of declarationsOf(doc.constructor as AnyModel).list) {
    if (!isIdMap(place.field) || (paths && !paths.map(withoutStar).includes(place.path))) continue;
    visitHolders(doc, place, (holder) => {
      const map = readPath(holder, place.field.keys);
      if (!isMap(map) || !missingIds.has(map)) return;
      for (const [key, id] of storedEntries(map)) {
        const held = map.get(key);
        if (Array.isArray(held)) (id as unknown[]).forEach((each, index) => (elementsOf(held)[index] = each));
        else Map.prototype.set.call(map, key, id);
      }
      missingIds.delete(map);
    });
  }
}

/** Makes `populated()` and `depopulate()` of a model's documents cover their filled Maps. */
function equip(prototype: object): void {
  equipped.add(prototype);
  wrapMember<Method>(prototype, 'populated', (inner) => {
    return function populated(...args) {
      const map = args.length === 1 && typeof args[0] === 'string' && readPath(this, withoutStar(args[0]).split('.'));
      return isMap(map) && missingIds.has(map) ? storedEntries(map).map(([, id]) => id) : inner.apply(this, args);
    };
  });
  wrapMember<Method>(prototype, 'depopulate', (inner) => {
    return function depopulate(...args) {
      depopulateMaps(this, args[0]);
      return inner.apply(this, args);
    };
  });
}

/** Runs `fill` on a document's Map of ids, and leaves it such that every write stores ids, those of missing targets too. */
export function fillIdMap(root: Document, holder: object, field: Field, fill: () => void): void {
  const map = readPath(holder, field.keys) as IdMap;
  if (!isMap(map)) return fill();
  const before = storedEntries(map);
  fill();
  if (!Object.hasOwn(map, 'toBSON')) storeIdsOnly(map);
  missingIds.set(map, new Map(before.filter(([key]) => map.get(key) === null)));
  const prototype = Object.getPrototypeOf(root) as object;
  if (!equipped.has(prototype)) equip(prototype);
}
