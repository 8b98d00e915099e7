import type { PopulateOptions } from 'mongoose';
import { dataOf } from '../adapter/documents';
import { nestedUnder } from '../adapter/populate-options';
import { interceptCollection } from '../adapter/queries';
import { wrapProjection } from '../adapter/query-steps';
import type { Collection } from '../database/reads';
import type { AnyQuery, Fields } from '../types';
import { copyData } from '../values/copy-data';
import { idKey, idOf } from '../values/id-key';
import { setOwn } from '../values/kinds';
import { readPath } from '../values/read-path';
import { hasRefs, noteLeanTarget } from './lean-targets';
import { exclusionOf, fetchAlso } from './projection';
import { requestsIn } from './requests';
import { routeRead } from './route-read';
import type { TargetQuery } from './target-query';

/** One loaded target. */
export interface Found {
  readonly target: object;
  /** The `idKey` of each id that it answers to. */
  readonly keys: readonly string[];
  /** Its `_id`, even where `select` or a lean transform has removed that from it. */
  readonly id: unknown;
  /** Its position among the results of its query. */
  readonly rank: number;
  /** Shared by the results of one query. `sort` is by path, as the server got it. */
  readonly query: { readonly sort: Readonly<Fields> | undefined };
}

/** What one run adds to a target query. */
export interface Run {
  readonly ids: readonly unknown[];
  readonly match: Fields | undefined;
  readonly options: Readonly<Fields> | undefined;
  /** Gets the query before it runs. */
  readonly prepare?: (query: AnyQuery) => void;
}

function identify(target: object, path: readonly string[]): Pick<Found, 'keys' | 'id'> {
  const value = idOf(readPath(target, path));
  const keys = Array.isArray(value) ? Array.from(value, (each) => idKey(idOf(each))) : [idKey(value)];
  return { keys, id: dataOf(target)._id };
}

function filterOf({ model, foreignField }: TargetQuery, { ids, match }: Run): Fields {
  const byId: Fields = {};
  setOwn(byId, foreignField, model.base.trusted({ $in: ids }));
  if (!match) return byId;
  return foreignField in match ? { ...byId, $and: [copyData(match)] } : { ...copyData(match), ...byId };
}

function populateNested(query: AnyQuery, { load, model, request }: TargetQuery): void {
  const given = copyData(request.populate);
  // As in Mongoose, a path that only some discriminators have is no error.
  const extras = { ...(load.inSeries && { ordered: true }), ...(model.baseModelName && { strictPopulate: false }) };
  const nested = requestsIn(given)?.map((each) => ({
    ...(typeof given === 'string' ? each : nestedUnder(request, each)),
    ...extras,
  }));
  query.populate((nested ?? given) as PopulateOptions);
}

/** Targets are matched to ids by their key, so it is always fetched. Gives the path to remove afterwards, if any. */
function fetchKey(fields: Fields, { model, foreignField, request }: TargetQuery): string | undefined {
  if (Object.keys(fields).length === 0) return undefined;
  let hidden = exclusionOf(fields, foreignField);
  if (hidden !== undefined) fetchAlso(fields, hidden);
  else if (model.schema.path(foreignField)?.options.select === false && !(foreignField in fields)) {
    if (!JSON.stringify(request.select ?? '').includes(`+${foreignField}`)) hidden = foreignField;
  }
  fetchAlso(fields, foreignField);
  return hidden;
}

/** Sorts by `_id`, as the server tends to, unless the query has an order once its hooks have run. */
function sortByDefault(query: AnyQuery): void {
  interceptCollection<Collection>(query, (collection) => ({
    find: (filter: Fields, options: Fields) =>
      collection.find(filter, { ...options, sort: options.sort ?? { _id: 1 } }),
  }));
}

/** Runs an ordinary `find` on the target model, with all its hooks, for one list of ids. */
export async function runTargetQuery(targetQuery: TargetQuery, run: Run): Promise<Found[]> {
  const { model, foreignField, request } = targetQuery;
  const path = foreignField.split('.');
  const options = Object.assign({}, targetQuery.options, run.options) as Fields;
  const isSorted = options.sort != null;

  // A lean transform may remove the key, so the key is noted first.
  let noted: Map<object, ReturnType<typeof identify>> | undefined;
  const transform = (options.lean as { transform?: (doc: Fields) => unknown } | undefined)?.transform;
  if (typeof transform === 'function') {
    noted = new Map();
    const noteKeys = (doc: Fields): unknown => (noted!.set(doc, identify(doc, path)), transform(doc));
    options.lean = { ...(options.lean as Fields), transform: noteKeys };
  }

  const select = copyData(request.select || undefined) as Fields | undefined;
  const query = model.find(filterOf(targetQuery, run), select, options) as AnyQuery;
  if (request.populate != null) populateNested(query, targetQuery);
  routeRead(query, foreignField);
  if (targetQuery.isRanked) sortByDefault(query);
  run.prepare?.(query);
  let hidden: string[] | undefined;
  wrapProjection(query, (_query, settle) => (hidden = fetchKey(settle(), targetQuery)?.split('.') ?? hidden));

  const targets = (await query.exec()) as (object | null)[];
  const shared = { sort: isSorted ? (query.getOptions().sort as Fields | undefined) : undefined };
  const leadsOn = Boolean(query.mongooseOptions().lean) && hasRefs(model);
  const found: Found[] = [];
  for (const target of targets) {
    if (target == null) continue;
    const { keys, id } = noted?.get(target) ?? identify(target, path);
    found.push({ target, keys, id, rank: found.length, query: shared });
    if (leadsOn) noteLeanTarget(target, model);
    const owner = hidden && readPath(target, hidden.slice(0, -1));
    if (typeof owner === 'object' && owner !== null) delete dataOf(owner)[hidden!.at(-1)!];
  }
  return found;
}
