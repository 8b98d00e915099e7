import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { variantOf } from '@mongoose-suite/core/schema/variants';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { visitLeaves, type Positions } from '@mongoose-suite/core/values/visit';
import type { Level, Ref } from '../declarations/layout';
import type { Family, Member } from '../links/family';
import type { Target } from './targets';

/** One ref in one document: a single id, or an array or Map of ids, with the object that has its copies. */
export interface Site extends Ref {
  readonly family: Family;
  readonly member: Member;
  readonly root: object;
  /** The document or subdocument, hydrated or plain, whose schema has the ref. */
  readonly holder: object;
  /** The holder's path with a closing dot, such as `lines.2.`; empty on the top document. */
  readonly prefix: string;
  readonly positions: Positions;
  /** Filled by `targetsOf`. */
  targets?: readonly (Target | undefined)[];
}

export type Scope = Pick<Site, 'family' | 'member' | 'root'>;

/** Adds the sites in `holder` and below it to `sites`. */
export function collectSites(
  scope: Scope,
  level: Level,
  holder: object,
  prefix: string,
  positions: Positions,
  sites: Site[],
): void {
  const { family, member, root } = scope;
  for (const { place, rule } of level.refs) {
    sites.push({ family, member, root, place, rule, holder, prefix, positions, targets: undefined });
  }
  for (const branch of level.branches) {
    const { field } = branch.place;
    // Mongoose reads a lone object as an array of one, but to the server it has no position.
    const isLone = field.containers[0] === 'array' && !Array.isArray(readPath(holder, field.keys));
    visitLeaves(holder, field, (inner, at) => {
      if (typeof inner !== 'object' || inner === null || Array.isArray(inner)) return;
      const path = [field.path, ...at.slice(isLone ? 1 : 0)].join('.');
      collectSites(scope, variantOf(branch.levels(), inner)!, inner, `${prefix}${path}.`, [...positions, ...at], sites);
    });
  }
}

export function memberOf({ members }: Family, root: object): Member {
  const own = members.length > 1 && isDocument(root) && members.find(({ schema }) => schema === root.schema);
  return own || variantOf(members, root)!;
}

/** The sites of a top document, hydrated or plain. */
export function sitesOf(family: Family, root: object): Site[] {
  const member = memberOf(family, root);
  const sites: Site[] = [];
  collectSites({ family, member, root }, member.top, root, '', [], sites);
  return sites;
}

export const refOf = ({ holder, rule }: Site): unknown => readPath(holder, rule.field.keys);

/** Whether a site holds an array or Map of ids, and so arrays or Maps of copies. */
export const isPlural = ({ rule }: Ref): boolean => rule.field.containers.length > 0;
