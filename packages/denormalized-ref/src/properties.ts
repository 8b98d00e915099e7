import { methodOf } from '@mongoose-suite/core/adapter/document-members';
import type { Fields } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { isCurrent, targetOfLayer, type Layer, type LayerParts } from './extensions';
import { isLoaded, keysInOwner, loadedValue } from './loaded-fields';
import { sharedMap } from './shared-map';

/** The layer of each object that shows loaded fields. Another copy of the package may call its `target()`. */
export const layerByObject = sharedMap<Layer>('layers');

/** Shared by all copies, which keeps them cheap. Data can bring any number of keys, hence the bound. */
const accessors = new Map<string, PropertyDescriptor>();
const MAX_SHARED_ACCESSORS = 10_000;

const recentLists: (readonly string[])[] = [];

/** An equal list of keys that is in use already, as neighbouring copies nearly always have the same. */
export function shared(keys: readonly string[]): readonly string[] {
  const known = recentLists.find((list) => list.length === keys.length && list.every((key, at) => key === keys[at]));
  if (!known && recentLists.unshift(keys) > 8) recentLists.pop();
  return known ?? keys;
}

function accessorOf(key: string): PropertyDescriptor {
  let accessor = accessors.get(key);
  if (accessor) return accessor;
  // Not enumerable: Mongoose stores the enumerable keys of a spread subdocument.
  accessor = {
    configurable: true,
    get(this: object) {
      const layer = layerByObject.get(this);
      if (!layer) return undefined;
      const { extension } = layer;
      if (isCurrent(extension) && isLoaded(layer, key)) return loadedValue(layer, key);
      return methodOf(extension.owner, 'get')(keysInOwner(layer, key).join('.'), null, {});
    },
    set(this: object, value: unknown) {
      const layer = layerByObject.get(this);
      layer?.extension.owner.$set(keysInOwner(layer, key).join('.'), value);
    },
  };
  if (accessors.size < MAX_SHARED_ACCESSORS) accessors.set(key, accessor);
  return accessor;
}

/** Whether a key can be a property without hiding a method, a virtual or a member of Mongoose's. */
function isFree(layer: Layer, key: string): boolean {
  const { object, shape, extension } = layer;
  if (shape.declared.has(key)) return true;
  if (!(key in object)) return key[0] !== '$' && key !== '_bsontype';
  return Object.hasOwn(object, key) && readPath(extension.owner, keysInOwner(layer, key)) !== undefined;
}

/** Puts a property on an object, and returns what it had there itself. */
export function cover(object: object, key: string, accessor: PropertyDescriptor): PropertyDescriptor | undefined {
  const covered = Object.hasOwn(object, key) ? Object.getOwnPropertyDescriptor(object, key) : undefined;
  Object.defineProperty(object, key, accessor);
  return covered;
}

export function uncover(object: object, key: string, covered: PropertyDescriptor | undefined): void {
  if (covered) Object.defineProperty(object, key, covered);
  else delete (object as Fields)[key];
}

function undefine(this: Layer, only?: string): void {
  for (const key of this.defined) if ((only ?? key) === key) uncover(this.object, key, this.covered?.get(key));
  this.defined = only === undefined ? [] : this.defined.filter((key) => key !== only);
  if (only === undefined) layerByObject.delete(this.object);
}

/** Shows loaded fields as properties of a subdocument or a plain nested object. */
export function defineProperties(object: object, { extension, keys, shape, source, loaded }: LayerParts): Layer {
  const layer: Layer = {
    extension,
    object,
    keys,
    shape,
    source,
    loaded,
    defined: loaded,
    covered: undefined,
    undefine,
    target: targetOfLayer,
  };
  layer.defined = shared(loaded.filter((key) => isFree(layer, key)));
  for (const key of layer.defined) {
    const before = cover(object, key, accessorOf(key));
    if (before) (layer.covered ??= new Map()).set(key, before);
  }
  layerByObject.set(object, layer);
  return layer;
}
