import type { PopulateOptions } from 'mongoose';
import { dataOf } from '../adapter/documents';
import { wrapProjection } from '../adapter/query-steps';
import { chunkIds } from '../database/chunk-ids';
import type { AnyModel, Fields } from '../types';
import { idKey, idOf } from '../values/id-key';
import { isPlainObject } from '../values/kinds';
import { readPath } from '../values/read-path';
import { copyData } from '../values/copy-data';
import { groupBy } from '../values/groups';
import { whereInMatch, type Fault } from './errors';
import { exclusionOf, fetchAlso } from './projection';

/** The query for one path and target model, less its ids. */
export interface Lookup {
  readonly target: AnyModel;
  readonly foreignField: string;
  readonly select: unknown;
  readonly match: unknown;
  readonly populate: unknown;
  readonly options: Readonly<Fields>;
  fail(fault: Fault): never;
}

export interface Found {
  readonly target: object;
  /** Its place among the results of its query. */
  readonly rank: number;
  /** Shared by the results of one query. `sort` is by path, as the server got it. */
  readonly query: { readonly sort: Readonly<Fields> | undefined };
}

/** An id, cast for the target, and who waits for it. */
export interface Wanted {
  readonly id: unknown;
  readonly key: string;
  readonly link: { readonly root: object; found: Found | null | undefined };
}

const IDS_PER_BATCH = 50_000;
const MATCHES_PER_BATCH = 1_000;

function keysOf(target: object, path: readonly string[]): string[] {
  const value = idOf(readPath(target, path));
  return Array.isArray(value) ? Array.from(value, (each) => idKey(idOf(each))) : [idKey(value)];
}

function index(targets: readonly object[], keysOfTarget: (target: object) => string[], query: Found['query']) {
  const byKey = new Map<string, Found>();
  targets.forEach((target, rank) => {
    for (const key of keysOfTarget(target)) if (!byKey.has(key)) byKey.set(key, { target, rank, query });
  });
  return byKey;
}

const hasWhere = (match: unknown): boolean =>
  Array.isArray(match)
    ? match.some(hasWhere)
    : isPlainObject(match) && ('$where' in match || hasWhere(Object.values(match)));

async function find(lookup: Lookup, ids: readonly unknown[]): Promise<Map<string, Found>> {
  const { target, foreignField, select, populate } = lookup;
  const path = foreignField.split('.');
  const match = copyData(lookup.match ?? {}) as Fields;
  const byId = { [foreignField]: target.base.trusted({ $in: ids }) };
  const filter = foreignField in match ? { ...byId, $and: [match] } : { ...match, ...byId };

  // A lean transform may remove the key, so it is noted first.
  const noted = new Map<object, string[]>();
  const options = { ...lookup.options };
  const { transform } = (options.lean ?? {}) as { transform?: (doc: Fields) => unknown };
  if (typeof transform === 'function') {
    const noteKeys = (doc: Fields): unknown => (noted.set(doc, keysOf(doc, path)), transform(doc));
    options.lean = { ...(options.lean as Fields), transform: noteKeys };
  }

  const query = target.find(filter, select as Fields, options);
  if (populate != null) query.populate(populate as PopulateOptions);
  let hidden: string[] | undefined;
  wrapProjection(query, (_, settle) => {
    const fields = settle();
    if (Object.keys(fields).length === 0) return;
    const exclusion = exclusionOf(fields, foreignField);
    if (exclusion !== undefined) {
      hidden = exclusion.split('.');
      fetchAlso(fields, exclusion);
    } else if (target.schema.path(foreignField)?.options.select === false && !(foreignField in fields)) {
      if (!JSON.stringify(select ?? '').includes(`+${foreignField}`)) hidden = path;
    }
    fetchAlso(fields, foreignField);
  });

  const targets = (await query.exec()) as object[];
  const sort = options.sort == null ? undefined : (query.getOptions().sort as Fields | undefined);
  const byKey = index(targets, (each) => noted.get(each) ?? keysOf(each, path), { sort });
  for (const each of hidden ? targets : []) {
    const owner = readPath(each, hidden!.slice(0, -1));
    if (typeof owner === 'object' && owner !== null) delete dataOf(owner)[hidden!.at(-1)!];
  }
  return byKey;
}

