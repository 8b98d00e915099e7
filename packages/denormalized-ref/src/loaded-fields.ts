import { copyData } from '@mongoose-suite/core/values/copy-data';
import { objectAt } from '@mongoose-suite/core/populate/plain-data';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { drop, STORED, type Layer } from './extensions';
import { takesTarget } from './shape';
import { valueIn } from './target-fields';

const pathInCopy = ({ keys }: Layer, key: string): string => (keys.length === 0 ? key : `${keys.join('.')}.${key}`);

export const keysInOwner = ({ extension, keys }: Layer, key: string): string[] => [...extension.keys, ...keys, key];

let hidingCalls = 0;

/** Runs `action` with every copy showing its stored fields only. */
export function withLoadedHidden<Result>(action: () => Result): Result {
  hidingCalls++;
  try {
    return action();
  } finally {
    hidingCalls--;
  }
}

/** Whether a key shows a loaded value now. A field that has been stored or edited since no longer does. */
export function isLoaded(layer: Layer, key: string): boolean {
  const { extension, shape, loaded } = layer;
  if (hidingCalls > 0 || !loaded.includes(key) || extension.edits?.get(pathInCopy(layer, key)) === STORED) return false;
  if (!shape.declared.has(key)) return true;
  return takesTarget(shape, key, readPath(extension.owner, keysInOwner(layer, key)), extension.prefersTarget);
}

export function loadedValue(layer: Layer, key: string): unknown {
  const { edits } = layer.extension;
  return edits?.has(pathInCopy(layer, key)) ? edits.get(pathInCopy(layer, key)) : valueIn(layer.source, key);
}

/**
 * Notes an edit of `key`, or of the path `beyond` in it. One of a field that only the target has stays on this copy,
 * in memory, and gives `true`. Any other is the caller's to store, and the stored value shows from now on.
 */
export function noteEdit(layer: Layer, key: string, beyond: readonly string[], value: unknown): boolean {
  const { extension, shape, loaded } = layer;
  const isOwn = shape.declared.has(key) || readPath(extension.owner, keysInOwner(layer, key)) !== undefined;
  if (isOwn || !loaded.includes(key)) {
    if (extension.kind === 'made' && !extension.stored) {
      if (isOwn) drop(extension);
    } else if (isOwn && !shape.nested.has(key)) {
      (extension.edits ??= new Map()).set(pathInCopy(layer, key), STORED);
      layer.undefine(key);
    }
    return false;
  }
  const edits = (extension.edits ??= new Map());
  const path = pathInCopy(layer, key);
  if (beyond.length === 0) return Boolean(edits.set(path, value));
  const whole: unknown = copyData(edits.get(path) ?? readPath(layer.source, [key]));
  if (isPlainObject(whole)) {
    setOwn(objectAt(whole, beyond.slice(0, -1)), beyond.at(-1)!, value);
    edits.set(path, whole);
  }
  return true;
}
