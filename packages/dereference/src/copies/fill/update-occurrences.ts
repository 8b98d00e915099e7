import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Level } from '../declarations/layout';
import type { AffectedPath } from '../relations/affected-paths';
import { collectOccurrences, isPlural, type Owner, type Occurrence } from '../occurrences/occurrence';
import { writePath } from '../../values/paths';
import type { Written } from '../../derived/read-update';

export type AffectedWrite = Written & AffectedPath;

/** A ref whose new value an update spells out. */
export interface UpdateOccurrence {
  readonly occurrence: Occurrence;
  readonly affected: AffectedWrite;
  /** Whether the update writes the ref alone, and not a whole object with room for its copies. */
  readonly isAlone: boolean;
}

const SETS = new Set(['$set', '$setOnInsert']);
const ADDS = new Set(['$push', '$addToSet']);
const REMOVES = new Set(['$unset', '$pull', '$pullAll', '$pop']);

export const isLiteral = (operator: string): boolean => SETS.has(operator) || ADDS.has(operator);

function occurrencesIn(
  owner: Omit<Owner, 'root'>,
  level: Omit<Level, 'schema'>,
  holder: object,
  prefix: string,
): Occurrence[] {
  const occurrences: Occurrence[] = [];
  collectOccurrences(
    { ...owner, root: holder },
    { ...level, schema: owner.member.schema },
    holder,
    prefix,
    [],
    occurrences,
  );
  return occurrences;
}

/** The occurrences that one affected path of an update writes; `undefined` where only the stored result can tell. */
export function updateOccurrencesAt(
  owner: Omit<Owner, 'root'>,
  update: Fields,
  affected: AffectedWrite,
): UpdateOccurrence[] | undefined {
  if (affected.kind !== 'ref' && affected.kind !== 'branch') return undefined;
  const { operator, path, rest, prefix } = affected;
  const field = affected.kind === 'ref' ? affected.ref.declaration.field : affected.branch.schemaPath.field;
  const isAlone = affected.kind === 'ref' && rest.length >= field.keys.length;
  // Copies go with the objects that hold them.
  if (!isAlone && REMOVES.has(operator)) return [];
  const isSpelledOut = isAlone ? SETS.has(operator) || operator === '$unset' : isLiteral(operator);
  if (!isSpelledOut || !affected.isCertain) return undefined;

  let value = operator === '$unset' ? undefined : (update[operator] as Fields)[path];
  if (ADDS.has(operator)) value = isPlainObject(value) && Array.isArray(value.$each) ? value.$each : [value];
  if (affected.kind === 'branch') {
    const { schemaPath, levels } = affected.branch;
    const inside = {
      ...field,
      keys: ['value', ...field.keys.slice(rest.length)],
      containers: field.containers.slice(affected.depth),
    };
    const occurrences = occurrencesIn(
      owner,
      { refs: [], branches: [{ schemaPath: { ...schemaPath, field: inside }, levels }] },
      { value },
      prefix,
    );
    return occurrences.map((occurrence) => ({ occurrence, affected, isAlone }));
  }

  const { declaration } = affected.ref;
  if (!isAlone && !isPlainObject(value)) return [];
  // Entries of a snapshot follow their ids, which takes the stored arrays.
  const needsStore =
    !declaration.all.every(({ isBeside }) => isBeside) || (isPlural(affected.ref) && declaration.snapshots.length > 0);
  if (isAlone && (rest.length > field.keys.length || needsStore)) return undefined;
  const holder: Fields = {};
  writePath(holder, rest, value);
  return occurrencesIn(owner, { refs: [affected.ref], branches: [] }, holder, prefix).map((occurrence) => ({
    occurrence,
    affected,
    isAlone,
  }));
}
