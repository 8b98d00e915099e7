import { inspect } from 'node:util';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import type { Fields } from '@mongoose-suite/core/types';
import { drop, isCurrent, targetOfLayer, type Extension, type Layer, type LayerParts } from './extensions';
import { isLoaded, loadedValue, noteEdit } from './loaded-fields';
import { outputOfCopy } from './merge';
import { cover, layerByObject, uncover } from './properties';

const storedByMade = new WeakMap<object, object | undefined>();

/** What is stored for a value: itself, unless it is a made object. */
export function storedFor(value: unknown): unknown {
  return storedByMade.has(value as object) ? storedByMade.get(value as object) : value;
}

/** Its keys are those of the stored object, if any, so whatever copies or serialises it for a write gets no more. */
function proxyOf(extension: Extension, layerOf: () => Layer): object {
  const { owner, keys, stored } = extension;
  const isLive = (): boolean => extension.layers.length > 0 && isCurrent(extension);
  const toJSON = (): unknown => (isLive() ? outputOfCopy(extension) : stored);
  const methods: Fields = { toJSON, toObject: () => copyData(stored ?? {}) };
  const showsLoaded = (key: string | symbol): key is string =>
    typeof key === 'string' && !(key in Object.prototype) && isLive() && isLoaded(layerOf(), key);
  const empty = (): object => Object.defineProperty({}, inspect.custom, { value: toJSON, configurable: true });
  return new Proxy(stored ?? empty(), {
    get(object, key) {
      if (key === 'toJSON' || key === 'toObject') return methods[key];
      return showsLoaded(key) ? loadedValue(layerOf(), key) : (Reflect.get(object, key) as unknown);
    },
    has: (object, key) => showsLoaded(key) || key in object,
    set(object, key, value) {
      if (typeof key !== 'string' || (isLive() && noteEdit(layerOf(), key, [], value))) return true;
      if (stored) return Reflect.set(object, key, value);
      owner.$set([...keys, key].join('.'), value);
      return true;
    },
  });
}

/** Has the owner hand out an object with the loaded fields, at a path where it has no subdocument to put them on. */
export function makeObject(parts: LayerParts): Layer {
  const { extension } = parts;
  const key = extension.keys.at(-1)!;
  const parent = extension.keys
    .slice(0, -1)
    .reduce((outer, inner) => outer[inner] as Fields, extension.owner as unknown as Fields);
  const object = proxyOf(extension, () => layer);
  const covered = cover(parent, key, {
    configurable: true,
    get: () => (isCurrent(extension) ? object : parent[key]),
    set(value: unknown) {
      drop(extension);
      parent[key] = storedFor(value);
    },
  });
  const layer: Layer = {
    ...parts,
    object,
    defined: [],
    covered: undefined,
    target: targetOfLayer,
    undefine: (only) => void (only === undefined && uncover(parent, key, covered)),
  };
  storedByMade.set(object, extension.stored);
  layerByObject.set(object, layer);
  return layer;
}
