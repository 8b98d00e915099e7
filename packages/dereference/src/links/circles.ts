import { findModel } from '@mongoose-suite/core/database/find-model';
import { valuePathOf } from '@mongoose-suite/core/schema/places';
import type { AnyModel } from '@mongoose-suite/core/types';
import { layoutOf, type Ref } from '../declarations/layout';
import type { Copy } from '../declarations/rule';
import { errors } from '../errors';
import { bareKeys, overlaps } from '../values/paths';
import { familyOf, type Family } from './family';
import { sourcesOf } from './feed';

/** A copy, with the models that it is taken from. */
interface Node {
  readonly model: string;
  readonly ref: Ref;
  readonly copy: Copy;
  readonly sources: readonly AnyModel[];
}

/** A copy's path from the top document, with no positions. */
export function copyPathOf({ place }: Ref, copy: Copy): string {
  return place.parent ? `${valuePathOf(place.parent)}.${copy.path}` : copy.path;
}

const nameOf = ({ model, ref, copy }: Node): string => `${model}.${copyPathOf(ref, copy)}`;

function refuseCircles(starts: readonly Node[], nodesOf: (model: AnyModel) => readonly Node[]): void {
  const cleared = new Set<Copy>();
  function follow(node: Node, trail: readonly Node[]): void {
    if (cleared.has(node.copy)) return;
    const start = trail.findIndex(({ copy }) => copy === node.copy);
    if (start >= 0) {
      throw errors.circle({ model: node.model, path: node.ref.place.path }, [...trail.slice(start), node].map(nameOf));
    }
    const read = node.copy.from.map((keys) => bareKeys(keys.join('.')));
    for (const next of node.sources.flatMap(nodesOf)) {
      const written = bareKeys(copyPathOf(next.ref, next.copy));
      if (read.some((keys) => overlaps(keys, written))) follow(next, [...trail, node]);
    }
    cleared.add(node.copy);
  }
  for (const node of starts) follow(node, []);
}

function nodesIn(family: Family): Node[] {
  return family.links.flatMap((link) => {
    const model = link.members[0]!.model.modelName;
    const aim = family.aimOf(link.rule);
    const isOpen = aim.kind === 'opaque' || (aim.kind === 'path' && !aim.names);
    // With no list of models, `copy: ['name']` would always look like a circle through the holder's own `name`.
    const sources = isOpen ? [] : sourcesOf(family, link);
    return link.rule.copies.map((copy) => ({ model, ref: link, copy, sources }));
  });
}

/** Refuses copies that feed each other through any of the models registered so far. */
export function refuseCirclesFrom(family: Family): void {
  refuseCircles(nodesIn(family), (model) => nodesIn(familyOf(model)));
}

/** Refuses the circles that a model makes with itself, which show as it is compiled. */
export function refuseOwnCircles(model: AnyModel): void {
  const nodes = layoutOf(model).refs.flatMap((ref) => {
    const { ref: target, refPath } = ref.place.field.options;
    const isSelf = refPath == null && (target === model.modelName || findModel(model.db, target) === model);
    return isSelf ? ref.rule.copies.map((copy) => ({ model: model.modelName, ref, copy, sources: [model] })) : [];
  });
  refuseCircles(nodes, () => nodes);
}
