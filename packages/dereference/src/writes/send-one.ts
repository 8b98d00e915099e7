import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { storeOf } from '../sync/sync';
import { matchOptions, readBefore } from './before';
import type { Write } from './follow';
import { needsIds, type Plan } from './plan';
import { idsNamedBy, pin, writtenBy } from './read-update';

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

export function send(
  { model }: Write,
  { method, plan, options }: Request,
  filter: Fields,
  more?: Fields,
): Promise<Answer> {
  const collection = model.collection as unknown as Record<string, (...args: unknown[]) => Promise<Answer>>;
  const settings = more ? { ...options, ...more } : options;
  return plan.body ? collection[method]!(filter, plan.body, settings) : collection[method]!(filter, settings);
}

const upsertedIn = (answer: Answer): unknown => answer.upsertedId ?? answer.lastErrorObject?.upserted ?? undefined;

/** An unacknowledged write may have matched, and must never be sent again. */
export function hasMatched(answer: Answer): boolean {
  const count = answer.matchedCount ?? answer.deletedCount ?? answer.lastErrorObject?.n ?? 1;
  return answer.acknowledged === false || (count > 0 && upsertedIn(answer) === undefined);
}

/** Sends a write that can match only `ids`, and notes what it stored. If it fails, any of them may be written. */
export async function sendFor(
  write: Write,
  request: Request,
  ids: readonly unknown[],
  filter: Fields,
  more?: Fields,
): Promise<Answer> {
  const { plan } = request;
  if (plan.needsReview) await readBefore(write, ids);
  const stored = ids.length === 1 ? write.before.get(idKey(ids[0])) : undefined;
  if (stored) plan.fill?.spareSnapshots(stored);
  write.matched.push({ plans: [plan], ids });
  const answer = await send(write, request, filter, more);
  write.matched.pop();
  const id = upsertedIn(answer);
  if (id !== undefined) write.upserted.push({ plan, id });
  else if (hasMatched(answer)) write.matched.push({ plans: [plan], ids: answer.value ? [answer.value._id] : ids });
  return answer;
}

/** Sends a write as a `findAndModify`, which tells which document it wrote, and answers as the write would have. */
export async function sendFinding(write: Write, request: Request): Promise<Answer> {
  const { step, body } = request.plan;
  if (returnsDocument(request)) return sendFor(write, request, [], step.filter);
  const method = AS_FIND_AND_MODIFY[step.kind as keyof typeof AS_FIND_AND_MODIFY];
  const more = { projection: { _id: 1 }, includeResultMetadata: true };
  const answer = await sendFor(write, { ...request, method }, [], step.filter, more);
  const acknowledged = answer.lastErrorObject !== undefined;
  const count = Number(acknowledged && hasMatched(answer));
  if (step.kind === 'delete') return { acknowledged, deletedCount: count };
  const isInsertOnly = step.kind === 'update' && writtenBy(body!)?.every(({ operator }) => operator === '$setOnInsert');
  const upsertedId = upsertedIn(answer) ?? null;
  return {
    acknowledged,
    modifiedCount: isInsertOnly ? 0 : count,
    upsertedId,
    upsertedCount: Number(upsertedId !== null),
    matchedCount: count,
  };
}

/** Under a collation, a filter on one id can match another. */
export const isBlurred = (id: unknown, { options }: Request): boolean =>
  !!options.collation && (typeof id === 'string' || isPlainObject(id));

/** Sends a write to one document so that its id is known: pinned to the one that a read finds first. */
export async function sendOne(write: Write, request: Request): Promise<Answer> {
  const { plan, options } = request;
  const { filter, upsert, collation } = plan.step;
  const named = idsNamedBy(filter, collation);
  if (named || !needsIds(plan)) return sendFor(write, request, named ?? [], filter);
  const needsRead = plan.needsReview || !returnsDocument(request);
  for (let attempt = 0; needsRead && attempt < PINNED_ATTEMPTS; attempt++) {
    const found = await storeOf(write.model).findOne(filter, matchOptions(write, options));
    if (!found && !upsert) return send(write, request, pin(filter, []));
    if (!found) break;
    if (isBlurred(found._id, request)) {
      if (plan.needsReview) await readBefore(write, [found._id]);
      break;
    }
    const answer = await sendFor(
      write,
      request,
      [found._id],
      pin(filter, [found._id]),
      upsert ? { upsert: false } : undefined,
    );
    if (hasMatched(answer)) return answer;
  }
  return sendFinding(write, request);
}
