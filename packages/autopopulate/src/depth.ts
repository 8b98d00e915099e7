import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { errors, warn, type Subject } from './errors';

const DEFAULT_LIMIT = 10;

/** How far down a query's documents stand. It is a class, so that Mongoose passes it on in options uncopied. */
export class Depth {
  constructor(
    /** 0 for the documents of the first query. Their refs are filled while this is below the limit. */
    readonly level: number,
    readonly limit: number,
    readonly setBy: 'default' | 'plugin' | 'field' | 'query',
    /** Whether the first query asked for filling, which turns on targets that have `enabled: false`. */
    readonly optedIn: boolean,
    /** The `lean` option, which Mongoose does not pass down whole when it has a `transform`. */
    readonly lean: unknown,
  ) {}

  with(changes: Partial<Depth>): Depth {
    const { level = this.level, limit = this.limit, setBy = this.setBy, optedIn = this.optedIn } = changes;
    return new Depth(level, limit, setBy, optedIn, 'lean' in changes ? changes.lean : this.lean);
  }
}

export function isDepth(given: unknown): given is number {
  return typeof given === 'number' && given >= 0 && (Number.isInteger(given) || given === Infinity);
}

/** A field's or a query's `maxDepth`. A bad one gives a warning, and counts if it reads as a positive number. */
export function readDepth(given: unknown, at: Subject): number | undefined {
  if (given == null || isDepth(given)) return given ?? undefined;
  warn(errors.badMaxDepth(at, given));
  const depth = typeof given === 'string' || typeof given === 'number' ? Number(given) : NaN;
  return depth > 0 ? depth : undefined;
}

/** The depth in the options of a query that loads a level. */
export function depthIn(options: unknown): Depth | undefined {
  const depth = (options as Fields | null | undefined)?.autopopulateDepth as Partial<Depth> | undefined;
  return typeof depth?.with === 'function' ? (depth as Depth) : undefined;
}

/** The options that carry a depth. `mongoose-autopopulate` reads the last two, so both can serve one cycle of refs. */
export function depthOptions(depth: Depth): Fields {
  return { autopopulateDepth: depth, _depth: depth.level, maxDepth: depth.limit < Infinity ? depth.limit : 0 };
}

/** The depth of a call's own documents, from what it inherits, its own `maxDepth` and the plugin's. */
export function depthOfCall(options: Readonly<Fields>, own: number | undefined, plugin: number | undefined): Depth {
  const { _depth: level } = options;
  const depth = depthIn(options) ?? new Depth(isDepth(level) ? level : 0, DEFAULT_LIMIT, 'default', false, undefined);
  if (own && depth.setBy !== 'query') return depth.with({ limit: own, setBy: 'query' });
  if (plugin === undefined || depth.setBy !== 'default') return depth;
  return depth.with({ limit: plugin || Infinity, setBy: 'plugin' });
}

/** The depth of the documents that a field with this `maxDepth` loads. */
export function depthUnder(depth: Depth, maxDepth: number | undefined, lean: unknown): Depth {
  const next = { level: depth.level + 1, lean };
  if (maxDepth === undefined || depth.setBy === 'query') return depth.with(next);
  const limit = Math.min(maxDepth || Infinity, depth.setBy === 'field' ? depth.limit : Infinity);
  return depth.with({ ...next, limit, setBy: 'field' });
}

interface Populate {
  options?: Fields;
  populate?: unknown;
}

function countThrough(populates: readonly Populate[], depth: Depth): void {
  for (const populate of populates) {
    if (typeof populate !== 'object' || depthIn(populate.options)) continue;
    const { maxDepth, lean = depth.lean } = populate.options ?? {};
    let under = depthUnder(depth, isDepth(maxDepth) ? maxDepth : undefined, lean);
    // These load apart from the operation, which therefore cannot tell when they bring nothing new.
    if (under.limit === Infinity) under = under.with({ limit: under.level + DEFAULT_LIMIT, setBy: 'query' });
    populate.options = { ...populate.options, ...depthOptions(under) };
    if (Array.isArray(populate.populate)) countThrough(populate.populate as Populate[], under);
  }
}

/** Counts the plain populates of a level's query as levels too. Else a cycle through one of them would never end. */
export function countPlainPopulates(query: AnyQuery, depth: Depth): void {
  const { populate } = query.mongooseOptions();
  if (populate) countThrough(Object.values(populate as unknown as Record<string, Populate>), depth);
}
