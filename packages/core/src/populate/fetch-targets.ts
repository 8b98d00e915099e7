import type { SchemaType } from 'mongoose';
import { isDocument } from '../adapter/documents';
import { castId } from '../database/cast-id';
import { chunkByIds, chunkIds } from '../database/chunk-ids';
import type { Fields } from '../types';
import { fingerprint } from '../values/fingerprint';
import { entryOf, groupBy } from '../values/groups';
import { idKey } from '../values/id-key';
import { isBytes } from '../values/kinds';
import { whereInMatch } from './errors';
import { canJudge, RowJudge } from './judge-rows';
import { runTargetQuery, type Found } from './run-target-query';
import { fail, type TargetQuery } from './target-query';

export type { Found };

/** An id that a top document holds, and then its target. */
export interface WantedId {
  readonly root: object;
  readonly id: unknown;
  /** The `idKey` of `id`, where the caller has it already. */
  readonly key?: string;
  /** `null` for a missing target. */
  found: Found | null | undefined;
}

/** One query's worth of loading. The caller decides when it runs, and may add query options. */
export type Fetch = (options?: Readonly<Fields>) => Promise<void>;

/** A wanted id as the target stores it. */
interface CastId {
  readonly id: unknown;
  readonly key: string;
  readonly wanted: WantedId;
}

/** The ids of all top documents for which a `match` function gave the same filter. */
interface Matched {
  readonly match: Fields | undefined;
  readonly ids: CastId[];
}

const IDS_PER_QUERY = 50_000;
const MATCHES_PER_QUERY = 1_000;

function hasWhere(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || isBytes(value) || isDocument(value)) return false;
  return Object.entries(value).some(([key, inner]) => key === '$where' || hasWhere(inner));
}

function readMatch({ load }: TargetQuery, given: unknown): Fields | undefined {
  if (typeof given !== 'object' || given === null) return undefined;
  return hasWhere(given) ? fail(load, whereInMatch) : { ...given };
}

function distinctIds(ids: Iterable<CastId>): Iterable<unknown> {
  const distinct = new Map<string, unknown>();
  for (const { key, id } of ids) distinct.set(key, id);
  return distinct.values();
}

/** The server orders the results of one query, so where order counts, a document's ids stay together. */
function keptTogether(ids: readonly CastId[]): CastId[][] {
  const batches: CastId[][] = [];
  let keys = new Set<string>();
  for (const own of groupBy(ids, ({ wanted }) => wanted.root).values()) {
    if (batches.length === 0 || keys.size + own.length > IDS_PER_QUERY) {
      batches.push([]);
      keys = new Set();
    }
    for (const each of own) {
      batches.at(-1)!.push(each);
      keys.add(each.key);
    }
  }
  return batches;
}

/** One page of one document's array needs no more targets than it shows. */
function limitFor(
  { atMost, foreignField, options, isRanked }: TargetQuery,
  ids: readonly CastId[],
): Fields | undefined {
  if (atMost === undefined || foreignField !== '_id' || (options.sort == null && !isRanked)) return undefined;
  return ids.every(({ wanted }) => wanted.root === ids[0]!.wanted.root) ? { limit: atMost } : undefined;
}

function fetchesOfBatch(query: TargetQuery, match: Fields | undefined, ids: readonly CastId[]): Fetch[] {
  const chunks = chunkIds(distinctIds(ids));
  const limit = limitFor(query, ids);
  const byKey = new Map<string, Found>();
  let left = chunks.length;
  return chunks.map((chunk) => async (options) => {
    const run = { ids: chunk, match, options: limit ? { ...options, ...limit } : options };
    for (const found of await runTargetQuery(query, run)) {
      for (const key of found.keys) if (!byKey.has(key)) byKey.set(key, found);
    }
    if (--left === 0) for (const { key, wanted } of ids) wanted.found = byKey.get(key) ?? null;
  });
}

function fetchesOf(query: TargetQuery, { match, ids }: Matched): Fetch[] {
  if (query.options.sort == null && !query.isRanked) return fetchesOfBatch(query, match, ids);
  return keptTogether(ids).flatMap((batch) => fetchesOfBatch(query, match, batch));
}

/** Sends several filters as one `$or`, and then tests each row against the filter of each document that wants it. */
function fetchJudged(query: TargetQuery, groups: readonly Matched[]): Fetch {
  return async (options) => {
    const judge = new RowJudge(groups.length);
    const ids = [...distinctIds(groups.flatMap((group) => group.ids))];
    const match = { $or: groups.map((group) => group.match) };
    const results = await runTargetQuery(query, { ids, match, options, prepare: (each) => judge.watch(each) });
    if (!judge.hasSeenRows) {
      for (const group of groups) for (const fetch of fetchesOf(query, group)) await fetch(options);
      return;
    }
    const byKey = new Map<string, Found[]>();
    for (const found of results) for (const key of found.keys) entryOf(byKey, key, () => []).push(found);
    groups.forEach((group, index) => {
      for (const { key, wanted } of group.ids) {
        wanted.found = byKey.get(key)?.find(({ id }) => judge.passes(id, index)) ?? null;
      }
    });
  };
}

/** A `match` function gives each top document a filter of its own. */
function fetchesByMatch(query: TargetQuery, ids: readonly CastId[], match: (root: object) => unknown): Fetch[] {
  const groups = new Map<string, Matched>();
  for (const [root, own] of groupBy(ids, ({ wanted }) => wanted.root)) {
    const filter = readMatch(query, match.call(root, root));
    const group = entryOf(groups, fingerprint(filter), () => ({ match: filter, ids: [] }));
    for (const each of own) group.ids.push(each);
  }
  const isSmall = (group: Matched): boolean => group.ids.length <= IDS_PER_QUERY / 100;
  const parts = groupBy(groups.values(), (group) => isSmall(group) && canJudge(group.match));
  const sizeOf = (group: Matched): unknown => [group.match, group.ids.map(({ id }) => id)];
  return [
    ...chunkByIds(parts.get(true) ?? [], sizeOf, MATCHES_PER_QUERY).flatMap((batch) =>
      batch.length > 1 ? fetchJudged(query, batch) : fetchesOf(query, batch[0]!),
    ),
    ...(parts.get(false) ?? []).flatMap((group) => fetchesOf(query, group)),
  ];
}

/** The fetches that between them set `found` on each of `wanted`. Each document gets what it would get alone. */
export function planFetches(query: TargetQuery, wanted: Iterable<WantedId>): Fetch[] {
  const type = query.model.schema.path(query.foreignField) as SchemaType | undefined;
  const ids: CastId[] = [];
  for (const each of wanted) {
    each.found = null;
    const id = castId(each.id, type, query.skipsInvalid);
    if (id != null) ids.push({ id, key: (id === each.id && each.key) || idKey(id), wanted: each });
  }
  const { match } = query.request;
  if (typeof match === 'function') return fetchesByMatch(query, ids, match as (root: object) => unknown);
  return fetchesOf(query, { match: readMatch(query, match), ids });
}
