import type { mongo } from 'mongoose';
import { variantOf, variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { kindFilters, orNull } from '../store/guards';
import { readOptions, storeOf, type Reading } from '../store/sync';
import { castCopy } from '../values/cast-copy';
import { castId } from '../values/cast-id';
import { rollupErrors } from './errors';
import { idsExpression } from './foreign-field';
import type { Relation, Rollup, Selection } from './relations';

export const PARENTS_PER_BATCH = 1000;

/** The children of one parent that have the same values at the `within` paths. */
interface Subtotal {
  readonly within: readonly unknown[];
  /** As the server gave them, before casting. */
  readonly values: Map<Rollup, unknown>;
}

/** What one parent's children give, by `idKey` of their `within` values. Without `within` that list is empty. */
export type Totals = ReadonlyMap<string, Subtotal>;

const PARENT = '_rollupParent';

/** A collation lets the server take `'acme'` for `'Acme'`, and a hash of each tells them apart again. */
export function exactly({ schema }: AnyModel, expression: unknown): unknown[] {
  return schema.get('collation') ? [expression, { $toHashedIndexKey: expression }] : [expression];
}

/** Whether the parent's id alone is the key of a group. Any other key is a list of what `exactly` gives. */
const hasPlainKey = ({ child, foreignField }: Relation, { within }: Selection): boolean =>
  within.length === 0 && (foreignField.idType?.instance === 'ObjectId' || !child.schema.get('collation'));

function groupStage(relation: Relation, selection: Selection): Fields {
  const [{ child, foreignField }, { within, rollups }] = [relation, selection];
  const parent = `$${foreignField.isPlural ? PARENT : foreignField.path}`;
  const keys = [parent, ...within.map(orNull)].map((key) => exactly(child, key));
  const $group: Fields = { _id: hasPlainKey(relation, selection) ? parent : { keys } };
  for (const [index, { operation, operand }] of rollups.entries()) {
    $group[`v${index}`] = operation === 'count' ? { $sum: 1 } : { [`$${operation}`]: `$${operand}` };
  }
  return { $group };
}

function pipelineOf(relation: Relation, refs: readonly unknown[]): Fields[] {
  const { child, foreignField, selections } = relation;
  const { path, refPath, names, isPlural } = foreignField;
  const conditions = [{ [path]: { $in: refs } }, ...kindFilters(child)];
  if (refPath) conditions.push({ [refPath]: { $in: names } });
  const perParent = isPlural
    ? [
        { $set: { [PARENT]: idsExpression(foreignField) } },
        { $unwind: `$${PARENT}` },
        { $match: { [PARENT]: { $in: refs } } },
      ]
    : [];
  if (selections.length === 1) {
    const [only] = selections as [Selection];
    return [{ $match: { $and: [...conditions, ...only.filters] } }, ...perParent, groupStage(relation, only)];
  }
  const facets = selections.map((selection, index) => [
    `s${index}`,
    [...selection.filters.map(($match) => ({ $match })), groupStage(relation, selection)],
  ]);
  return [{ $match: { $and: conditions } }, ...perParent, { $facet: Object.fromEntries(facets) }];
}

/** Reads, in one command, what the children of these parents give. The result is in the order of `ids`. */
export async function readTotals(relation: Relation, ids: readonly unknown[], sync: Reading): Promise<Totals[]> {
  const { child, foreignField, selections } = relation;
  const refs = ids.map((id) => castId(foreignField.idType, id));
  const pipeline = pipelineOf(
    relation,
    refs.filter((ref) => ref !== undefined),
  );
  const options = { ...readOptions(sync, child), batchSize: ids.length + 100 } as mongo.AggregateOptions;
  // The index on the foreign field has the schema's collation, and so has a query with the same `match`.
  const collation = child.schema.get('collation') as mongo.CollationOptions | undefined;
  if (collation) options.collation = collation;
  // Until its connection is open, Mongoose gives a promise of the cursor.
  const answer = await (await Promise.resolve(storeOf(child).aggregate<Fields>(pipeline, options))).toArray();

  const byRef = new Map<string, Map<string, Subtotal>>();
  for (const [index, selection] of selections.entries()) {
    const [{ rollups }, isPlain] = [selection, hasPlainKey(relation, selection)];
    for (const row of selections.length === 1 ? answer : (answer[0]![`s${index}`] as Fields[])) {
      const keys = isPlain ? undefined : (row._id as { keys: unknown[][] }).keys;
      const [ref, ...within] = keys ? keys.map(([value]) => value) : [row._id];
      const totals = entryOf(byRef, idKey(ref), () => new Map());
      const { values } = entryOf(totals, idKey(within), () => ({ within, values: new Map() }));
      for (const [position, rollup] of rollups.entries()) values.set(rollup, row[`v${position}`]);
    }
  }
  return refs.map((ref) => byRef.get(idKey(ref)) ?? new Map());
}

/** What a parent with these values at the `within` paths should store. It throws `COPY_FAILED`. */
export function valueOf(rollup: Rollup, id: unknown, totals: Totals, within: readonly unknown[]): unknown {
  const total = totals.get(idKey(within))?.values.get(rollup);
  try {
    return castCopy({ field: rollup.field }, 0, total) ?? rollup.empty;
  } catch (cause) {
    throw rollupErrors.castFailed(rollup.at, id, cause);
  }
}

/** Those of these rollups that a stored or hydrated parent has, by its discriminator. */
export function rollupsIn(model: AnyModel, rollups: readonly Rollup[], parent: object): Rollup[] {
  const owner = variantOf(variantsOf(model), parent)!;
  return rollups.filter(({ owners }) => owners.includes(owner));
}
