import type { ClientSession } from 'mongoose';
import { hasMiddlewareOption } from '@mongoose-suite/core/adapter/compiled-hooks';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import type { Memo, Verifier } from '../derived/derived';
import { sharesCollection } from '../models/registry';

/** One call of the user's, from its entry to its return. The write itself happens far below, at the collection. */
export interface Call {
  /** A `validate` is closed from the start: it only carries a memo from a document's first hook to its last. */
  readonly kind: 'query' | 'validate' | 'save' | 'insertMany' | 'bulkWrite' | 'bulkSave';
  /** `middleware: false`. */
  readonly isSkipped?: boolean;
  /** Whether the caller's options have a `session` key, which hides the ambient session. */
  readonly hasSession?: boolean;
  readonly memo: Memo;
  /** A batch's model and session. */
  readonly model?: AnyModel;
  readonly session?: ClientSession | undefined;
  /** For the reads of its documents' hooks. */
  readonly maxTimeMS?: number | undefined;
  /** What the caller named under `$setOnInsert`, by query or `bulkWrite` step. Mongoose adds the defaults to it. */
  readonly namedOnInsert?: Map<object, readonly string[]>;
  /** Those of a batch's write, for the documents that it gives back. */
  verifiers?: readonly Verifier[];
  /** Held back until Mongoose has finished: thrown from the collection, it would pass for a write that failed. */
  failure?: unknown;
  /** Whether a hook has put derived values into its document. */
  isFilled?: boolean;
  isClosed?: boolean;
}

/** The key under which a batch's call travels in its options. */
export const CALL = Symbol('dereference call');

/** The call of a query or document. */
export const calls = new WeakMap<object, Call>();

export function openCallOf(owner: object): Call | undefined {
  const call = calls.get(owner);
  return call?.isClosed ? undefined : call;
}

/** Makes `call` the open call of `owner`, and gives the way back. A post hook may start a call within a call. */
export function own(owner: object, call: Call): () => void {
  const outer = calls.get(owner);
  calls.set(owner, call);
  return () => {
    if (calls.get(owner) !== call) return;
    if (outer && !outer.isClosed) calls.set(owner, outer);
    else calls.delete(owner);
  };
}

/** The batch that these options belong to. A hook may have passed them on to a call of its own. */
export function batchIn(options: object | null | undefined, model: AnyModel): Call | undefined {
  const call = (options as { [CALL]?: Call } | null | undefined)?.[CALL];
  return call && !call.isClosed && sharesCollection(call.model!, model) ? call : undefined;
}

/** Batches whose documents Mongoose is making and validating, oldest first. */
export const openBatches: Call[] = [];

/** The caller gets the error that they know, and can still see that syncing failed as well. */
export function withSyncError(error: unknown, syncError: unknown): unknown {
  if (syncError !== undefined && typeof error === 'object' && error !== null)
    Reflect.set(error, 'syncError', syncError);
  return error;
}

/** Runs a call, and then throws the failure that was held back. */
export async function runCall<Result>(
  call: Call,
  run: () => Result | Promise<Result>,
  close: () => void,
): Promise<Result> {
  let result: Result;
  try {
    result = await run();
  } catch (error) {
    throw error === call.failure ? error : withSyncError(error, call.failure);
  } finally {
    call.isClosed = true;
    close();
  }
  if (call.failure !== undefined) throw call.failure;
  return result;
}

export function skipsMiddleware(model: AnyModel, options: unknown): boolean {
  return (options as Fields | null | undefined)?.middleware === false && hasMiddlewareOption(model);
}
