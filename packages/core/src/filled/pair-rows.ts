import type { Document } from 'mongoose';
import { methodOf } from '../adapter/document-members';
import { dataOf, isSubdocument } from '../adapter/documents';
import { dataOfSpread } from '../adapter/stored-values';
import { groupBy } from '../values/groups';
import { isPlainObject } from '../values/kinds';
import { lookOf } from '../values/look';
import { readPath } from '../values/read-path';
import { keysOf } from './carry-over';
import { filledOf } from './filled-field';
import { filledWithin } from './find-filled';

const idOf = (row: unknown): unknown => readPath(row, ['_id']);

const storeSameIds = (rows: readonly Document[]): boolean =>
  new Set(rows.map((row) => lookOf(filledWithin(row).map(({ stored, field }) => keysOf(stored, field))))).size === 1;

/**
 * The subdocument that each plain object of an assigned array stands for, by the object's index. That is the one with
 * its `_id`. With no `_id`, it is the one that it equals, or else that shows the same targets, or else in its place.
 */
export function pairRows(given: readonly unknown[], olds: readonly unknown[]): Map<number, Document> {
  const pairs = new Map<number, Document>();
  const reused = new Set(given.map((row) => (isPlainObject(row) ? dataOfSpread(row) : dataOf(Object(row) as object))));
  const free = new Set(olds.filter(isSubdocument).filter((old) => !reused.has(dataOf(old))));
  const rows = [...given.keys()].filter((index) => isPlainObject(given[index]) && !dataOfSpread(given[index]));

  function pairBy(hasId: boolean, keyOfRow: (index: number) => unknown, keyOfOld: (old: Document) => unknown): void {
    const open = rows.filter((index) => !pairs.has(index) && (idOf(given[index]) != null) === hasId);
    const left = [...free].filter((old) => (idOf(old) != null) === hasId);
    if (open.length === 0 || left.length === 0) return;
    const candidates = groupBy(left, keyOfOld);
    for (const [key, indexes] of groupBy(open, keyOfRow)) {
      const alike = candidates.get(key) ?? [];
      // Where some of those that look alike were left out, a guess could give one row the hidden ids of another.
      if (indexes.length < alike.length && !storeSameIds(alike)) continue;
      alike.slice(0, indexes.length).forEach((old, turn) => {
        pairs.set(indexes[turn]!, old);
        free.delete(old);
      });
    }
  }
  const pairAlike = (hasId: boolean, keyOf: (row: unknown) => string): void =>
    pairBy(hasId, (index) => keyOf(given[index]), keyOf);

  if (rows.length === 0 || ![...free].some((old) => filledWithin(old).length > 0)) return pairs;
  pairAlike(true, (row) => String(idOf(row)));
  pairAlike(false, lookOf);
  pairAlike(false, (row) => lookOf(isSubdocument(row) ? methodOf(row, 'toObject')() : row));
  const paths = [...new Set([...free].flatMap((old) => filledOf(old).map(({ field }) => field.path)))];
  pairAlike(false, (row) => lookOf(paths.map((path) => readPath(row, path.split('.')))));
  const places = new Map(olds.map((old, index) => [old, index]));
  if (given.length === olds.length) pairBy(false, Number, (old) => places.get(old));
  return pairs;
}
