import type { Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Level } from '../declarations/layout';
import type { Hit } from '../links/hits';
import { collectSites, isPlural, type Scope, type Site } from '../sync/sites';
import { writePath } from '../values/paths';
import type { Written } from './read-update';

export type WrittenHit = Written & Hit;

/** A ref whose new value an update spells out. */
export interface UpdateSite {
  readonly site: Site;
  readonly hit: WrittenHit;
  /** Whether the update writes the ref alone, and not a whole object with room for its copies. */
  readonly isAlone: boolean;
}

const SETS = new Set(['$set', '$setOnInsert']);
const ADDS = new Set(['$push', '$addToSet']);
const REMOVES = new Set(['$unset', '$pull', '$pullAll', '$pop']);

export const isLiteral = (operator: string): boolean => SETS.has(operator) || ADDS.has(operator);

function sitesIn(scope: Omit<Scope, 'root'>, level: Omit<Level, 'schema'>, holder: object, prefix: string): Site[] {
  const sites: Site[] = [];
  collectSites({ ...scope, root: holder }, { ...level, schema: scope.member.schema }, holder, prefix, [], sites);
  return sites;
}

/** The sites that one hit of an update writes; `undefined` where only the stored result can tell. */
export function updateSitesAt(scope: Omit<Scope, 'root'>, update: Fields, hit: WrittenHit): UpdateSite[] | undefined {
  if (hit.kind !== 'ref' && hit.kind !== 'branch') return undefined;
  const { operator, path, rest, prefix } = hit;
  const field = hit.kind === 'ref' ? hit.ref.rule.field : hit.branch.place.field;
  const isAlone = hit.kind === 'ref' && rest.length >= field.keys.length;
  // Copies go with the objects that hold them.
  if (!isAlone && REMOVES.has(operator)) return [];
  const isSpelledOut = isAlone ? SETS.has(operator) || operator === '$unset' : isLiteral(operator);
  if (!isSpelledOut || !hit.isCertain) return undefined;

  let value = operator === '$unset' ? undefined : (update[operator] as Fields)[path];
  if (ADDS.has(operator)) value = isPlainObject(value) && Array.isArray(value.$each) ? value.$each : [value];
  if (hit.kind === 'branch') {
    const { place, levels } = hit.branch;
    const inside = {
      ...field,
      keys: ['value', ...field.keys.slice(rest.length)],
      containers: field.containers.slice(hit.depth),
    };
    const sites = sitesIn(
      scope,
      { refs: [], branches: [{ place: { ...place, field: inside }, levels }] },
      { value },
      prefix,
    );
    return sites.map((site) => ({ site, hit, isAlone }));
  }

  const { rule } = hit.ref;
  if (!isAlone && !isPlainObject(value)) return [];
  // Entries of a snapshot follow their ids, which takes the stored arrays.
  const needsStore = !rule.all.every(({ isBeside }) => isBeside) || (isPlural(hit.ref) && rule.snapshots.length > 0);
  if (isAlone && (rest.length > field.keys.length || needsStore)) return undefined;
  const holder: Fields = {};
  writePath(holder, rest, value);
  return sitesIn(scope, { refs: [hit.ref], branches: [] }, holder, prefix).map((site) => ({ site, hit, isAlone }));
}
