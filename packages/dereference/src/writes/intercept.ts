import type { ClientSession, Document } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { errors } from '../errors';
import { checkedFamilyOf, feedsFrom } from '../links/catalog';
import { isRefusal } from '../sync/reconcile';
import { inTransaction, storeOf, type Failure, type Sync } from '../sync/sync';
import { batchIn, calls, newSources, skipsMiddleware, withSyncError, type Call } from './call';
import { sourcesFor } from './fill-document';
import { follow, type Write } from './follow';
import { patchAll, patchCopies } from './patch';
import { fillPlans, needsIds, planStep, type Plan, type Step } from './plan';
import { sendBulk, stepOf } from './send-bulk';
import { sendMany } from './send-many';
import { returnsDocument, sendOne, type Answer, type Request } from './send-one';

/** The driver's write methods, and what each does. */
export const METHODS = {
  insertOne: 'insert',
  insertMany: 'insert',
  updateOne: 'update',
  updateMany: 'update',
  findOneAndUpdate: 'update',
  replaceOne: 'replace',
  findOneAndReplace: 'replace',
  deleteOne: 'delete',
  deleteMany: 'delete',
  findOneAndDelete: 'delete',
  bulkWrite: 'bulk',
} as const;

export type Method = keyof typeof METHODS;

function stepsOf(
  method: Method,
  args: readonly unknown[],
  options: Fields,
  owner: object | undefined,
  call: Call | undefined,
): Step[] {
  const kind = METHODS[method];
  if (kind === 'bulk') return (args[0] as Fields[]).map((operation) => stepOf(operation, call));
  if (kind === 'insert') {
    const isFilled = call !== undefined && !options.lean;
    return ([args[0]].flat() as Fields[]).map((body) => ({ kind, filter: {}, body, isFilled }));
  }
  const body = kind === 'delete' ? undefined : (args[1] as Fields);
  const { upsert, collation } = options as Partial<Step>;
  const namedOnInsert = owner && call?.namedOnInsert?.get(owner);
  return [{ kind, filter: args[0] as Fields, body, upsert, collation, isSave: call?.kind === 'save', namedOnInsert }];
}

/** A `findAndModify` is asked for its metadata and the `_id`, and the caller gets what they asked for. */
async function sendReturning(write: Write, request: Request): Promise<() => unknown> {
  const { options } = request;
  const { _id: wantsId = 1, ...others } = (options.projection ?? {}) as Fields;
  const asked = { ...options, includeResultMetadata: true, ...(wantsId ? {} : { projection: others }) };
  const answer: Answer = await sendOne(write, { ...request, options: asked });
  return () => {
    const { value } = answer;
    const stored = value && options.returnDocument === 'after' && write.settled?.get(idKey(value._id));
    if (stored) patchCopies(write.family, value, stored, options.projection as Fields | undefined);
    if (value && !wantsId) delete value._id;
    return options.includeResultMetadata ? answer : (value ?? null);
  };
}

/** Sends the write. What it gives makes the caller's result, once the copies are settled. */
async function sendAll(
  write: Write,
  method: Method,
  args: readonly unknown[],
  plans: readonly Plan[],
  options: Fields,
): Promise<() => unknown> {
  const request = { method, plan: plans[0]!, options };
  let result: unknown;
  if (method === 'bulkWrite') result = await sendBulk(write, args[0] as Fields[], plans, options);
  else if (METHODS[method] === 'insert') {
    write.inserted = plans.map(({ body }) => body!);
    result = await storeOf(write.model)[method as 'insertOne'](args[0] as never, options);
  } else if (returnsDocument(request)) return sendReturning(write, request);
  else result = await (method.endsWith('Many') ? sendMany : sendOne)(write, request);
  return () => result;
}

/** Syncs what was stored. It gives the error for the caller, if there is one, and never throws. */
async function failureOfFollowing(write: Write, failures: readonly Failure[]): Promise<unknown> {
  const isAtomic = inTransaction(write.sync, write.model);
  try {
    await follow(write);
  } catch (error) {
    return isAtomic ? error : errors.syncFailed(write.model.modelName, error);
  }
  const [first] = failures;
  return first && (isAtomic ? errors.notCommitted(first.error) : errors.syncFailed(write.model.modelName, first.error));
}

/** Carries out one write that Mongoose hands to the collection. `owner` is its query or document. */
export async function intercept(
  model: AnyModel,
  owner: object | undefined,
  method: Method,
  args: unknown[],
): Promise<unknown> {
  const hasBody = METHODS[method] === 'update' || METHODS[method] === 'replace';
  const options = (args[hasBody ? 2 : 1] ?? {}) as Fields;
  const call = owner ? calls.get(owner) : batchIn(options, model);
  const untouched = (): Promise<unknown> =>
    Reflect.apply(storeOf(model)[method], model.collection, args) as Promise<unknown>;
  if (call?.isSkipped || options.explain || skipsMiddleware(model, options)) return untouched();
  const family = checkedFamilyOf(model);
  if (family.links.length === 0 && feedsFrom(model).length === 0) return untouched();

  const plans = stepsOf(method, args, options, owner, call).map((step) => planStep(model, family, step));
  const isQuiet = (plan: Plan): boolean =>
    plan.step.kind !== 'insert' && !plan.step.upsert && plan.sites.length === 0 && !needsIds(plan);
  if (plans.every(isQuiet)) return untouched();

  const session = (options.session ?? undefined) as ClientSession | undefined;
  const sources =
    call?.sources ?? (isDocument(owner) ? sourcesFor(owner as Document) : undefined) ?? newSources(model, session);
  if (plans.some(({ sites }) => sites.length > 0)) await fillPlans(plans, sources);

  const failures: Failure[] = [];
  const writeConcern = options.writeConcern as Sync['writeConcern'];
  const sync: Sync = {
    connection: model.db,
    session,
    writeConcern,
    onFailure: (failure) => void (failures[0] ??= failure),
  };
  const hasDocuments = method.startsWith('findOneAnd') || (call !== undefined && call.kind !== 'query');
  const settled = hasDocuments ? new Map<string, Fields>() : undefined;
  const write: Write = {
    model,
    family,
    sync,
    sources,
    settled,
    matched: [],
    upserted: [],
    inserted: [],
    isPartial: false,
    before: new Map(),
  };

  let resultOf: () => unknown;
  try {
    resultOf = await sendAll(write, method, args, plans, options);
  } catch (error) {
    const storedNothing = inTransaction(sync, model) || (!/Many|bulk/.test(method) && isRefusal(error as object));
    write.isPartial = true;
    throw withSyncError(error, storedNothing ? undefined : await failureOfFollowing(write, failures));
  }
  const failure = await failureOfFollowing(write, failures);
  if (isDocument(owner)) patchAll(family, [owner], settled);
  else if (call) call.settled = settled;
  if (failure === undefined) return resultOf();
  if (!call || inTransaction(sync, model)) throw failure;
  call.failure ??= failure;
  return resultOf();
}
