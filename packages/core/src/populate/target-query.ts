import { inheritedReadOptionsOf } from '../adapter/query-steps';
import { findModel, isModel } from '../database/find-model';
import type { AnyModel, Fields } from '../types';
import { copyData } from '../values/copy-data';
import { isPlainObject } from '../values/kinds';
import { modelNotFound, unknownForeignField, type Fault, type MakeError } from './errors';
import { optionOf, type PopulateRequest, type TargetOptions } from './requests';

/** One request to populate the documents of one model. */
export interface Load {
  readonly model: AnyModel;
  readonly request: PopulateRequest;
  /** Whether one command must run at a time, as in a transaction. */
  readonly inSeries: boolean;
  readonly error: MakeError;
}

/** What a field's declaration says of how its ids are looked up. */
export interface Source {
  readonly foreignField: string;
  /** The field's own `populate` option, which Mongoose takes as default query options. */
  readonly defaults?: unknown;
  /** How many targets, in the server's order, each top document uses at most, where a limit says so. */
  readonly atMost?: number | undefined;
}

/** The query for one path and target model, less its ids. */
export interface TargetQuery {
  readonly load: Load;
  readonly model: AnyModel;
  /** The load's request, under this model's entry in `perModel`. */
  readonly request: PopulateRequest;
  readonly foreignField: string;
  readonly options: Readonly<Fields>;
  readonly skipsInvalid: boolean;
  readonly atMost: number | undefined;
  /** Whether the results need an order even with no `sort`, because a limit or a skip picks among them. */
  readonly isRanked?: boolean;
}

/** Options that shape what each holder shows. In a query for many holders they would count across all of them. */
const HOLDER_OPTIONS = ['limit', 'skip', 'perDocumentLimit', 'transform', 'retainNullValues', 'clone', 'getters'];

export function fail({ error, model, request }: Load, [code, message]: Fault): never {
  throw error(code, message, { model: model.modelName, path: request.path });
}

/** The model that a ref names for a load. */
export function targetModelOf(load: Load, ref: unknown): AnyModel {
  const connection = load.request.connection ?? load.model.db;
  return findModel(connection, ref) ?? fail(load, modelNotFound(ref, connection.modelNames()));
}

function entryFor({ perModel }: PopulateRequest, name: unknown): TargetOptions | false | undefined {
  return perModel && typeof name === 'string' && Object.hasOwn(perModel, name) ? perModel[name] : undefined;
}

function withEntry(request: PopulateRequest, entry: TargetOptions): PopulateRequest {
  const given = Object.fromEntries(Object.entries(entry).filter(([, value]) => value != null));
  return { ...request, ...given, options: { ...request.options, ...entry.options } };
}

/** How a load finds the targets that `ref` names; `undefined` where `perModel` leaves their ids as ids. */
export function targetQueryOf(load: Load, ref: unknown, source: Source): TargetQuery | undefined {
  // A model that is turned off need not be registered.
  const own = entryFor(load.request, isModel(ref) ? ref.modelName : ref);
  if (own === false) return undefined;
  const model = targetModelOf(load, ref);
  const entry = own ?? entryFor(load.request, model.baseModelName);
  if (entry === false) return undefined;
  const request = entry ? withEntry(load.request, entry) : load.request;

  const { foreignField, defaults, atMost } = source;
  const { schema } = model;
  const isStored = foreignField === '_id' || schema.path(foreignField) || schema.pathType(foreignField) === 'nested';
  if (!isStored && schema.get('strict') !== false) fail(load, unknownForeignField(foreignField, model));

  const options: Fields = inheritedReadOptionsOf(request);
  if (request.sort != null) options.sort = request.sort;
  for (const layer of [isPlainObject(defaults) ? copyData(defaults) : undefined, request.options]) {
    for (const name in layer) if (!HOLDER_OPTIONS.includes(name)) options[name] = layer[name];
  }
  const skipsInvalid = optionOf(request, 'skipInvalidIds') === true;
  return { load, model, request, foreignField, options, skipsInvalid, atMost };
}
