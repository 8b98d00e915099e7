import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Matched } from '../derived/derived';
import { idsNamedBy } from '../derived/read-update';
import { and, unchanged } from '../store/guards';
import { inTransaction, readOptions, storeOf, type Changed } from '../store/sync';
import { pin } from './pin';
import { matchOptions } from './read-matches';
import type { Plan, Write } from './write';

/** The driver's answer to an update, a delete or a `findAndModify` with its metadata. */
export interface Answer {
  acknowledged?: boolean;
  matchedCount?: number;
  modifiedCount?: number;
  deletedCount?: number;
  upsertedCount?: number;
  upsertedId?: unknown;
  value?: Fields | null;
  lastErrorObject?: { n?: number; upserted?: unknown };
}

/** A write with a filter, as the collection was asked for it. */
export interface Request {
  readonly method: string;
  readonly plan: Plan;
  readonly options: Fields;
}

const PINNED_ATTEMPTS = 3;

const AS_FIND_AND_MODIFY = { update: 'findOneAndUpdate', replace: 'findOneAndReplace', delete: 'findOneAndDelete' };

export const returnsDocument = ({ method }: Request): boolean => method.startsWith('findOneAnd');

export function send(write: Write, { method, plan, options }: Request, filter: Fields, more?: Fields): Promise<Answer> {
  const collection = write.model.collection as unknown as Record<string, (...args: unknown[]) => Promise<Answer>>;
  const [body, settings] = [write.bodyOf(plan), more ? { ...options, ...more } : options];
  return body ? collection[method]!(filter, body, settings) : collection[method]!(filter, settings);
}

const upsertedIn = (answer: Answer): unknown => answer.upsertedId ?? answer.lastErrorObject?.upserted ?? undefined;

/** An unacknowledged write may have matched, and must never be sent again. */
export function hasMatched(answer: Answer): boolean {
  const count = answer.matchedCount ?? answer.deletedCount ?? answer.lastErrorObject?.n ?? 1;
  return answer.acknowledged === false || (count > 0 && upsertedIn(answer) === undefined);
}

/** Whether a `findAndModify` answers with the whole document as it was. */
function showsBefore({ returnDocument, projection }: Fields): boolean {
  return returnDocument !== 'after' && Object.keys(projection ?? {}).length === 0;
}

/** Sends a write that can match only `docs`, and notes what it stored. If it fails, any of them may be written. */
export async function sendFor(
  write: Write,
  request: Request,
  docs: readonly Changed[],
  filter: Fields,
  more?: Fields,
): Promise<Answer> {
  const { plan, options } = request;
  const groupOf = (some: readonly Changed[]): Matched => ({ steps: [plan.index], ids: some.map(({ id }) => id) });
  function note(written: readonly Changed[]): void {
    write.noteMatched(groupOf(written));
    if (written.length > 0) write.tell(plan.watchers, plan.change, written);
  }
  if (plan.needsIdsFirst) await write.beforeWrite([groupOf(docs)]);
  const answer = await send(write, request, filter, more).catch((error: unknown) => {
    note(docs);
    throw error;
  });
  const [id, { value }] = [upsertedIn(answer), answer];
  if (id !== undefined) write.outcome.upserted.push({ step: plan.index, id });
  else if (value && docs.length !== 1)
    note([{ id: value._id, before: showsBefore({ ...options, ...more }) ? value : undefined }]);
  else if (hasMatched(answer)) note(docs);
  return answer;
}

/** A `findAndModify` does not say whether it changed anything, so the document is compared with what it was. */
async function isModified({ model, sync }: Write, before: Fields): Promise<boolean> {
  const reading = storeOf(model).findOne({ _id: { $eq: before._id as never } }, readOptions(sync, model));
  return reading.then(
    (after) => idKey(after) !== idKey(before),
    (error: unknown) => (inTransaction(sync, model) ? Promise.reject(error as Error) : true),
  );
}

/** Sends a write as a `findAndModify`, which tells which document it wrote, and answers as the write would have. */
export async function sendFinding(write: Write, request: Request): Promise<Answer> {
  const { step } = request.plan;
  if (returnsDocument(request)) return sendFor(write, request, [], step.filter);
  const method = AS_FIND_AND_MODIFY[step.kind as keyof typeof AS_FIND_AND_MODIFY];
  const more = { projection: {}, returnDocument: 'before', includeResultMetadata: true };
  const answer = await sendFor(write, { ...request, method }, [], step.filter, more);
  const acknowledged = answer.lastErrorObject !== undefined;
  const count = Number(acknowledged && hasMatched(answer));
  if (step.kind === 'delete') return { acknowledged, deletedCount: count };
  const upsertedId = upsertedIn(answer) ?? null;
  return {
    acknowledged,
    modifiedCount: Number(!!answer.value && (await isModified(write, answer.value))),
    upsertedId,
    upsertedCount: Number(upsertedId !== null),
    matchedCount: count,
  };
}

/** A write that is not acknowledged cannot be sent again, so it must not miss for a condition of ours. */
function isAcknowledged({ model }: Write, { options }: Request): boolean {
  return (((options.writeConcern ?? model.db.db?.writeConcern) as Fields | undefined)?.w ?? options.w) !== 0;
}

/**
 * Sends a write to one document so that its id is known: pinned to the one that a read finds first. Where a watcher
 * needs fields from before, the write is conditional on them, so that no state between read and write goes unseen.
 */
export async function sendOne(write: Write, request: Request): Promise<Answer> {
  const { plan, options } = request;
  const { step, fieldsBefore } = plan;
  const { filter, upsert, collation } = step;
  const needsBefore = fieldsBefore.length > 0;
  const named = needsBefore ? undefined : idsNamedBy(filter, collation);
  if (named || !plan.needsIds) return sendFor(write, request, named?.map((id) => ({ id })) ?? [], filter);
  if (returnsDocument(request) && !plan.needsIdsFirst) return sendFinding(write, request);

  for (let misses = 0, last = ''; misses < PINNED_ATTEMPTS; misses++) {
    const found = await storeOf(write.model).findOne(filter, matchOptions(write, options, fieldsBefore));
    if (!found && !upsert) return send(write, request, pin(filter, []));
    if (!found) break;
    // The `findAndModify` below may not show the old fields, so it waits for as long as other writers make progress.
    if (needsBefore && returnsDocument(request) && idKey(found) !== last) [misses, last] = [0, idKey(found)];
    const pinned = pin(filter, [found._id], collation);
    const guarded =
      needsBefore && isAcknowledged(write, request) ? and(pinned, unchanged(fieldsBefore, found)) : pinned;
    const docs = [{ id: found._id, before: found }];
    const answer = await sendFor(write, request, docs, guarded, upsert ? { upsert: false } : undefined);
    if (hasMatched(answer)) return answer;
  }
  return sendFinding(write, request);
}
