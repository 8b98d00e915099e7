import { entryOf } from '@mongoose-suite/core/values/groups';
import { keyPathsOf } from './key-paths';
import type { Request } from './requests';
import { valuesAt } from '@mongoose-suite/core/values/values-at';

export const isLimited = ({ sources }: Request): boolean => sources[0]!.choice.depth.limit < Infinity;

/** Ends a load that has no depth limit: at the first level that brings no new document, if its refs form a cycle. */
export class CycleGuard {
  private readonly seen = new Set<string>();
  /** From each document to the keys that it refers to, and from each key to the documents that have it. */
  private readonly edges = new Map<string, Set<string>>();
  private readonly foreignPaths = new Set<string>();
  private levelsWithNothingNew = 0;

  /** The requests of a level that are worth loading. */
  stillToLoad(requests: Request[]): Request[] {
    const limited = requests.filter(isLimited);
    const before = this.seen.size;
    const sources = requests.filter((request) => !limited.includes(request)).flatMap((request) => request.sources);
    for (const { choice } of sources) this.foreignPaths.add(keyPathsOf(choice).foreign);
    for (const { model, choice, docs } of sources) {
      const { local, foreign } = keyPathsOf(choice);
      for (const doc of choice.depth.level > 0 ? docs : []) {
        const node = `${model.collection.name} ${JSON.stringify(valuesAt(doc, ['_id']))}`;
        this.seen.add(node);
        for (const key of keysOf(doc, local, foreign)) this.addEdge(node, key);
        for (const path of this.foreignPaths)
          for (const key of keysOf(doc, path.split('.'), path)) this.addEdge(key, node);
      }
    }
    if (this.seen.size > before || sources.every(({ choice }) => choice.depth.level === 0)) return requests;
    // No chain without a cycle is longer than its documents, whatever refs the edges have missed.
    const isCycle =
      ++this.levelsWithNothingNew > this.seen.size || (this.levelsWithNothingNew === 1 && this.hasCycle());
    return isCycle ? limited : requests;
  }

  private addEdge(from: string, to: string): void {
    entryOf(this.edges, from, () => new Set()).add(to);
  }

  /** Takes away what nothing points to, for as long as there is any. What remains lies on or behind a cycle. */
  private hasCycle(): boolean {
    const pointers = new Map<string, number>();
    for (const targets of this.edges.values()) for (const to of targets) pointers.set(to, (pointers.get(to) ?? 0) + 1);
    const free = [...this.edges.keys()].filter((node) => !pointers.has(node));
    for (const node of free) {
      for (const to of this.edges.get(node) ?? []) {
        pointers.set(to, pointers.get(to)! - 1);
        if (pointers.get(to) === 0) free.push(to);
      }
    }
    return [...pointers.values()].some((count) => count > 0);
  }
}

function keysOf(doc: object, keys: readonly string[], foreign: string): string[] {
  return valuesAt(doc, keys).flatMap((value) => (value == null ? [] : `${foreign}=${String(value)}`));
}
