import type { Document, SchemaType } from 'mongoose';
import type { Fields } from '../types';

/** The method by which Mongoose reads a value to validate it, to tell whether it changed, and to build an update. */
export const STORED_VALUE_METHOD = '$__getValue';

/** The method by which Mongoose builds the update of a save. */
export const DELTA_METHOD = '$__delta';

/** Whether a document was read with a projection that may have left out elements of an array. */
export function hasPartialArrays(doc: Document): boolean {
  const { selected } = (doc as unknown as { $__: { selected?: Fields } }).$__;
  return Object.entries(selected ?? {}).some(([path, value]) => path.endsWith('.$') || typeof value === 'object');
}

/** What a document stores at a path. Where autopopulate has filled it, that is the ids, those that do not show included. */
export function storedValueOf(doc: Document, path: string): unknown {
  return (doc as unknown as Record<string, (path: string) => unknown>)[STORED_VALUE_METHOD]!(path);
}

/** The member of a Mongoose array that gives its elements without the proxy. */
export const ELEMENTS_KEY = '__array';

interface MapInternals {
  $__path?: string;
  $__parent: unknown;
  $__schemaType: unknown;
  constructor: new (...args: unknown[]) => Map<string, unknown>;
}

/** The path that an array or Map marks as modified; `undefined` for a plain one, which marks nothing. */
export function trackedPathOf(container: object): string | undefined {
  return Array.isArray(container)
    ? (container as { $path?(): string }).$path?.()
    : (container as unknown as MapInternals).$__path;
}

/** An empty Map of the same class, path and document. */
export function emptyMapLike(map: Map<string, unknown>): Map<string, unknown> {
  const { constructor, $__path, $__parent, $__schemaType } = map as unknown as MapInternals;
  return new constructor([], $__path, $__parent, $__schemaType);
}

interface Getter {
  applyGetters(value: unknown, scope: unknown): unknown;
}

/** A value as the getters of its type hand it out. */
export function withGetters(type: SchemaType | undefined, value: unknown, holder: object): unknown {
  return type ? (type as unknown as Getter).applyGetters(value, holder) : value;
}

/** A virtual that is declared on an array itself, such as `fans.first`. */
export function arrayVirtualOf(type: SchemaType | undefined, key: string | symbol): Getter | undefined {
  const virtuals = (type as { virtuals?: Record<string | symbol, Getter> } | undefined)?.virtuals;
  return virtuals && Object.hasOwn(virtuals, key) ? virtuals[key] : undefined;
}

/** The values of the document that an object is a spread of, `{ ...doc }`; `undefined` for any other object. */
export function dataOfSpread(object: Fields): Fields | undefined {
  const { $__: state, _doc: data } = object as { $__?: { activePaths?: unknown }; _doc?: Fields };
  return state?.activePaths === undefined ? undefined : data;
}

/** A spread of a document with other values in place of the document's. */
export const withSpreadData = (object: Fields, data: Fields): Fields => ({ ...object, _doc: data });

/** `$clone()` turns a subdocument's cached owner into a plain object. This has it looked up anew. */
export function forgetOwner(clone: Document): void {
  (clone as unknown as { $__: { ownerDocument?: unknown } }).$__.ownerDocument = undefined;
}
