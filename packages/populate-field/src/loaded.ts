import { originOf } from '@mongoose-suite/core/filled/derived-arrays';
import type { Document } from 'mongoose';
import { objectAt } from '@mongoose-suite/core/populate/plain-data';
import { startsWith } from '@mongoose-suite/core/populate/follow-path';
import { outputOf, type Presenter } from '@mongoose-suite/core/populate/output';
import type { Declaration } from './declarations';
import { expectedRef } from './expected-ref';
import { hasIds } from './ids';

/** What one field of one hydrated document holds. It lives here and never in the document, so no write can see it. */
export interface Loaded {
  readonly declaration: Declaration;
  /** The ids that `value` stands for. */
  readonly ids: unknown;
  readonly value: unknown;
  /** Whether autopopulate loaded it, with the field's options. After a save, it loads anything else again. */
  readonly isAutopopulated?: boolean;
  /** The entries that were assigned to an autopopulated value since. */
  readonly assigned?: ReadonlySet<unknown> | undefined;
  /** `value` as it is handed out, where that is an array or a Map. */
  readOnly?: unknown;
  /** The name of the targets' model, where a `refPath` beside the id gave it. */
  kind?: unknown;
}

const loadedByHolder = new WeakMap<object, Loaded[]>();

export function remember(holder: Document, loaded: Loaded): void {
  if (typeof loaded.declaration.field.options.refPath === 'string')
    loaded.kind = expectedRef(loaded.declaration, holder);
  const others = loadedByHolder.get(holder)?.filter(({ declaration }) => declaration.path !== loaded.declaration.path);
  loadedByHolder.set(holder, others ? [...others, loaded] : [loaded]);
}

/** Drops one field's value, or with no declaration all. */
export function forget(holder: Document, declaration?: Declaration): void {
  const kept = declaration && loadedByHolder.get(holder)?.filter((each) => each.declaration.path !== declaration.path);
  if (kept?.length) loadedByHolder.set(holder, kept);
  else loadedByHolder.delete(holder);
}

/** Ids change in more ways than a setter sees, so a value is checked against them whenever it is asked for. */
function isCurrent(holder: Document, { declaration, ids, kind }: Loaded): boolean {
  if (hasIds(holder, declaration, ids) && (kind === undefined || kind === expectedRef(declaration, holder)))
    return true;
  forget(holder, declaration);
  return false;
}

export function loadedOf(holder: Document, { path }: Declaration): Loaded | undefined {
  const loaded = loadedByHolder.get(holder)?.find(({ declaration }) => declaration.path === path);
  return loaded && isCurrent(holder, loaded) ? loaded : undefined;
}

/** What a field's read-only array is part of. */
export interface ArrayOwner {
  readonly holder: Document;
  readonly loaded: Loaded;
}

/** The load of this field that an array is, or was made from. The field may have been dropped or loaded again since. */
export function loadedBehind(value: unknown, holder: Document, declaration: Declaration): Loaded | undefined {
  if (!Array.isArray(value) || declaration.field.containers.length > 1) return undefined;
  const owner = originOf(value)?.owner as Partial<ArrayOwner> | undefined;
  return owner?.holder === holder && owner.loaded?.declaration === declaration ? owner.loaded : undefined;
}

export function allLoadedOf(holder: Document): Loaded[] {
  return loadedByHolder.get(holder)?.filter((loaded) => isCurrent(holder, loaded)) ?? [];
}

export const presenter: Presenter = {
  hasLoaded: (doc) => loadedByHolder.has(doc),
  showsInSubdocuments: true,
  show(doc, output, format, within) {
    for (const { declaration, value } of allLoadedOf(doc)) {
      if (!startsWith(declaration.within, within)) continue;
      objectAt(output, declaration.within)[declaration.name] = outputOf(value, format);
    }
  },
};
