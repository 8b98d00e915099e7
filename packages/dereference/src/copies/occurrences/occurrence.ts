import { schemaOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { variantOf } from '@mongoose-suite/core/schema/variants';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { storedIdsAt } from '@mongoose-suite/core/values/stored-ids';
import { visitLeaves, type Positions } from '@mongoose-suite/core/values/visit';
import type { Level, Ref } from '../declarations/layout';
import type { Hierarchy, HolderModel } from '../relations/hierarchy';
import type { Target } from './target';

/** One ref in one document: a single id, or an array or Map of ids, with the object that has its copies. */
export interface Occurrence extends Ref {
  readonly hierarchy: Hierarchy;
  readonly member: HolderModel;
  readonly root: object;
  /** What has the top document's `within` values. It is `root`, except for a ref that an update spells out. */
  readonly top: object;
  /** The document or subdocument, hydrated or plain, whose schema has the ref. */
  readonly holder: object;
  /** The holder's path with a closing dot, such as `lines.2.`; empty on the top document. */
  readonly prefix: string;
  readonly positions: Positions;
  /** Filled by `targetsOf`. */
  targets?: readonly (Target | undefined)[];
}

export type Owner = Pick<Occurrence, 'hierarchy' | 'member' | 'root' | 'top'>;

/** Adds the occurrences in `holder` and below it to `occurrences`. */
export function collectOccurrences(
  owner: Owner,
  level: Level,
  holder: object,
  prefix: string,
  positions: Positions,
  occurrences: Occurrence[],
): void {
  const { hierarchy, member, root, top } = owner;
  for (const { schemaPath, declaration } of level.refs) {
    occurrences.push({
      hierarchy,
      member,
      root,
      top,
      schemaPath,
      declaration,
      holder,
      prefix,
      positions,
      targets: undefined,
    });
  }
  for (const branch of level.branches) {
    const { field } = branch.schemaPath;
    // Mongoose reads a lone object as an array of one, but to the server it has no position.
    const isLone = field.containers[0] === 'array' && !Array.isArray(readPath(holder, field.keys));
    visitLeaves(holder, field, (inner, at) => {
      if (typeof inner !== 'object' || inner === null || Array.isArray(inner)) return;
      const path = [field.path, ...at.slice(isLone ? 1 : 0)].join('.');
      collectOccurrences(
        owner,
        variantOf(branch.levels(), inner)!,
        inner,
        `${prefix}${path}.`,
        [...positions, ...at],
        occurrences,
      );
    });
  }
}

function memberOf({ members }: Hierarchy, root: object): HolderModel {
  const own = members.length > 1 && isDocument(root) && members.find(({ schema }) => schema === schemaOf(root));
  return own || variantOf(members, root)!;
}

/** The occurrences of a top document, hydrated or plain. */
export function occurrencesOf(hierarchy: Hierarchy, root: object): Occurrence[] {
  const member = memberOf(hierarchy, root);
  const occurrences: Occurrence[] = [];
  collectOccurrences({ hierarchy, member, root, top: root }, member.top, root, '', [], occurrences);
  return occurrences;
}

export const refOf = ({ holder, declaration }: Occurrence): unknown => storedIdsAt(holder, declaration.field);

/** Whether an occurrence holds an array or Map of ids, and so arrays or Maps of copies. */
export const isPlural = ({ declaration }: Ref): boolean => declaration.field.containers.length > 0;
