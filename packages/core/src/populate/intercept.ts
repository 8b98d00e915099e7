import type { ClientSession } from 'mongoose';
import { isDocument } from '../adapter/documents';
import { queryPrototypeOf, operationOf } from '../adapter/queries';
import { wrapProjection } from '../adapter/query-steps';
import { isModel } from '../database/find-model';
import { sessionOf } from '../database/sessions';
import { baseOf } from '../schema/base-model';
import { groupByModel, variantsOf } from '../schema/variants';
import type { AnyModel, AnyQuery, Fields } from '../types';
import { wrapMember } from '../wrap-member';
import type { MakeError } from './errors';
import { runAll } from '../database/run-all';
import { entryOf } from '../values/groups';
import { throughLeanTargets, type Populate } from './lean-targets';
import { loadTargets, type HeldId } from './load-targets';
import { locate } from './locate';
import { withPluginOptions } from './plugin-options';
import { fetchAlso, pathsToFollow, selectsPopulatedPaths } from './projection';
import { requestsIn, type PopulateRequest } from './requests';
import { passOnSharing } from './route-read';

/** How a plugin populates one path for the documents of one model. */
export interface PathHandler {
  /** Requests with the same key fill the same thing, so one of them is carried out. */
  readonly key: string;
  /** Whether this request gives way to another with its key. Otherwise the last one wins. */
  readonly givesWay?: boolean;
  /** Whether Mongoose has work at this path too, under another embedded discriminator. */
  readonly isShared?: boolean;
  /** Whether one document is Mongoose's to populate after all. */
  leaves?(root: object): boolean;
  /** Changes a query's projection so that it fetches what is needed. `given` is what the user selected. */
  select(fields: Fields, given: Fields): void;
  /** Adds the ids in `roots` to `heldIds`, and returns what assigns their targets once they are loaded. */
  collect(roots: readonly object[], heldIds: HeldId[]): () => void;
}

export interface Populator {
  readonly error: MakeError;
  /** `undefined` leaves the path to Mongoose, or to the next plugin. */
  handlerOf(model: AnyModel, request: PopulateRequest): PathHandler | undefined;
}

interface Job {
  readonly request: PopulateRequest;
  readonly handlers: ReadonlyMap<AnyModel, PathHandler>;
}

function jobOf(populator: Populator, models: Iterable<AnyModel>, request: PopulateRequest): Job {
  const handlers = new Map<AnyModel, PathHandler>();
  for (const model of models) {
    const handler = populator.handlerOf(model, request);
    if (handler) handlers.set(model, handler);
  }
  return { request, handlers };
}

function withoutRepeats(jobs: readonly Job[]): Job[] {
  const byKey = new Map<string, Job>();
  for (const job of jobs) {
    const [handler] = job.handlers.values();
    if (handler && !(handler.givesWay && byKey.has(handler.key))) byKey.set(handler.key, job);
  }
  return [...byKey.values()];
}

/** A hydrated document knows its model, even when its discriminator key was not selected. */
function rootsByModel(model: AnyModel, docs: unknown): Map<AnyModel, object[]> {
  const roots = [docs].flat().filter((doc): doc is object => typeof doc === 'object' && doc !== null);
  const ownModelOf = (root: object): AnyModel | undefined =>
    isDocument(root) && isModel(root.constructor) ? root.constructor : undefined;
  const groups = groupByModel(
    model,
    roots.filter((root) => !ownModelOf(root)),
  );
  for (const root of roots) {
    const own = ownModelOf(root);
    if (own) entryOf(groups, own, () => []).push(root);
  }
  return groups;
}

/** Whether a handled path is also an ordinary one, of another discriminator. */
function isLeftToOthers({ request, handlers }: Job, model: AnyModel): boolean {
  if (handlers.has(model)) return handlers.get(model)!.isShared === true;
  return locate(model, request.path).some(
    ({ isDeclared, schemaPath: { field } }) => isDeclared || field.schema.pathType(field.path) === 'nested',
  );
}

const needsSeries = (model: AnyModel, request: PopulateRequest): boolean =>
  Boolean(request.ordered) ||
  sessionOf(model, request.options as { session?: ClientSession } | undefined)?.inTransaction() === true;

