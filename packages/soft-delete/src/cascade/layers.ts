import type { PlanMember } from './plan-restore';

/**
 * Orders members so that each comes in a later layer than its parents among them.
 * Where a cycle leaves no such order, those go next that are roots or already have a parent behind them.
 */
export function layersOf(members: readonly PlanMember[]): PlanMember[][] {
  const waiting = new Map(members.map((member) => [member, 0]));
  for (const member of members) {
    waiting.set(member, member.parents?.filter((parent) => parent !== member && waiting.has(parent)).length ?? 0);
  }
  const layers: PlanMember[][] = [];
  let ready = members.filter((member) => waiting.get(member) === 0);
  let within = new Set(members.filter(({ foundBy }) => !foundBy));
  while (waiting.size > 0) {
    if (ready.length === 0) {
      ready = [...within].filter((member) => waiting.has(member));
      if (ready.length === 0) ready = [...waiting.keys()];
      within = new Set();
    }
    const layer = ready;
    layers.push(layer);
    ready = [];
    for (const member of layer) waiting.delete(member);
    for (const child of layer.flatMap(({ children }) => children ?? [])) {
      const count = waiting.get(child);
      if (count === undefined) continue;
      waiting.set(child, count - 1);
      if (count === 1) ready.push(child);
      else within.add(child);
    }
  }
  return layers;
}
