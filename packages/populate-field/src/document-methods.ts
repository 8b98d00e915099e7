import type { Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { forgetNestedObjects } from '@mongoose-suite/core/adapter/output';
import { mapLeaves } from '@mongoose-suite/core/filled/positions';
import { defineWrappers, type Around } from '@mongoose-suite/core/populate/wrap-documents';
import { followPath, getInside, startsWith, stopsToDepopulate } from '@mongoose-suite/core/populate/follow-path';
import type { Stop } from '@mongoose-suite/core/populate/follow-path';
import { outputMethods } from '@mongoose-suite/core/populate/output';
import { assertPopulated } from '@mongoose-suite/core/populate/assert-populated';
import type { Fields } from '@mongoose-suite/core/types';
import { readField } from './accessors';
import { planAssignment } from './assign';
import type { Declaration } from './declarations';
import { noteIdAssignment } from './echoes';
import { hydrateWithoutFields } from './hydrate';
import { neverMarkId, withKeysForTargets } from './id-paths';
import { allLoadedOf, forget, loadedOf, presenter, remember } from './loaded';
import { outlineOfDocument } from './outline';

const declarationsAt = ({ doc }: Stop): readonly Declaration[] => outlineOfDocument(doc).declarations;

/** The declared fields that a path names or goes into; `undefined` if it has to do with none. */
function fieldsAt(doc: Document, path: unknown) {
  if (typeof path !== 'string') return undefined;
  const keys = path.split('.');
  if (!outlineOfDocument(doc).top.keys.has(keys[0]!)) return undefined;
  const { stops, fansOut } = followPath(doc, keys);
  const fields = stops.flatMap((stop) => {
    const declaration = declarationsAt(stop).find((each) => startsWith(stop.keys, each.keys));
    if (!declaration) return [];
    return { holder: stop.doc, declaration, beyond: stop.keys.slice(declaration.keys.length) };
  });
  return fields.length > 0 ? { fields, fansOut } : undefined;
}

/** A document made from another keeps what that had loaded. */
function carryOver(from: Document, to: Document): void {
  const { declarations } = outlineOfDocument(to);
  for (const loaded of allLoadedOf(from)) {
    const { declaration: theirs, ids, value } = loaded;
    const isSame = ({ path, field }: Declaration): boolean =>
      path === theirs.path && field.path === theirs.field.path && field.options.ref === theirs.field.options.ref;
    const declaration = declarations.find(isSame);
    // Another schema's field may have other options.
    if (declaration)
      remember(to, declaration === theirs ? { ...loaded, readOnly: undefined } : { declaration, ids, value });
  }
}

const setObject: Around = (doc, inner, args) => {
  const [given, ...rest] = args;
  const prefix = typeof rest[0] === 'string' && rest[0] !== '' ? rest[0] : undefined;
  const { input, finish } = planAssignment(doc, prefix ? { [prefix]: given } : given, false);
  const result = inner.call(doc, prefix ? (input as Fields)[prefix] : input, ...rest);
  if (isDocument(given)) carryOver(given, doc);
  finish();
  return result;
};

const set: Around = (doc, inner, args) => {
  const [path, given, ...rest] = args;
  if (typeof path !== 'string') return setObject(doc, inner, args);
  const { top, declarations } = outlineOfDocument(doc);
  const dot = path.indexOf('.');
  const own = declarations.find(({ field }) => field.path === path);
  const value = own || dot > 0 ? withKeysForTargets(doc, path, given) : given;
  // Mongoose passes a third argument for each key of a constructor's or a `set()`'s object.
  if (own && rest.length === 0) noteIdAssignment(doc, own);
  if (!top.keys.has(dot < 0 ? path : path.slice(0, dot))) {
    inner.call(doc, path, value, ...rest);
    // Checking at once means that a value stays dropped if the id is set back.
    if (own) loadedOf(doc, own);
    return doc;
  }
  const { input, finish } = planAssignment(doc, { [path]: value }, true);
  for (const [key, each] of Object.entries(input as Fields)) {
    // Mongoose 8.10 cannot set a path that passes a Map, so an id is set on its own holder.
    const last = key === path ? undefined : followPath(doc, key.split('.')).stops.at(-1);
    if (last && last.doc !== doc) last.doc.$set(last.keys.join('.'), each, ...(rest as []));
    else inner.call(doc, key, each, ...rest);
  }
  finish();
  return doc;
};

const get: Around = (doc, inner, args) => {
  const found = fieldsAt(doc, args[0]);
  if (!found) return inner.apply(doc, args);
  const values = found.fields.map(({ holder, declaration, beyond }) =>
    getInside(readField(holder, declaration), beyond),
  );
  return found.fansOut ? values : values[0];
};

const populated: Around = (doc, inner, args) => {
  const found = args.length === 1 ? fieldsAt(doc, args[0]) : undefined;
  if (!found || found.fields.some(({ beyond }) => beyond.some((key) => key !== '$*'))) return inner.apply(doc, args);
  const all = found.fields.map(({ holder, declaration }) => loadedOf(holder, declaration));
  if (all.includes(undefined)) return undefined;
  const ids = all.map((loaded) => mapLeaves(loaded!.ids, loaded!.declaration.field.containers, (id) => id));
  return found.fansOut ? ids : ids[0];
};

const depopulate: Around = (doc, inner, args) => {
  const stops = stopsToDepopulate(doc, args);
  for (const each of stops ? [] : [doc, ...doc.$getAllSubdocs()]) forget(each);
  for (const stop of stops ?? []) {
    const path = stop.keys.filter((key) => key !== '$*').join('.');
    const declaration = declarationsAt(stop).find((each) => each.path === path || each.field.path === path);
    if (declaration) forget(stop.doc, declaration);
  }
  return inner.apply(doc, args);
};

const $clone: Around = (doc, inner, args) => {
  const clone = inner.apply(doc, args) as Document;
  forgetNestedObjects(clone);
  carryOver(doc, clone);
  return clone;
};

/** Teaches a class's documents their declared fields. */
export const wrapDocuments = defineWrappers((schema) => ({
  ...outputMethods(presenter, schema),
  init: hydrateWithoutFields,
  set,
  $set: set,
  overwrite: setObject,
  get,
  populated,
  $populated: neverMarkId,
  $assertPopulated: assertPopulated,
  depopulate,
  $clone,
}));
