import { addLastModelHook, isMongoose8 } from '@mongoose-suite/core/adapter/compiled-hooks';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { errors } from '../errors';
import { readOptOut } from '../options';
import { retryUpsertsIn } from '../retries/bulk-upserts';
import { settingsOf, type Settings } from '../settings';
import { plainUpdateOf } from '../strict/uncast';
import { withoutStoredFields } from '../strict/updates';
import type { Scope } from './scope';
import { writeFilterOf } from './writes';

type Operation = Record<string, Fields | undefined> | null | undefined;
type BulkWrite = (this: AnyModel, operations: unknown, options?: Fields | null, ...rest: unknown[]) => unknown;

const DELETES = ['deleteOne', 'deleteMany'];
const FILTERED = ['updateOne', 'updateMany', 'replaceOne', ...DELETES];

function narrowOperation(model: AnyModel, settings: Settings, scope: Scope, operation: Operation, index: number) {
  const name = FILTERED.find((name) => operation?.[name]);
  if (name === undefined) return operation;
  if (settings.deletes === 'soft' && DELETES.includes(name))
    throw errors.hardDeleteRefused(model.modelName, name, index);
  const body = operation![name]!;
  // An operation with no filter is left for Mongoose to refuse.
  if (!body.filter || (scope === 'all' && !settings.strict)) return operation;

  const isUpsert = Boolean(body.upsert);
  const narrowed: Fields = { ...body, filter: writeFilterOf(model, settings, body.filter, scope, isUpsert) };
  if (settings.strict) {
    const seesDeleted = scope !== 'live';
    if (name === 'replaceOne' && seesDeleted) throw errors.bulkReplaceRefused(model.modelName, index);
    const update = plainUpdateOf(model, body.update);
    if (update) narrowed.update = withoutStoredFields(model, update, { isUpsert, seesDeleted });
  }
  return { ...operation, [name]: narrowed };
}

/** It follows the app's hooks, which may replace a filter. Mongoose 8 lets a hook change its arguments only in place. */
function narrowBulkWrite(this: AnyModel, given: unknown, options: Fields | null | undefined): void {
  if (!Array.isArray(given)) return;
  const operations = given as Operation[];
  const settings = settingsOf(this)!;
  const scope = readOptOut(this.modelName, options ?? {}) ? 'all' : 'live';
  operations.forEach((operation, index) => {
    operations[index] = narrowOperation(this, settings, scope, operation, index);
  });
  if (options && scope === 'live') retryUpsertsIn(this, operations, options);
}

function narrowBulkWrite8(this: AnyModel, next: () => void, operations: unknown, options: Fields): void {
  narrowBulkWrite.call(this, operations, options);
  next();
}

/** The hook changes the list and the options, which must not be the caller's. */
function onCopies(inner: BulkWrite): BulkWrite {
  return function bulkWrite(operations, options, ...rest) {
    if (!Array.isArray(operations) || typeof options === 'function')
      return inner.call(this, operations, options, ...rest);
    return inner.call(this, [...(operations as unknown[])], { ...options }, ...rest);
  };
}

export function filterBulkWrites(model: AnyModel): void {
  wrapMember(model, 'bulkWrite', onCopies);
  addLastModelHook(model, 'bulkWrite', isMongoose8(model) ? narrowBulkWrite8 : narrowBulkWrite);
}
