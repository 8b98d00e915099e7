import type { Document } from 'mongoose';
import { elementsOf, isDocument } from '../adapter/documents';
import { marksOf, setMark, targetModelIn } from '../adapter/populated-marks';
import type { Field } from '../schema/fields';
import type { SchemaPath } from '../schema/schema-paths';
import type { AnyModel } from '../types';
import { groupBy } from '../values/groups';
import { isMap } from '../values/kinds';
import { readPath } from '../values/read-path';
import { visitHolders } from '../values/visit';
import { storedKey } from './assigned-ids';
import { filledAt, FilledField } from './filled-field';
import { entriesOf, mapLeaves, partsAt, standFor } from './positions';
import { markThrough, showTargets } from './show-targets';
import type { Fill } from './shown-values';

/** One request to Mongoose's own `populate()`. */
export interface StockPopulate {
  fillFor(target: AnyModel): Fill;
  readonly foreignField: string;
  /** Whether the request has the field's own options, so that what it loads counts as loaded. */
  readonly hasFieldOptions: boolean;
}

const UNPAIRED = Symbol('unpaired');

/** Mongoose does not say which id an entry stands for. Its key does, and its place where no entry was left out. */
function pairArray(ids: readonly unknown[], values: unknown[], keyOf: (value: unknown) => string | undefined): unknown {
  const free = groupBy([...ids.keys()].reverse(), (position) => storedKey(ids[position]));
  const positions = values.map((value) => free.get(keyOf(value) ?? '')?.pop());
  if (!positions.includes(undefined)) return standFor(values, positions as number[]);
  return values.length === ids.length && positions.every((at, index) => (at ?? index) === index) ? values : UNPAIRED;
}

/** What Mongoose put in place of `stored`, as `showTargets` takes it. */
function paired(stored: unknown, value: unknown, { containers }: Field, foreignField: string): unknown {
  const keyOf = (each: unknown): string | undefined => {
    const key = readPath(each, foreignField.split('.'));
    return key == null ? undefined : storedKey(key);
  };
  function pair(ids: unknown, shown: unknown, depth: number): unknown {
    if (depth === containers.length || ids == null) return Array.isArray(shown) ? UNPAIRED : (shown ?? null);
    if (containers[depth] === 'map') {
      // Under `sort`, Mongoose deals the targets out to the keys in their sorted order.
      const byKey = new Map(entriesOf(shown).map(([, each]) => [keyOf(each), each]));
      const targetOf = (id: unknown, key: string): unknown =>
        byKey.get(storedKey(id)) ?? (keyOf(readPath(shown, [key])) ? null : readPath(shown, [key]));
      const entries = entriesOf(ids).map(([key, id]) => [key, pair(id, targetOf(id, key), depth + 1)] as const);
      return entries.some(([, each]) => each === UNPAIRED) ? UNPAIRED : new Map(entries);
    }
    if (!Array.isArray(ids) || !Array.isArray(shown)) return UNPAIRED;
    const values = [...elementsOf(shown)];
    if (depth === containers.length - 1) return pairArray(elementsOf(ids), values, keyOf);
    const inner = elementsOf(ids).map((each, index) => pair(each, values[index], depth + 1));
    return inner.includes(UNPAIRED) ? UNPAIRED : inner;
  }
  return pair(stored, value, 0);
}

/** Mongoose fills an array in place. This notes the elements of every array in a value, and gives what puts them back. */
function noteElements(value: unknown): () => void {
  const elements = Array.isArray(value) ? elementsOf(value) : undefined;
  const copy = elements ? [...elements] : entriesOf(value).map(([, each]) => each);
  const inner = copy.filter((each) => Array.isArray(each) || isMap(each)).map(noteElements);
  return () => {
    if (elements) elements.length = copy.length;
    if (elements) copy.forEach((each, index) => (elements[index] = each));
    for (const putBack of inner) putBack();
  };
}

/** Gives one holder its stored ids back, and returns what makes Mongoose's result a filled field. */
function lend(
  root: Document,
  holder: Document,
  declared: Field,
  request: StockPopulate,
): (fill: Fill | undefined) => void {
  const earlier = filledAt(holder, declared.path);
  earlier?.restore();
  const field = earlier?.field ?? declared;
  const read = (): unknown => readPath(holder, field.keys);
  const stored = read();
  const ids = mapLeaves(stored, field.containers, (id) => id);
  const putBack = noteElements(stored);
  return (fill) => {
    if (read() === stored && (!fill || isSame(stored, ids, field.containers.length))) return earlier?.resume();
    const shown = fill ? paired(ids, read(), field, request.foreignField) : UNPAIRED;
    if (shown === UNPAIRED) return;
    putBack();
    new FilledField(holder, field, fill!, stored).restore();
    showTargets(root, holder, field, shown, fill!);
    if (!request.hasFieldOptions) filledAt(holder, field.path)!.values.hasOtherOptions = true;
  };
}

/** Whether Mongoose has put no target into a value. An empty one has nothing to tell by, and counts as populated. */
function isSame(value: unknown, ids: unknown, levels: number): boolean {
  const parts = partsAt({ ids, shown: value }, levels);
  return parts.length > 0 && parts.every((part) => part.ids === part.shown);
}

/**
 * Gives a path its stored ids back, for Mongoose to populate from. The function that it returns makes the result a
 * filled field, or shows again what was there if Mongoose has left it alone.
 */
export function beforeStockPopulate(root: Document, schemaPath: SchemaPath, request: StockPopulate): () => void {
  const steps: ((fill: Fill | undefined) => void)[] = [];
  visitHolders(
    root,
    schemaPath,
    (holder) => isDocument(holder) && steps.push(lend(root, holder, schemaPath.field, request)),
  );
  const through = marksOf(root)?.[schemaPath.path];
  if (schemaPath.parent) delete marksOf(root)?.[schemaPath.path];

  return () => {
    const model = targetModelIn(root, schemaPath.path);
    const fill = model && request.fillFor(model);
    for (const step of steps) step(fill);
    if (fill) markThrough(root, schemaPath, fill);
    else if (through && schemaPath.parent) setMark(root, schemaPath.path, through);
  };
}
