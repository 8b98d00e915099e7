import type { Member } from './plan-restore';

/**
 * Orders members so that each comes in a later wave than its parents among them.
 * Where a cycle leaves no such order, those go next that are roots or already have a parent behind them.
 */
export function wavesOf(members: readonly Member[]): Member[][] {
  const waiting = new Map(members.map((member) => [member, 0]));
  for (const member of members) {
    waiting.set(member, member.parents?.filter((parent) => parent !== member && waiting.has(parent)).length ?? 0);
  }
  const waves: Member[][] = [];
  let ready = members.filter((member) => waiting.get(member) === 0);
  let within = new Set(members.filter(({ foundBy }) => !foundBy));
  while (waiting.size > 0) {
    if (ready.length === 0) {
      ready = [...within].filter((member) => waiting.has(member));
      if (ready.length === 0) ready = [...waiting.keys()];
      within = new Set();
    }
    const wave = ready;
    waves.push(wave);
    ready = [];
    for (const member of wave) waiting.delete(member);
    for (const child of wave.flatMap(({ children }) => children ?? [])) {
      const count = waiting.get(child);
      if (count === undefined) continue;
      waiting.set(child, count - 1);
      if (count === 1) ready.push(child);
      else within.add(child);
    }
  }
  return waves;
}
