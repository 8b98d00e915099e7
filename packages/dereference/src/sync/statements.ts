import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import type { Positions } from '@mongoose-suite/core/values/visit';
import { isIndex, writePath, type Keys } from '../values/paths';
import type { Change, Finding } from './changes';
import { isPlural, refOf, type Site } from './sites';
import { targetsOf } from './targets';

/** One update of one holder, or of several that need the very same. */
export interface Statement {
  /** What must still be stored for the update to be right. */
  readonly guards: Fields;
  readonly update: Fields;
  readonly findings: Finding[];
}

const MAX_GROUP = 1000;

/** `{ path: null }` would also match through other elements of an array. */
function equalTo(value: unknown): Fields {
  return value === undefined ? { $exists: false } : value === null ? { $type: 'null' } : { $eq: value };
}

/** The keys that a `refPath` stands for at one site, where they lead to a stored value. */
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

function guardSite(guards: Fields, site: Site): void {
  const { family, rule, root, holder, prefix, positions } = site;
  const guard = (path: string, value: unknown): void => setOwn(guards, path, equalTo(value));
  if (prefix) setOwn(guards, prefix.slice(0, -1), { $type: 'object' });
  if (prefix + rule.field.path !== '_id') guard(prefix + rule.field.path, refOf(site));
  const discriminant = discriminantOf(rule.field.schema);
  if (discriminant) guard(prefix + discriminant.key, readPath(holder, discriminant.key.split('.')));
  const aim = family.aimOf(rule);
  if (aim.kind !== 'path') return;
  const fromTop = keysAlong(root, aim.keys, positions);
  const keys = fromTop ?? keysAlong(holder, aim.keys, []);
  if (keys) guard((fromTop ? '' : prefix) + keys.join('.'), readPath(fromTop ? root : holder, keys));
}

/** Adds `$set` or `$unset` of a path to an update. */
export function assign(update: Fields, path: string, value: unknown): void {
  setOwn((update[value === undefined ? '$unset' : '$set'] ??= {}) as Fields, path, value === undefined ? '' : value);
}

function addChange({ guards, update }: Statement, { site, copy, expected, actual }: Change, isOrphan: boolean): void {
  const { prefix, holder, rule } = site;
  guardSite(guards, site);
  // An entry that is carried over has to be the one that is stored.
  if (isPlural(site) && isOrphan) setOwn(guards, prefix + copy.path, equalTo(actual));
  for (let depth = 1; depth < copy.keys.length && expected !== undefined; depth++) {
    const outer = copy.keys.slice(0, depth);
    const parent = readPath(holder, outer);
    if (parent === undefined) break;
    if (isPlainObject(parent)) continue;
    // The server sets no field inside `null`, so the parent is replaced.
    const path = prefix + outer.join('.');
    const replacement = (update.$set as Fields | undefined)?.[path] ?? {};
    writePath(replacement as Fields, copy.keys.slice(depth), expected);
    if (depth >= rule.field.keys.length) setOwn(guards, path, equalTo(parent));
    return assign(update, path, replacement);
  }
  assign(update, prefix + copy.path, expected);
}

/** Equal for holders that need the same update under the same guards. */
function groupOf(changes: readonly Change[]): string | undefined {
  const { site } = changes[0]!;
  const isSimple = changes.every((change) => change.site === site && change.copy.isBeside);
  if (!isSimple || site.rule.field.keys.length > 1 || site.prefix || isPlural(site)) return undefined;
  const [target] = targetsOf(site);
  if (!target || target.id !== refOf(site) || site.family.aimOf(site.rule).kind !== 'fixed') return undefined;
  if (changes.some(({ copy }) => !site.rule.copies.includes(copy))) return undefined;
  return `${site.member.model.modelName}\0${changes.map(({ copy }) => copy.path).join('\0')}\0\0${target.key}`;
}

/** The updates that make these holders true, each with the ref in its filter. */
export function statementsFor(findings: readonly Finding[], grouped: boolean): Statement[] {
  const statements: Statement[] = [];
  const groups = new Map<string, Statement>();
  for (const finding of findings) {
    const changes = finding.changes.filter(({ error }) => !error);
    if (changes.length === 0) continue;
    const key = grouped ? groupOf(changes) : undefined;
    const group = key === undefined ? undefined : groups.get(key);
    if (group && group.findings.length < MAX_GROUP) {
      group.findings.push(finding);
      continue;
    }
    const statement: Statement = { guards: {}, update: {}, findings: [finding] };
    for (const change of changes) addChange(statement, change, finding.isOrphan);
    statements.push(statement);
    if (key !== undefined) groups.set(key, statement);
  }
  return statements;
}