/**
 * A `match` function gives each document a filter of its own. Mongoose can send those as one query and tell the
 * results apart in memory, so it is handed a stand-in for each document.
 */
async function findMatching(lookup: Lookup, groups: readonly (readonly Wanted[])[]): Promise<void> {
  const { target, foreignField, select, populate } = lookup;
  const match = lookup.match as (this: object, root: object) => unknown;
  const standIns = groups.map((wanted) => ({ wanted, standInFor: wanted.map(({ id }) => id) }));
  const noted = new Map<object, string[]>();
  await target.base.Model.populate.call(target, standIns, {
    path: 'standInFor',
    model: target,
    foreignField,
    select,
    populate: populate as PopulateOptions,
    options: { ...lookup.options, limit: undefined },
    ordered: true,
    match: ({ wanted }: (typeof standIns)[0]) => copyData(match.call(wanted[0]!.link.root, wanted[0]!.link.root)),
    // It sees each target before a deselected key is removed.
    transform(doc: object | null) {
      if (doc && !noted.has(doc)) noted.set(doc, keysOf(doc, foreignField.split('.')));
      return doc;
    },
  });
  const sort =
    lookup.options.sort == null
      ? undefined
      : target
          .find()
          .sort(lookup.options.sort as string)
          .getOptions().sort;
  for (const { wanted, standInFor } of standIns) {
    const targets = standInFor.flat().filter((each) => noted.has(each as object)) as object[];
    const byKey = index(targets, (each) => noted.get(each)!, { sort: sort as Fields | undefined });
    for (const { key, link } of wanted) link.found = byKey.get(key) ?? null;
  }
}

/** The ids by document, in batches that part no document's ids. */
function batchesOf(wanted: readonly Wanted[], maxDocuments: number): Wanted[][][] {
  const byRoot = groupBy(wanted, ({ link }) => link.root);
  const batches: Wanted[][][] = [];
  let keys = new Set<string>();
  for (const group of byRoot.values()) {
    const last = batches.at(-1);
    if (last && last.length < maxDocuments && keys.size + group.length <= IDS_PER_BATCH) last.push(group);
    else {
      batches.push([group]);
      keys = new Set();
    }
    for (const { key } of group) keys.add(key);
  }
  return batches;
}

function tasksFor(lookup: Lookup, wanted: readonly Wanted[]): (() => Promise<void>)[] {
  const ids = new Map<string, unknown>();
  for (const { key, id } of wanted) ids.set(key, id);
  const chunks = chunkIds(ids.values());
  const results: Map<string, Found>[] = [];
  return chunks.map((chunk) => async () => {
    if (results.push(await find(lookup, chunk)) < chunks.length) return;
    const byKey = results.length === 1 ? results[0]! : new Map(results.flatMap((result) => [...result]));
    for (const { key, link } of wanted) link.found = byKey.get(key) ?? null;
  });
}

/** The tasks, of one query each, that between them find the targets of `wanted`. */
export function fetchTargets(lookup: Lookup, wanted: readonly Wanted[]): (() => Promise<void>)[] {
  if (typeof lookup.match === 'function') {
    return batchesOf(wanted, MATCHES_PER_BATCH).map((groups) => () => findMatching(lookup, groups));
  }
  if (hasWhere(lookup.match)) lookup.fail(whereInMatch);
  if (lookup.options.sort == null) return tasksFor(lookup, wanted);
  // The server orders one query's results, so a document's ids stay together.
  return batchesOf(wanted, Infinity).flatMap((groups) => tasksFor(lookup, groups.flat()));
}
