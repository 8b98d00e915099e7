import type { Fields } from '@mongoose-suite/core/types';
import { groupBy } from '@mongoose-suite/core/values/groups';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { DereferenceError } from '../errors';
import { oneOf, orNull } from '../store/guards';
import type { Sync } from '../store/sync';
import type { FieldSet, Relation } from './relations';
import { exactly, valueOf, type Totals } from './totals';

/** One parent in a sync. */
export interface Parent {
  readonly id: unknown;
  readonly totals: Totals;
  /** What this sync wrote to it last, if it has. */
  readonly written?: Totals | undefined;
}

/** One update, of all the parents that need the very same. */
export interface Statement {
  readonly fieldSet: FieldSet;
  readonly guards: Fields;
  readonly values: Fields;
  readonly ids: readonly unknown[];
}

/** A value that cannot be cast is left out, so that it holds up no other. */
function valuesOf(
  { rollups }: FieldSet,
  id: unknown,
  totals: Totals,
  within: readonly unknown[],
  onFailure?: Sync['onFailure'],
): Fields {
  const values: Fields = {};
  for (const rollup of rollups) {
    try {
      values[rollup.field.path] = valueOf(rollup, id, totals, within);
    } catch (error) {
      onFailure?.({ id, error: error as DereferenceError });
    }
  }
  return values;
}

function hasWithin({ parent }: Relation, paths: readonly string[], values: readonly unknown[]): Fields {
  const stored = paths.map((path) => exactly(parent, orNull(path)));
  return { $eq: [stored, values.map(($literal) => exactly(parent, { $literal }))] };
}

/**
 * The parent is not read, so under `within` there is an update for each tenant among its children, and one for any
 * other. Exactly one of them matches.
 */
function statementsOf(relation: Relation, fieldSet: FieldSet, parent: Parent, sync: Sync): Statement[] {
  const { id, totals, written } = parent;
  const { within: paths, rollups } = fieldSet;
  const subtotals = [...totals, ...(written ?? [])].filter(([, { values }]) => rollups.some((r) => values.has(r)));
  const cases = paths.length === 0 ? [[]] : Array.from(new Map(subtotals).values(), ({ within }) => within);
  const statements: Statement[] = [];
  for (const within of cases) {
    const values = valuesOf(fieldSet, id, totals, within, sync.onFailure);
    const former = written && valuesOf(fieldSet, id, written, within);
    if (former && idKey(former) === idKey(values)) continue;
    const guards: Fields = paths.length > 0 ? { $expr: hasWithin(relation, paths, within) } : {};
    for (const [path, value] of Object.entries(former ?? {})) guards[path] = { $eq: value };
    statements.push({ fieldSet, guards, values, ids: [id] });
  }
  if (paths.length > 0 && !written) {
    const others = cases.map((within) => hasWithin(relation, paths, within));
    const guards = others.length > 0 ? { $expr: { $not: [{ $or: others }] } } : {};
    statements.push({ fieldSet, guards, values: valuesOf(fieldSet, id, new Map(), []), ids: [id] });
  }
  return statements.filter(({ values }) => Object.keys(values).length > 0);
}

/** The updates that give parents their totals. One that this sync wrote before has to hold what it wrote then. */
export function statementsFor(relation: Relation, parents: readonly Parent[], sync: Sync): Statement[] {
  return relation.fieldSets.flatMap((fieldSet) => {
    const statements = parents.flatMap((parent) => statementsOf(relation, fieldSet, parent, sync));
    if (parents.length === 1) return statements;
    const alike = groupBy(statements, ({ guards, values }) => idKey([guards, values]));
    return Array.from(alike.values(), (group) => ({ ...group[0]!, ids: group.flatMap(({ ids }) => ids) }));
  });
}

/** A statement as the driver takes it. */
export function updateOf(relation: Relation, statement: Statement): { filter: Fields; update: Fields | Fields[] } {
  const { parent, parentIdType } = relation;
  const { fieldSet, guards, values, ids } = statement;
  const filter: Fields = { ...fieldSet.filter, ...guards, _id: oneOf(ids) };
  if (parent.schema.get('collation') && parentIdType?.instance !== 'ObjectId') {
    filter.$and = [{ $expr: { $in: [exactly(parent, '$_id'), ids.map(($literal) => exactly(parent, { $literal }))] } }];
  }
  // `$set` refuses to make a field inside `null`, where a pipeline puts an object in its place.
  if (fieldSet.rollups.every(({ field }) => field.keys.length === 1)) return { filter, update: { $set: values } };
  const literals = Object.entries(values).map(([path, $literal]) => [path, { $literal }]);
  return { filter, update: [{ $set: Object.fromEntries(literals) as Fields }] };
}
