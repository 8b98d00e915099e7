import type { Document } from 'mongoose';
import { methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { forgetNestedObjects } from '@mongoose-suite/core/adapter/output';
import { assertPopulated } from '@mongoose-suite/core/populate/assert-populated';
import { defineWrappers, type Around } from '@mongoose-suite/core/populate/wrap-documents';
import { followPath, getInside, startsWith, stopsToDepopulate } from '@mongoose-suite/core/populate/follow-path';
import type { Stop } from '@mongoose-suite/core/populate/follow-path';
import type { SchemaSummary } from '@mongoose-suite/core/schema/summary';
import { outputMethods } from '@mongoose-suite/core/populate/output';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import { searchSchema } from '@mongoose-suite/core/schema/search';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { extend } from './extend';
import { hydrateStoredOnly } from './extend-plain';
import { drop, extensionAt, extensionsOf, hasExtensions, type Layer } from './extensions';
import { isLoaded, loadedValue, noteEdit, withLoadedHidden } from './loaded-fields';
import { storedFor } from './made-object';
import { presenter } from './merge';

/** The field of an extended copy that the rest of a path names or goes into. */
function fieldAt({ doc, keys }: Stop): { layer: Layer; key: string; beyond: string[] } | undefined {
  for (const extension of extensionsOf(doc)) {
    if (!startsWith(keys, extension.keys)) continue;
    const inside = keys.slice(extension.keys.length);
    const layer = extension.layers.findLast(
      (each) => inside.length > each.keys.length && startsWith(inside, each.keys),
    );
    if (layer) return { layer, key: inside[layer.keys.length]!, beyond: inside.slice(layer.keys.length + 1) };
  }
  return undefined;
}

const canMeetCopy = (doc: Document, path: unknown): path is string =>
  typeof path === 'string' && (path.includes('.') || hasExtensions(doc));

const set: Around = (doc, inner, args) => {
  const [path, given, ...rest] = args;
  // Mongoose copies a document by running its virtuals' getters into their setters.
  if (isDocument(path)) return withLoadedHidden(() => inner.apply(doc, args));
  if (typeof path !== 'string') return inner.apply(doc, args);
  const value = storedFor(given);
  for (const stop of canMeetCopy(doc, path) ? followPath(doc, path.split('.')).stops : []) {
    const field = fieldAt(stop);
    if (field && noteEdit(field.layer, field.key, field.beyond, value)) return doc;
    for (const each of extensionsOf(stop.doc)) if (each.kind === 'made' && startsWith(each.keys, stop.keys)) drop(each);
  }
  return inner.call(doc, path, value, ...rest);
};

const get: Around = (doc, inner, args) => {
  const [path, type, options] = args;
  if (!canMeetCopy(doc, path)) return inner.apply(doc, args);
  const { stops, fansOut } = followPath(doc, path.split('.'));
  // Mongoose reads a nested object with options when it copies one, and that must give what is stored.
  const read = (stop: Stop): [unknown] | undefined => {
    const made = options === undefined ? extensionAt(stop.doc, stop.keys) : undefined;
    if (made?.kind === 'made' && made.target) return [made.layers[0]!.object];
    const field = fieldAt(stop);
    if (!field || !isLoaded(field.layer, field.key)) return undefined;
    if (options !== undefined && field.layer.shape.declared.has(field.key)) return undefined;
    return [getInside(loadedValue(field.layer, field.key), field.beyond)];
  };
  const values = stops.map(read);
  const first = values.findIndex(Boolean);
  if (first < 0) return inner.apply(doc, args);
  if (!fansOut) return values[first]![0];
  const depth = stops[first]!.keys.length;
  return stops.flatMap((stop, at) =>
    stop.keys.length === depth
      ? (values[at] ?? [methodOf(stop.doc, 'get')(stop.keys.join('.'), type, options as object)])
      : [],
  );
};

const populated: Around = (doc, inner, args) => {
  const [path] = args;
  if (args.length > 1 || typeof path !== 'string') return inner.apply(doc, args);
  const { stops, fansOut } = followPath(doc, path.split('.'));
  const extensions = stops.map((stop) => extensionAt(stop.doc, stop.keys));
  const found = extensions.filter((each) => each !== undefined);
  if (found.length === 0) return inner.apply(doc, args);
  if (!fansOut) return found[0]!.id ?? undefined;
  // An element that came later is not populated, and so the path as a whole is not.
  const classes = new Set(found.map(({ owner }) => owner.constructor));
  const depth = found[0]!.keys.length;
  const isLeftOut = (stop: Stop, at: number): boolean =>
    !extensions[at] && stop.keys.length === depth && classes.has(stop.doc.constructor);
  return stops.some(isLeftOut) ? undefined : found.map(({ id }) => id);
};

const depopulate: Around = (doc, inner, args) => {
  const stops = stopsToDepopulate(doc, args);
  const extensions = stops
    ? stops.flatMap((stop) => extensionAt(stop.doc, stop.keys) ?? [])
    : [doc, ...doc.$getAllSubdocs()].flatMap(extensionsOf);
  extensions.forEach(drop);
  return inner.apply(doc, args);
};

const $clone: Around = (doc, inner, args) => {
  const owner = inner.apply(doc, args) as Document;
  forgetNestedObjects(owner);
  for (const extension of extensionsOf(doc)) {
    const { keys, idHolder, edits } = extension;
    extend({
      ...extension,
      owner,
      stored: keys.length === 0 ? undefined : ((readPath(owner, keys) ?? undefined) as object | undefined),
      idHolder: idHolder === doc ? owner : idHolder,
      layers: [],
      edits: edits && new Map(edits),
    });
  }
  return owner;
};

/** Teaches a class's documents about loaded fields, their own and those of the copies in them. */
export const wrapDocuments = defineWrappers((schema) => ({
  ...outputMethods(presenter, schema),
  init: hydrateStoredOnly,
  set,
  $set: set,
  get,
  populated,
  $assertPopulated: assertPopulated,
  depopulate,
  $clone,
}));

const hasVirtualSetter = ({ virtuals }: AnySchema): boolean =>
  Object.values(virtuals as Record<string, { setters: unknown[] }>).some(({ setters }) => setters.length > 0);

/** A copy whose virtuals have setters can be handed loaded values from another model, before its own is populated. */
export function guardVirtualSetters({ schema }: AnyModel, { schemas }: SchemaSummary): void {
  if (!schemas.some((each) => each !== schema && hasVirtualSetter(each))) return;
  const isAtRisk = (field: Field): boolean => field.path === '_id' && hasRef(field) && hasVirtualSetter(field.schema);
  for (const { parent } of searchSchema(schema, isAtRisk).paths) parent?.field.variants.forEach(wrapDocuments);
}
