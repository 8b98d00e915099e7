import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitLeaves } from '@mongoose-suite/core/values/visit';
import type { Family } from '../links/family';
import { heldAt } from '../sync/expected';
import { sitesOf, type Site } from '../sync/sites';
import { bareKeys, overlaps, startsWith } from '../values/paths';
import { putCopy } from '../values/put-copy';
import { sameValue } from '../values/same-value';
import { holderIn } from './fill-sites';

/** Whether a projection gives all of a path. */
function isProjected(projection: Fields, path: string): boolean {
  const keys = bareKeys(path);
  const entries = Object.entries(projection).filter(([key, value]) => key !== '_id' || value);
  const including = entries.filter(([, value]) => value && !(isPlainObject(value) && !('$elemMatch' in value)));
  if (including.length > 0) return including.some(([key]) => startsWith(keys, bareKeys(key)));
  return !entries.some(([key, value]) => !value && overlaps(keys, bareKeys(key)));
}

/** Whether a projection gives only some elements of an array on a path, so that positions say nothing. */
const isSliced = (projection: Fields, path: string): boolean =>
  Object.entries(projection).some(
    ([key, value]) => (isPlainObject(value) || key.endsWith('$')) && overlaps(bareKeys(key), bareKeys(path)),
  );

function idsAt({ rule }: Site, holder: object): string {
  const keys: string[] = [];
  visitLeaves(holder, rule.field, (value) => keys.push(idKey(idOf(value) ?? null)));
  return keys.join();
}

/**
 * Gives a document that goes back to the caller the copies that the store ended up with. Its other fields stay as
 * the write left them, and so do the copies of a ref that someone else has changed since.
 */
export function patchCopies(family: Family, returned: object, stored: Fields, projection: Fields = {}): void {
  const has = (path: string): boolean =>
    isDocument(returned) ? returned.isSelected(bareKeys(path).join('.')) : isProjected(projection, path);
  for (const site of sitesOf(family, stored)) {
    const holder = holderIn(returned, site);
    if (typeof holder !== 'object' || holder === null) continue;
    const refPath = site.prefix + site.rule.field.path;
    const isInStep = has(refPath) ? idsAt(site, holder) === idsAt(site, site.holder) : !isSliced(projection, refPath);
    for (const copy of isInStep ? site.rule.all : []) {
      const [path, value] = [site.prefix + copy.path, heldAt(site, copy)];
      if (!has(path) || (site.prefix === '' && isSliced(projection, path))) continue;
      if (!sameValue(value, readPath(holder, copy.keys))) putCopy(holder, copy.keys, value);
    }
  }
}

/** `patchCopies` for those of a call's documents that were settled otherwise than it sent them. */
export function patchAll(
  family: Family,
  documents: Iterable<unknown>,
  settled: ReadonlyMap<string, Fields> | undefined,
): void {
  for (const document of settled?.size ? documents : []) {
    const stored = settled!.get(idKey(readPath(document, ['_id'])));
    if (stored) patchCopies(family, document as object, stored);
  }
}
