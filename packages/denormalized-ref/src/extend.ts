import type { Document } from 'mongoose';
import { dataOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { isNestedObject } from '@mongoose-suite/core/adapter/output';
import { showInNestedJson } from '@mongoose-suite/core/populate/output';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Copy } from './copies';
import { drop, extensionAt, register, type Extension, type Manner } from './extensions';
import { makeObject } from './made-object';
import { presenter } from './merge';
import { defineProperties, shared } from './properties';
import { takesTarget, type Shape } from './shape';
import { hasFields, keysIn, valueIn } from './target-fields';

const NO_KEYS: readonly string[] = [];

/** Adds the layer for one object of the copy, and those for the plain nested objects in it. */
function addLayers(
  extension: Extension,
  object: object | undefined,
  keys: readonly string[],
  shape: Shape,
  source: object,
) {
  const { owner, prefersTarget } = extension;
  const found = readPath(owner, [...extension.keys, ...keys]);
  const stored = typeof found === 'object' && found !== null ? dataOf(found) : {};
  const loaded: string[] = [];
  const nested: string[] = [];
  for (const key of keysIn(source)) {
    const own = Object.hasOwn(stored, key) ? stored[key] : undefined;
    const isNested = object && shape.nested.has(key) && (own === undefined || isPlainObject(own));
    if (isNested && hasFields(valueIn(source, key))) nested.push(key);
    else if (takesTarget(shape, key, own, prefersTarget)) loaded.push(key);
  }
  const parts = { extension, keys, shape, source, loaded: shared(loaded) };
  extension.layers = extension.layers.concat(object ? defineProperties(object, parts) : makeObject(parts));
  for (const key of nested) {
    const inner = (object as Fields)[key];
    if (!isNestedObject(inner)) continue;
    addLayers(extension, inner, [...keys, key], shape.nested.get(key)!, valueIn(source, key) as object);
    showInNestedJson(presenter, owner, [...extension.keys, ...keys, key]);
  }
}

/** Loads a target onto a hydrated copy, in place of what was loaded before. */
export function extend(extension: Extension): void {
  const { owner, keys, kind, shape, target } = extension;
  const before = extensionAt(owner, keys);
  if (before) drop(before);
  register(extension);
  if (!target) return;
  const object =
    kind === 'made' ? undefined : keys.reduce((outer, key) => outer[key] as Fields, owner as unknown as Fields);
  addLayers(extension, object, NO_KEYS, shape, target);
  if (kind !== 'subdocument') showInNestedJson(presenter, owner, kind === 'made' ? keys.slice(0, -1) : keys);
}

/** Whether a copy has what a load in this manner would give it. */
export function isExtended({ copyPath, holder, stored }: Copy, { isAutopopulated }: Manner): boolean {
  const extension = isDocument(stored)
    ? extensionAt(stored, NO_KEYS)
    : extensionAt(holder, copyPath.location.schemaPath.field.keys);
  return extension !== undefined && (extension.isAutopopulated || !isAutopopulated);
}

/** `id` is the one that `target` was loaded for. If the copy has another by now, the extension ends at once. */
export function extendCopy(
  copy: Copy,
  id: unknown,
  target: object | null,
  { prefersTarget, isAutopopulated }: Manner,
): void {
  const { copyPath, holder, stored, shape, idLocation } = copy;
  const isSubdocument = isDocument(stored);
  extend({
    owner: isSubdocument ? stored : (holder as Document),
    keys: isSubdocument ? NO_KEYS : copyPath.location.schemaPath.field.keys,
    kind: isSubdocument ? 'subdocument' : copyPath.kind === 'nested' ? 'nested' : 'made',
    stored: isSubdocument ? undefined : stored,
    shape,
    id,
    idHolder: idLocation.holder,
    idKeys: idLocation.keys,
    target,
    prefersTarget,
    isAutopopulated,
    layers: [],
    edits: undefined,
  });
}
