import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { isArrayPosition, valuePathOf } from '@mongoose-suite/core/schema/schema-paths';
import type { Branch, Level, Ref } from '../declarations/layout';
import type { Copy } from '../declarations/declaration';
import { bareKeys, overlaps, startsWith, type Keys } from '../../values/paths';
import type { Hierarchy, HolderModel } from './hierarchy';

interface Where {
  /** The written path up to the document or subdocument that it affects, with a closing dot. */
  readonly prefix: string;
  /** The rest of the written path. */
  readonly rest: Keys;
  /** Whether it holds whichever discriminator the document turns out to be. */
  readonly isCertain: boolean;
}

/** What a written path has to do with copies. */
export type AffectedPath = Where &
  /** It is a ref, lies inside an array or Map of ids, or is a plain nested object around a ref. */
  (
    | { readonly kind: 'ref'; readonly ref: Ref }
    | { readonly kind: 'copy'; readonly ref: Ref; readonly copy: Copy }
    /** Its value has subdocuments with refs, and it passes `depth` of the branch's containers. */
    | { readonly kind: 'branch'; readonly branch: Branch; readonly depth: number }
    /** It may change which model a ref means, or which declarations hold. */
    | { readonly kind: 'key' }
    /** It may change which sources count. */
    | { readonly kind: 'within' }
  );

const touches = (a: Keys, b: Keys): boolean => startsWith(a, b) || startsWith(b, a);

function addRefAffectedPaths(levels: readonly Level[], where: Where, affectedPaths: AffectedPath[]): void {
  const seen = new Set<string>();
  for (const ref of levels.flatMap(({ refs }) => refs)) {
    const { field, all, signature } = ref.declaration;
    const isOnRef = touches(where.rest, field.keys);
    const copies = isOnRef ? [] : all.filter(({ keys }) => touches(where.rest, keys));
    if ((!isOnRef && copies.length === 0) || seen.has(signature)) continue;
    seen.add(signature);
    const isCertain =
      where.isCertain &&
      levels.every(({ refs }) => refs.some(({ declaration }) => declaration.signature === signature));
    if (isOnRef) affectedPaths.push({ ...where, isCertain, kind: 'ref', ref });
    for (const copy of copies) affectedPaths.push({ ...where, isCertain, kind: 'copy', ref, copy });
  }
}

const isSameBranch = ({ schemaPath: { field: a } }: Branch, { schemaPath: { field: b } }: Branch): boolean =>
  a.path === b.path &&
  a.variants.length === b.variants.length &&
  a.variants.every((v, i) => v.schema === b.variants[i]!.schema);

function addAffectedPaths(levels: readonly Level[], where: Where, affectedPaths: AffectedPath[]): void {
  const { prefix, rest } = where;
  addRefAffectedPaths(levels, where, affectedPaths);
  const key = levels.length > 1 && discriminantOf(levels[1]!.schema)?.key;
  if (key && touches(rest, key.split('.'))) affectedPaths.push({ ...where, kind: 'key' });

  const branches = levels
    .flatMap((level) => level.branches)
    .filter(({ schemaPath }) => touches(rest, schemaPath.field.keys));
  for (const [index, branch] of branches.entries()) {
    if (branches.findIndex((other) => isSameBranch(branch, other)) < index) continue;
    const isCertain =
      where.isCertain && levels.every((level) => level.branches.some((other) => isSameBranch(branch, other)));
    const { keys, containers } = branch.schemaPath.field;
    let used = keys.length;
    let depth = 0;
    for (; depth < containers.length && used < rest.length; depth++) {
      if (containers[depth] === 'map' || isArrayPosition(rest[used])) used++;
    }
    if (used >= rest.length) affectedPaths.push({ prefix, rest, isCertain, kind: 'branch', branch, depth });
    else
      addAffectedPaths(
        branch.levels(),
        { prefix: `${prefix}${rest.slice(0, used).join('.')}.`, rest: rest.slice(used), isCertain },
        affectedPaths,
      );
  }
}

/** Whether a write to a path can change which model some ref means. */
function mayRepoint(hierarchy: Hierarchy, path: string): boolean {
  return hierarchy.relations.some(({ schemaPath, declaration }) => {
    const resolution = hierarchy.resolutionOf(declaration);
    if (resolution.kind !== 'path') return resolution.kind === 'opaque';
    const refPath = resolution.keys.join('.');
    const readings = schemaPath.parent ? [refPath, `${valuePathOf(schemaPath.parent)}.${refPath}`] : [refPath];
    return readings.some((reading) => overlaps(bareKeys(path), bareKeys(reading)));
  });
}

/** What writing a path, with or without positions, does to a document that is one of `members`. */
export function affectedPathsAt(hierarchy: Hierarchy, members: readonly HolderModel[], path: string): AffectedPath[] {
  const where = { prefix: '', rest: path.split('.'), isCertain: true };
  const affectedPaths: AffectedPath[] = [];
  addAffectedPaths(
    members.map(({ top }) => top),
    where,
    affectedPaths,
  );
  const key = members.length === 1 && hierarchy.members[1] && discriminantOf(hierarchy.members[1].schema)?.key;
  if (path === key || mayRepoint(hierarchy, path)) affectedPaths.push({ ...where, kind: 'key' });
  const isWithin = (other: string): boolean => touches(where.rest, other.split('.'));
  if (hierarchy.relations.some(({ declaration }) => declaration.within.some(isWithin))) {
    affectedPaths.push({ ...where, kind: 'within' });
  }
  return affectedPaths;
}

/** Whether an affected path can make a copy stale, as any can but a write to a snapshot alone. */
export const matters = (affected: AffectedPath): boolean =>
  affected.kind !== 'copy' || affected.ref.declaration.copies.includes(affected.copy);