function sharePopulate(populator: Populator, inner: Populate): Populate {
  return async function populate(docs, paths, ...rest) {
    // Mongoose has its own errors for a call without a model, and for a callback.
    const requests = isModel(this) && typeof rest[0] !== 'function' ? requestsIn(paths) : undefined;
    if (!requests) return inner.call(this, docs, paths, ...rest);
    const hierarchy = variantsOf(this);
    const isHandled = (request: PopulateRequest): boolean =>
      hierarchy.some((model) => populator.handlerOf(model, request));
    if (!requests.some(isHandled)) return inner.call(this, docs, paths, ...rest);

    const groups = rootsByModel(this, docs);
    const jobs = requests.map((request) => jobOf(populator, new Set([...hierarchy, ...groups.keys()]), request));
    const inSeries = requests.some((request) => needsSeries(this, request));
    const tasks: (() => Promise<unknown>)[] = [];
    const assignments: (() => void)[] = [];

    const others = jobs.filter(({ handlers }) => handlers.size === 0).map(({ request }) => request);
    for (const batch of inSeries ? others.map((request) => [request]) : [others]) {
      if (batch.length > 0) tasks.push(() => inner.call(this, docs, batch));
    }
    for (const job of jobs.filter(({ handlers }) => handlers.size > 0)) {
      const left = [...groups].flatMap(([model, roots]) =>
        isLeftToOthers(job, model) ? roots : roots.filter((root) => job.handlers.get(model)?.leaves?.(root)),
      );
      if (left.length > 0) tasks.push(() => inner.call(this, left, [job.request]));
    }
    for (const { request, handlers } of withoutRepeats(jobs)) {
      const heldIds: HeldId[] = [];
      for (const [model, roots] of groups) {
        const handler = handlers.get(model);
        if (handler)
          assignments.push(
            handler.collect(handler.leaves ? roots.filter((root) => !handler.leaves!(root)) : roots, heldIds),
          );
      }
      const load = { model: this, request: withPluginOptions(this, request), inSeries, error: populator.error };
      tasks.push(() => loadTargets(load, heldIds));
    }
    await runAll(inSeries, tasks);
    for (const assign of assignments) assign();
    return docs;
  };
}

function jobsOfQuery(populator: Populator, query: AnyQuery, populated: Fields): Job[] {
  const requests = Object.values(populated) as PopulateRequest[];
  try {
    const jobs = requests.map((request) => jobOf(populator, variantsOf(query.model), request));
    return jobs.filter(({ handlers }) => handlers.size > 0);
  } catch (error) {
    // Mongoose 8 cannot catch an error thrown here for a cursor. Populating the results throws it again.
    if (operationOf(query) === 'find') return [];
    throw error;
  }
}

/** Mongoose would select each populated path as written, which for ours is no stored path, or a collision. */
function selectNeededPaths(populator: Populator, query: AnyQuery, settle: () => Fields): void {
  const options = query.mongooseOptions() as { populate?: Fields };
  const populated = options.populate;
  if (populated) passOnSharing(query);
  const jobs = populated ? jobsOfQuery(populator, query, populated) : [];
  if (jobs.length === 0) return void settle();

  const given = { ...(query.projection() as Fields | null) };
  const isOurs = (path: string): boolean => jobs.some(({ request }) => request.path === path);
  options.populate = Object.fromEntries(Object.entries(populated!).filter(([path]) => !isOurs(path)));
  let fields: Fields;
  try {
    fields = settle();
  } finally {
    options.populate = populated;
  }
  if (!selectsPopulatedPaths(query.model)) return;
  for (const job of jobs) {
    for (const handler of job.handlers.values()) handler.select(fields, given);
    for (const model of variantsOf(query.model as AnyModel).filter((each) => isLeftToOthers(job, each))) {
      const stored = locate(model, job.request.path).filter(({ schemaPath }) => schemaPath.field.type);
      for (const path of stored.flatMap(({ schemaPath }) => pathsToFollow(model, schemaPath))) fetchAlso(fields, path);
    }
  }
}

/** Returns what puts a plugin in front of a model's `populate`, and its base's, through which it is queried too. */
export function definePopulator(populator: Populator): (model: AnyModel) => void {
  const intercepted = new WeakSet<AnyModel>();
  return function intercept(model) {
    if (intercepted.has(model)) return;
    intercepted.add(model);
    wrapMember<Populate>(model, 'populate', (inner) => sharePopulate(populator, throughLeanTargets(inner)));
    wrapProjection(queryPrototypeOf(model), (query, settle) => selectNeededPaths(populator, query, settle));
    intercept(baseOf(model));
  };
}
