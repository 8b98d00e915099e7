import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Positions } from '@mongoose-suite/core/values/visit';
import { equalTo } from '../../store/guards';
import { isIndex, writePath, type Keys } from '../../values/paths';
import type { Difference, Finding } from './compare';
import { isPlural, refOf, type Occurrence } from '../occurrences/occurrence';
import { targetsOf } from '../occurrences/targets-of';

/** One update of one holder, or of several that need the very same. */
export interface Statement {
  /** What must still be stored for the update to be right. */
  readonly guards: Fields;
  readonly update: Fields;
  readonly findings: Finding[];
}

const MAX_GROUP = 1000;

/** The keys that a `refPath` stands for at one occurrence, where they lead to a stored value. */
function keysAlong(start: object, keys: Keys, positions: Positions): string[] | undefined {
  const found: string[] = [];
  const rest = positions.map(String);
  for (const key of keys) {
    const isArray = (): boolean => Array.isArray(readPath(start, found));
    const isPositional = key === '$*' || (isIndex(key) && isArray());
    while (!isPositional && isArray() && rest.length > 0) found.push(rest.shift()!);
    const position = isPositional ? rest.shift() : undefined;
    found.push(key === '$*' ? String(position) : key);
  }
  return readPath(start, found) === undefined ? undefined : found;
}

function guardOccurrence(guards: Fields, occurrence: Occurrence): void {
  const { hierarchy, declaration, root, holder, prefix, positions } = occurrence;
  const guard = (path: string, value: unknown): void => setOwn(guards, path, equalTo(value));
  if (prefix) setOwn(guards, prefix.slice(0, -1), { $type: 'object' });
  if (prefix + declaration.field.path !== '_id') guard(prefix + declaration.field.path, refOf(occurrence));
  for (const path of declaration.within) guard(path, readPath(root, path.split('.')));
  const discriminant = discriminantOf(declaration.field.schema);
  if (discriminant) guard(prefix + discriminant.key, readPath(holder, discriminant.key.split('.')));
  const resolution = hierarchy.resolutionOf(declaration);
  if (resolution.kind !== 'path') return;
  const fromTop = keysAlong(root, resolution.keys, positions);
  const keys = fromTop ?? keysAlong(holder, resolution.keys, []);
  if (keys) guard((fromTop ? '' : prefix) + keys.join('.'), readPath(fromTop ? root : holder, keys));
}

/** Adds `$set` or `$unset` of a path to an update. */
export function assign(update: Fields, path: string, value: unknown): void {
  setOwn((update[value === undefined ? '$unset' : '$set'] ??= {}) as Fields, path, value === undefined ? '' : value);
}

function addDifference(
  { guards, update }: Statement,
  { occurrence, copy, expected, actual }: Difference,
  isOrphan: boolean,
): void {
  const { prefix, holder, declaration } = occurrence;
  guardOccurrence(guards, occurrence);
  // An entry that is carried over has to be the one that is stored.
  if (isPlural(occurrence) && isOrphan) setOwn(guards, prefix + copy.path, equalTo(actual));
  for (let depth = 1; depth < copy.keys.length && expected !== undefined; depth++) {
    const outer = copy.keys.slice(0, depth);
    const parent = readPath(holder, outer);
    if (parent === undefined) break;
    if (isPlainObject(parent)) continue;
    // The server sets no field inside `null`, so the parent is replaced.
    const path = prefix + outer.join('.');
    const replacement = (update.$set as Fields | undefined)?.[path] ?? {};
    writePath(replacement as Fields, copy.keys.slice(depth), expected);
    if (depth >= declaration.field.keys.length) setOwn(guards, path, equalTo(parent));
    return assign(update, path, replacement);
  }
  assign(update, prefix + copy.path, expected);
}

/** Equal for holders that need the same update under the same guards. */
function groupOf(differences: readonly Difference[]): string | undefined {
  const { occurrence } = differences[0]!;
  const isSimple = differences.every((difference) => difference.occurrence === occurrence && difference.copy.isBeside);
  if (!isSimple || occurrence.declaration.field.keys.length > 1 || occurrence.prefix || isPlural(occurrence))
    return undefined;
  const [target] = targetsOf(occurrence);
  if (
    !target ||
    target.id !== refOf(occurrence) ||
    occurrence.hierarchy.resolutionOf(occurrence.declaration).kind !== 'fixed'
  )
    return undefined;
  if (differences.some(({ copy }) => !occurrence.declaration.copies.includes(copy))) return undefined;
  const within = occurrence.declaration.within.map((path) => idKey(readPath(occurrence.root, path.split('.'))));
  return `${occurrence.member.model.modelName}\0${differences.map(({ copy }) => copy.path).join('\0')}\0\0${target.key}\0${JSON.stringify(within)}`;
}

/** The updates that make these holders true, each with the ref in its filter. */
export function statementsFor(findings: readonly Finding[], grouped: boolean): Statement[] {
  const statements: Statement[] = [];
  const groups = new Map<string, Statement>();
  for (const finding of findings) {
    const differences = finding.differences.filter(({ error }) => !error);
    if (differences.length === 0) continue;
    const key = grouped ? groupOf(differences) : undefined;
    const group = key === undefined ? undefined : groups.get(key);
    if (group && group.findings.length < MAX_GROUP) {
      group.findings.push(finding);
      continue;
    }
    const statement: Statement = { guards: {}, update: {}, findings: [finding] };
    for (const difference of differences) addDifference(statement, difference, finding.isOrphan);
    statements.push(statement);
    if (key !== undefined) groups.set(key, statement);
  }
  return statements;
}
