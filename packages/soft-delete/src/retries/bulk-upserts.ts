import type { mongo } from 'mongoose';
import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { DUPLICATE_KEY, isInTransaction, UPSERT_TRIES } from './upserts';

type Operation = Record<string, Fields | undefined> | null | undefined;
type BulkWrite = (this: object, operations: Operation[], options?: Fields) => Promise<mongo.BulkWriteResult>;

/** An option that the driver ignores. */
const RETRIES = 'softDelete:retriesUpserts';
const COUNTS = ['nInserted', 'nUpserted', 'nMatched', 'nModified', 'nRemoved'] as const;

/** What a `BulkWriteResult` is made from. */
interface Report extends Record<(typeof COUNTS)[number], number> {
  upserted: Fields[];
  writeErrors: mongo.WriteError[];
  writeConcernErrors: unknown[];
}

const wrapped = sharedSlot<object, true>('soft-delete:retries-upserts', 1);

const isSingleUpsert = (operation: Operation): boolean =>
  Boolean((operation?.updateOne ?? operation?.replaceOne)?.upsert);

/** Adds a later command's report to the first's. `places` has each of its operations' index in the whole list. */
function addReport(total: Report, report: Report, places: readonly number[]): void {
  for (const count of COUNTS) total[count] += report[count];
  for (const upserted of report.upserted) total.upserted.push({ ...upserted, index: places[upserted.index as number] });
  for (const { err } of report.writeErrors) err.index = places[err.index]!;
  total.writeErrors = total.writeErrors.concat(report.writeErrors).sort((a, b) => a.index - b.index);
  total.writeConcernErrors.push(...report.writeConcernErrors);
}

/** Does for a bulk write what `retryUpsert` does for a query, and reports as if there had been one command. */
async function sendRetrying(send: (list: Operation[]) => ReturnType<BulkWrite>, all: Operation[], isOrdered: boolean) {
  const tries = new Map<number, number>();
  const failures = new Map<mongo.WriteError | undefined, Error>();
  let total: Report | undefined;
  let places = all.map((_, index) => index);
  for (;;) {
    const result = await send(places.map((index) => all[index])).catch((error: mongo.MongoBulkWriteError) => {
      const failed = error.result?.getWriteErrors() ?? [];
      if (failed.length === 0 || error.result.getWriteConcernError()) throw error;
      for (const writeError of failed) failures.set(writeError, error);
      return error.result;
    });
    if (total) addReport(total, result.getRawResponse() as Report, places);
    else if (failures.size === 0) return result;
    else total = result.getRawResponse() as Report;

    const isLost = ({ code, index }: mongo.WriteError): boolean =>
      code === DUPLICATE_KEY && isSingleUpsert(all[index]) && (tries.get(index) ?? 1) < UPSERT_TRIES;
    const lost = total.writeErrors.filter(isLost).map(({ index }) => index);
    if (lost.length === 0) {
      const whole = Reflect.construct(result.constructor, [total, isOrdered]) as mongo.BulkWriteResult;
      const failure = failures.get(total.writeErrors[0]);
      if (!failure) return whole;
      const [{ code, errmsg: message }] = total.writeErrors as [mongo.WriteError];
      throw Object.assign(failure, { code, message, result: whole, writeErrors: total.writeErrors });
    }
    total.writeErrors = total.writeErrors.filter((error) => !isLost(error));
    for (const index of lost) tries.set(index, (tries.get(index) ?? 1) + 1);
    // An ordered write stopped at its error, so all that follows is still to be sent.
    places = isOrdered ? places.filter((index) => index >= lost[0]!) : lost;
  }
}

function retrying(inner: BulkWrite): BulkWrite {
  return function bulkWrite(operations, options) {
    if (options?.[RETRIES] !== true || isInTransaction(options)) return inner.call(this, operations, options);
    return sendRetrying((list) => inner.call(this, list, options), operations, options.ordered !== false);
  };
}

/**
 * Has a bulk write's upserts sent again when they lose a race. That must happen below Mongoose, or its hooks would see
 * the failure and run twice. Other models may share the collection object, so only a call with the option is changed.
 */
export function retryUpsertsIn({ collection }: AnyModel, operations: readonly Operation[], options: Fields): void {
  if (!operations.some(isSingleUpsert)) return;
  options[RETRIES] = true;
  if (wrapped.has(collection)) return;
  wrapped.set(collection, true);
  wrapMember(collection, 'bulkWrite', retrying);
}
