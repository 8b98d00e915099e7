import type { ClientSession } from 'mongoose';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { involvementOf, isIdle } from '../derived/catalog';
import type { Step } from '../derived/derived';
import { newSync } from '../derived/new-sync';
import { errors } from '../errors';
import { isRefusal } from '../store/refusals';
import { inTransaction, storeOf, type Failure, type Sync } from '../store/sync';
import { batchIn, openCallOf, skipsMiddleware, withSyncError, type Call } from './call';
import { fillSteps } from './fill-steps';
import { sendBulk, stepOf } from './send-bulk';
import { sendMany } from './send-many';
import { returnsDocument, sendOne, type Answer, type Request } from './send-one';
import { Write, type Plan } from './write';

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
    if (value && options.returnDocument === 'after') {
      for (const verifier of write.verifiers) verifier.patch(value, options.projection as Fields | undefined);
    }
    if (value && !wantsId) delete value._id;
    return options.includeResultMetadata ? answer : (value ?? null);
  };
}

/** Sends the write. What it gives makes the caller's result, once the sync is done. */
async function sendAll(
  write: Write,
  method: Method,
  args: readonly unknown[],
  options: Fields,
): Promise<() => unknown> {
  const { plans } = write;
  const request = { method, plan: plans[0]!, options };
  let result: unknown;
  if (method === 'bulkWrite') result = await sendBulk(write, args[0] as Fields[], options);
  else if (METHODS[method] === 'insert') {
    write.outcome.inserted = plans.map(({ step }) => step.body!);
    result = await storeOf(write.model)[method as 'insertOne'](args[0] as never, options);
  } else if (returnsDocument(request)) return sendReturning(write, request);
  else result = await (method.endsWith('Many') ? sendMany : sendOne)(write, request);
  return () => result;
}

/** Syncs what was stored. It gives the error for the caller, if there is one, and never throws. */
async function failureOfFollowing(write: Write, failures: readonly Failure[]): Promise<unknown> {
  const isAtomic = inTransaction(write.sync, write.model);
  try {
    await write.follow();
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
  const call = owner ? openCallOf(owner) : batchIn(options, model);
  const untouched = (): Promise<unknown> =>
    Reflect.apply(storeOf(model)[method], model.collection, args) as Promise<unknown>;
  if (call?.isSkipped || options.explain || skipsMiddleware(model, options)) return untouched();
  const involvement = involvementOf(model);
  if (isIdle(involvement)) return untouched();

  const session = (options.session ?? undefined) as ClientSession | undefined;
  const { writeConcern, maxTimeMS } = options as Partial<Sync>;
  const steps = stepsOf(method, args, options, owner, call);
  const filled = await fillSteps(involvement.stored, steps, { model, session, maxTimeMS, memo: call?.memo ?? {} });

  const failures: Failure[] = [];
  const onFailure = (failure: Failure): void => void (failures[0] ??= failure);
  const sync = newSync({ connection: model.db, session, writeConcern, maxTimeMS, onFailure });
  const returnsDocuments = method.startsWith('findOneAnd') || (call !== undefined && call.kind !== 'query');
  const write = new Write(model, sync, involvement, filled, returnsDocuments);
  const isQuiet = ({ step, index, needsIds }: Plan): boolean =>
    step === steps[index] && step.kind !== 'insert' && !step.upsert && !needsIds;
  if (write.verifiers.length === 0 && write.plans.every(isQuiet)) return untouched();

  let resultOf: () => unknown;
  try {
    resultOf = await sendAll(write, method, args, options);
  } catch (error) {
    const storedNothing = inTransaction(sync, model) || (!/Many|bulk/.test(method) && isRefusal(error as object));
    write.outcome.isPartial = true;
    throw withSyncError(error, storedNothing ? undefined : await failureOfFollowing(write, failures));
  }
  const failure = await failureOfFollowing(write, failures);
  if (isDocument(owner)) for (const verifier of write.verifiers) verifier.patch(owner);
  else if (call) call.verifiers = write.verifiers;
  if (failure === undefined) return resultOf();
  if (!call || inTransaction(sync, model)) throw failure;
  call.failure ??= failure;
  return resultOf();
}
