import type { Connection } from 'mongoose';
import type { AnyModel, Fields } from '../types';

/** What can be set for a path, and again for each of its target models. */
export interface TargetOptions {
  readonly select?: unknown;
  readonly match?: unknown;
  readonly populate?: unknown;
  readonly options?: Readonly<Fields> | null;
  readonly transform?: (target: object | null, id: unknown) => unknown;
}

/** The populate options of one path. */
export interface PopulateRequest extends TargetOptions {
  readonly path: string;
  readonly model?: unknown;
  readonly connection?: Connection;
  readonly perModel?: Readonly<Record<string, TargetOptions | false | undefined>>;
  readonly [option: string]: unknown;
}

/** An option that Mongoose takes beside `path` or inside `options`. */
export function optionOf(request: PopulateRequest, name: string): unknown {
  return request[name] ?? request.options?.[name];
}

/** Whether a request loads again what is populated already. */
export function repopulates(model: AnyModel, request: PopulateRequest): boolean {
  return (request.forceRepopulate ?? model.base.get('forceRepopulate')) !== false;
}

/** The path of the targets that a request looks its ids up in. */
export function foreignFieldOf({ foreignField }: PopulateRequest, declared = '_id'): string {
  return typeof foreignField === 'string' ? foreignField : declared;
}

/**
 * Any argument of `populate()` as one request per path; `undefined` if it is malformed, for Mongoose to refuse.
 * An object that names one path is kept as it is, since a cursor reads back what Mongoose notes on it.
 */
export function requestsIn(paths: unknown): PopulateRequest[] | undefined {
  const requests: PopulateRequest[] = [];
  for (const item of Array.isArray(paths) ? (paths as unknown[]) : [paths]) {
    const given = (typeof item === 'string' ? { path: item } : item) as Fields | null | undefined;
    const names: unknown = typeof given?.path === 'string' ? given.path.trim().split(/\s+/) : given?.path;
    if (!Array.isArray(names) || !names.every((name) => typeof name === 'string')) return undefined;
    if (names[0] === given!.path) requests.push(given as PopulateRequest);
    else requests.push(...names.map((path) => ({ ...given, path })));
  }
  return requests;
}
