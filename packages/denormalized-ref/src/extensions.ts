import type { Document } from 'mongoose';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Shape } from './shape';

/** What is loaded onto one hydrated copy. It lives here and never in the document, so no write can see it. */
export interface Extension {
  /** The copy if it is a subdocument, and else the document that holds it. */
  readonly owner: Document;
  /** The copy's path in its owner. */
  readonly keys: readonly string[];
  /** A `made` object is handed out in place of one that is absent, or that has no schema. */
  readonly kind: 'subdocument' | 'nested' | 'made';
  readonly shape: Shape;
  readonly id: unknown;
  /** Where the id is stored. */
  readonly idHolder: object;
  readonly idKeys: readonly string[];
  /** The stored object that was extended, where that is not the owner. */
  readonly stored: object | undefined;
  /** `null` if it is missing. */
  readonly target: object | null;
  readonly prefersTarget: boolean;
  /** Whether autopopulate loaded it, with the field's options. After a save, it loads anything else again. */
  readonly isAutopopulated: boolean;
  /** Outermost first; empty if the target is missing, or once this is dropped. */
  layers: readonly Layer[];
  /** By path in the copy: what the user has put in a loaded field, or `STORED` after an edit of a stored one. */
  edits: Map<string, unknown> | undefined;
}

/** The loaded fields on one object that the user can hold: the copy, or a plain nested object in it. */
export interface Layer {
  readonly extension: Extension;
  readonly object: object;
  /** The object's path in the copy. */
  readonly keys: readonly string[];
  readonly shape: Shape;
  /** The target, or its object at `keys`. */
  readonly source: object;
  readonly loaded: readonly string[];
  /** The keys that have a property defined on `object`, and what it had under them itself. */
  defined: readonly string[];
  covered: Map<string, PropertyDescriptor> | undefined;
  /** Takes away what was defined for one key, or with none for all. */
  undefine(this: Layer, key?: string): void;
  /** The target, if `object` is the copy itself and is still extended. */
  target(this: Layer): object | undefined;
}

/** What a request says about how its targets are merged. */
export type Manner = Pick<Extension, 'prefersTarget' | 'isAutopopulated'>;

export type LayerParts = Pick<Layer, 'extension' | 'keys' | 'shape' | 'source' | 'loaded'>;

export const STORED = Symbol('stored');

const byOwner = new WeakMap<object, Extension[]>();

export function hasExtensions(owner: object): boolean {
  return byOwner.has(owner);
}

export function register(extension: Extension): void {
  const { owner } = extension;
  byOwner.set(owner, byOwner.get(owner)?.concat(extension) ?? [extension]);
}

export function drop(extension: Extension): void {
  const kept = byOwner.get(extension.owner)?.filter((each) => each !== extension);
  if (kept?.length) byOwner.set(extension.owner, kept);
  else byOwner.delete(extension.owner);
  const { layers } = extension;
  extension.layers = [];
  for (const layer of layers) layer.undefine();
}

/** Ids and objects change in more ways than a setter sees, so an extension is checked whenever it is used. */
export function isCurrent(extension: Extension): boolean {
  const { owner, keys, stored, id, idHolder, idKeys } = extension;
  const now = readPath(idHolder, idKeys);
  const hasSameId = now === id || idKey(idOf(now)) === idKey(id);
  if (hasSameId && (keys.length === 0 || (readPath(owner, keys) ?? undefined) === stored)) return true;
  drop(extension);
  return false;
}

export function targetOfLayer(this: Layer): object | undefined {
  const { extension } = this;
  return extension.layers[0] === this && isCurrent(extension) ? extension.target! : undefined;
}

export function extensionsOf(owner: object): Extension[] {
  return byOwner.get(owner)?.filter(isCurrent) ?? [];
}

export function extensionAt(owner: object, keys: readonly string[]): Extension | undefined {
  if (!byOwner.has(owner)) return undefined;
  const path = keys.join('.');
  return extensionsOf(owner).find((extension) => extension.keys.join('.') === path);
}
