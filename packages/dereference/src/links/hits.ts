import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { valuePathOf } from '@mongoose-suite/core/schema/places';
import type { Branch, Level, Ref } from '../declarations/layout';
import type { Copy } from '../declarations/rule';
import { bareKeys, isPosition, overlaps, startsWith, type Keys } from '../values/paths';
import type { Family, Member } from './family';

interface Where {
  /** The written path up to the document or subdocument that has the hit, with a closing dot. */
  readonly prefix: string;
  /** The rest of the written path. */
  readonly rest: Keys;
  /** Whether it holds whichever discriminator the document turns out to be. */
  readonly isCertain: boolean;
}

/** What a written path has to do with copies. */
export type Hit = Where &
  /** It is a ref, lies inside an array or Map of ids, or is a plain nested object around a ref. */
  (
    | { readonly kind: 'ref'; readonly ref: Ref }
    | { readonly kind: 'copy'; readonly ref: Ref; readonly copy: Copy }
    /** Its value has subdocuments with refs, and it passes `depth` of the branch's containers. */
    | { readonly kind: 'branch'; readonly branch: Branch; readonly depth: number }
    /** It may change which model a ref means, or which declarations hold. */
    | { readonly kind: 'key' }
  );

const touches = (a: Keys, b: Keys): boolean => startsWith(a, b) || startsWith(b, a);

function addRefHits(levels: readonly Level[], where: Where, hits: Hit[]): void {
  const seen = new Set<string>();
  for (const ref of levels.flatMap(({ refs }) => refs)) {
    const { field, all, signature } = ref.rule;
    const isOnRef = touches(where.rest, field.keys);
    const copies = isOnRef ? [] : all.filter(({ keys }) => touches(where.rest, keys));
    if ((!isOnRef && copies.length === 0) || seen.has(signature)) continue;
    seen.add(signature);
    const isCertain =
      where.isCertain && levels.every(({ refs }) => refs.some(({ rule }) => rule.signature === signature));
    if (isOnRef) hits.push({ ...where, isCertain, kind: 'ref', ref });
    for (const copy of copies) hits.push({ ...where, isCertain, kind: 'copy', ref, copy });
  }
}

const isSameBranch = ({ place: { field: a } }: Branch, { place: { field: b } }: Branch): boolean =>
  a.path === b.path &&
  a.variants.length === b.variants.length &&
  a.variants.every((v, i) => v.schema === b.variants[i]!.schema);

function addHits(levels: readonly Level[], where: Where, hits: Hit[]): void {
  const { prefix, rest } = where;
  addRefHits(levels, where, hits);
  const key = levels.length > 1 && discriminantOf(levels[1]!.schema)?.key;
  if (key && touches(rest, key.split('.'))) hits.push({ ...where, kind: 'key' });

  const branches = levels.flatMap((level) => level.branches).filter(({ place }) => touches(rest, place.field.keys));
  for (const [index, branch] of branches.entries()) {
    if (branches.findIndex((other) => isSameBranch(branch, other)) < index) continue;
    const isCertain =
      where.isCertain && levels.every((level) => level.branches.some((other) => isSameBranch(branch, other)));
    const { keys, containers } = branch.place.field;
    let used = keys.length;
    let depth = 0;
    for (; depth < containers.length && used < rest.length; depth++) {
      if (containers[depth] === 'map' || isPosition(rest[used])) used++;
    }
    if (used >= rest.length) hits.push({ prefix, rest, isCertain, kind: 'branch', branch, depth });
    else
      addHits(
        branch.levels(),
        { prefix: `${prefix}${rest.slice(0, used).join('.')}.`, rest: rest.slice(used), isCertain },
        hits,
      );
  }
}

/** Whether a write to a path can change which model some ref means. */
export function mayRepoint(family: Family, path: string): boolean {
  return family.links.some(({ place, rule }) => {
    const aim = family.aimOf(rule);
    if (aim.kind !== 'path') return aim.kind === 'opaque';
    const refPath = aim.keys.join('.');
    const readings = place.parent ? [refPath, `${valuePathOf(place.parent)}.${refPath}`] : [refPath];
    return readings.some((reading) => overlaps(bareKeys(path), bareKeys(reading)));
  });
}

/** What writing a path, with or without positions, does to a document that is one of `members`. */
export function hitsAt(family: Family, members: readonly Member[], path: string): Hit[] {
  const where = { prefix: '', rest: path.split('.'), isCertain: true };
  const hits: Hit[] = [];
  addHits(
    members.map(({ top }) => top),
    where,
    hits,
  );
  const key = members.length === 1 && family.members[1] && discriminantOf(family.members[1].schema)?.key;
  if (path === key || mayRepoint(family, path)) hits.push({ ...where, kind: 'key' });
  return hits;
}

/** Whether a hit can make a copy stale, as any can but a write to a snapshot alone. */
export const matters = (hit: Hit): boolean => hit.kind !== 'copy' || hit.ref.rule.copies.includes(hit.copy);
