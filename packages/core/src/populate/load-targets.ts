import type { SchemaType } from 'mongoose';
import { inheritedReadOptionsOf } from '../adapter/query-steps';
import { castId } from '../database/cast-id';
import { findModel, isModel } from '../database/find-model';
import { runAll } from '../database/run-all';
import type { AnyModel, Fields } from '../types';
import { idKey } from '../values/id-key';
import { isPlainObject } from '../values/kinds';
import { copyData } from '../values/copy-data';
import { entryOf } from '../values/groups';
import { modelNotFound, unknownForeignField, type Fault, type MakeError } from './errors';
import { fetchTargets, type Found, type Lookup, type Wanted } from './fetch-targets';
import { optionOf, requestsIn, type PopulateRequest } from './requests';

/** How the ids of one field are looked up. */
export interface Source {
  readonly foreignField: string;
  /** The field's own `populate` option, which Mongoose takes as default query options. */
  readonly defaults: unknown;
  /** How many targets each top document uses at most, where a limit says so. */
  readonly atMost?: number | undefined;
}

/** One id in one document, and then its target. */
export interface Link {
  readonly root: object;
  readonly id: unknown;
  /** The name or Model that the schema gives for this id. */
  readonly ref: unknown;
  readonly source: Source;
  /** `null` for a missing target or no id, and `undefined` where the request leaves this id's model out. */
  found: Found | null | undefined;
}

export interface Load {
  readonly model: AnyModel;
  readonly request: PopulateRequest;
  readonly inSeries: boolean;
  readonly error: MakeError;
}

function fail({ error, model, request }: Load, [code, message]: Fault): never {
  throw error(code, message, { model: model.modelName, path: request.path });
}

function lookupOf(load: Load, ref: unknown, { foreignField, defaults }: Source): Lookup | undefined {
  const { request, inSeries } = load;
  const name = isModel(ref) ? ref.modelName : String(ref);
  const own = request.perModel && Object.hasOwn(request.perModel, name) ? request.perModel[name] : undefined;
  if (own === false) return undefined;
  const connection = request.connection ?? load.model.db;
  const target = findModel(connection, ref) ?? fail(load, modelNotFound(ref, connection.modelNames()));
  const { schema } = target;
  const isStored = schema.path(foreignField) !== undefined || schema.pathType(foreignField) === 'nested';
  if (!isStored && schema.get('strict') !== false) fail(load, unknownForeignField(foreignField, target));

  // A limit or a skip counts within each array, so the query has none.
  const { limit, skip, perDocumentLimit, ...options }: Fields = {
    ...inheritedReadOptionsOf(request),
    ...(isPlainObject(defaults) && copyData(defaults)),
    ...(request.sort != null && { sort: request.sort }),
    ...request.options,
    ...own?.options,
  };
  const nested = own?.populate ?? request.populate;
  // As in Mongoose, a path that only some discriminators have is no error.
  const extras = { ...(inSeries && { ordered: true }), ...(target.baseModelName && { strictPopulate: false }) };
  const populate = requestsIn(nested)?.map((each) => ({ ...each, ...extras })) ?? nested;
  const select = own?.select ?? request.select;
  const match = own?.match ?? request.match;
  return { target, foreignField, select, match, populate, options, fail: (fault) => fail(load, fault) };
}

function wantedBy(links: readonly Link[], { target, foreignField }: Lookup, skipsInvalid: boolean): Wanted[] {
  const type = target.schema.path(foreignField) as SchemaType | undefined;
  const wanted: Wanted[] = [];
  for (const link of links) {
    const id = castId(link.id, type, skipsInvalid);
    if (id != null) wanted.push({ id, key: idKey(id), link });
  }
  return wanted;
}

/** One page of one document's sorted array needs no more targets than it shows. */
function withLimit(lookup: Lookup, links: readonly Link[]): Lookup {
  const { root, source } = links[0]!;
  if (source.atMost === undefined || lookup.options.sort == null || lookup.foreignField !== '_id') return lookup;
  if (links.some((link) => link.root !== root)) return lookup;
  return { ...lookup, options: { ...lookup.options, limit: source.atMost } };
}

/** Sets `found` on each link, with one query per target model and chunk. */
export async function loadTargets(load: Load, links: readonly Link[]): Promise<void> {
  const { request, inSeries } = load;
  const groups: { lookup: Lookup; links: Link[] }[] = [];
  const known = new Map<Source, Map<unknown, Link[] | undefined>>();

  function groupOf(ref: unknown, source: Source): Link[] | undefined {
    const lookup = lookupOf(load, ref, source);
    if (!lookup) return undefined;
    const isSame = (other: Lookup): boolean =>
      other.target === lookup.target && other.foreignField === lookup.foreignField;
    return (groups.find((group) => isSame(group.lookup)) ?? groups[groups.push({ lookup, links: [] }) - 1]!).links;
  }

  for (const link of links) {
    const ref = request.model ?? link.ref;
    link.found = null;
    if (link.id == null || ref == null) continue;
    const byRef = entryOf(known, link.source, () => new Map());
    if (!byRef.has(ref)) byRef.set(ref, groupOf(ref, link.source));
    const group = byRef.get(ref);
    if (group) group.push(link);
    else link.found = undefined;
  }

  const skipsInvalid = optionOf(request, 'skipInvalidIds') === true;
  const tasks = groups.flatMap((group) =>
    fetchTargets(withLimit(group.lookup, group.links), wantedBy(group.links, group.lookup, skipsInvalid)),
  );
  await runAll(inSeries, tasks);
}

/** A link's target, as the request's `clone` and `transform` want it. */
export function valueOf({ id, found }: Link, request: PopulateRequest): unknown {
  if (found === undefined) return undefined;
  let target = found?.target ?? null;
  if (target && optionOf(request, 'clone')) {
    target = isPlainObject(target) ? copyData(target) : (target as { $clone(): object }).$clone();
  }
  return request.transform && id != null ? request.transform(target, id) : target;
}
