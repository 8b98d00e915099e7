import type { Document } from 'mongoose';
import { elementsOf, isDocument } from '../adapter/documents';
import { marksOf, targetModelIn } from '../adapter/populated-marks';
import type { Field } from '../schema/fields';
import type { SchemaPath } from '../schema/schema-paths';
import type { AnyModel } from '../types';
import { groupBy } from '../values/groups';
import { readPath } from '../values/read-path';
import { visitHolders } from '../values/visit';
import { storedKey } from './assigned-ids';
import { filledAt, FilledField } from './filled-field';
import { entriesOf, standFor } from './positions';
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

/**
 * Gives a path its stored ids back, for Mongoose to populate from. The function that it returns makes the result a
 * filled field, or shows again what was there if Mongoose has left it alone.
 */
export function beforeStockPopulate(root: Document, schemaPath: SchemaPath, request: StockPopulate): () => void {
  const holders: { holder: Document; stored: unknown; earlier: FilledField | undefined }[] = [];
  visitHolders(root, schemaPath, (holder) => {
    if (!isDocument(holder)) return;
    const earlier = filledAt(holder, schemaPath.field.path);
    earlier?.restore();
    holders.push({ holder, stored: readPath(holder, schemaPath.field.keys), earlier });
  });
  const through = schemaPath.parent && marksOf(root)?.[schemaPath.path];
  if (through) delete marksOf(root)![schemaPath.path];

  return () => {
    const model = targetModelIn(root, schemaPath.path);
    const fill = model ? request.fillFor(model) : (through?.options as Fill | undefined);
    for (const { holder, stored, earlier } of holders) {
      const field = earlier?.field ?? schemaPath.field;
      const value = readPath(holder, field.keys);
      if (value === stored) earlier?.resume();
      const shown = value === stored || !model ? UNPAIRED : paired(stored, value, field, request.foreignField);
      if (shown === UNPAIRED) continue;
      new FilledField(holder, field, fill!, stored).restore();
      showTargets(root, holder, field, shown, fill!);
      if (!request.hasFieldOptions) filledAt(holder, field.path)!.values.hasOtherOptions = true;
    }
    if (fill) markThrough(root, schemaPath, fill);
  };
}
