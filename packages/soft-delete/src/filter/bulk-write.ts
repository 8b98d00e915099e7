import { isMongoose8 } from '@mongoose-suite/core/adapter/compiled-hooks';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { wrapMember } from '@mongoose-suite/core/wrap-member';
import { errors } from '../errors';
import { readOptOut, type Settings } from '../options';
import { hideDeleted, liveTest } from './conditions';

type Operation = Record<string, { filter?: unknown } | undefined> | null | undefined;
type BulkWrite = (this: AnyModel, operations: unknown, options?: Fields | null, ...rest: unknown[]) => Promise<unknown>;

const DELETES = ['deleteOne', 'deleteMany'];
const FILTERED = ['updateOne', 'updateMany', 'replaceOne', ...DELETES];

function skipsPreHooks(model: AnyModel, middleware: unknown): boolean {
  return !isMongoose8(model) && (middleware === false || (middleware as Fields | undefined)?.pre === false);
}

function refuseDeletes(model: AnyModel, operations: readonly Operation[]): void {
  operations.forEach((operation, index) => {
    const name = DELETES.find((name) => operation?.[name]);
    if (name) throw errors.hardDeleteRefused(model.modelName, name, index);
  });
}

function narrowOperation(model: AnyModel, operation: Operation, flag: string): Operation {
  const name = FILTERED.find((name) => operation?.[name]);
  const body = name === undefined ? undefined : operation![name];
  // An operation with no filter is left for Mongoose to refuse.
  if (!body?.filter) return operation;
  const filter = hideDeleted(body.filter, flag, model.base.trusted(liveTest()));
  return { ...operation, [name!]: { ...body, filter } };
}

export function filterBulkWrites(model: AnyModel, { fields, deletes }: Settings): void {
  wrapMember<BulkWrite>(model, 'bulkWrite', (inner) => {
    return async function bulkWrite(given, options, ...rest) {
      if (!Array.isArray(given) || skipsPreHooks(this, options?.middleware)) {
        return inner.call(this, given, options, ...rest);
      }
      const operations = given as Operation[];
      if (deletes === 'soft') refuseDeletes(this, operations);
      const narrowed = readOptOut(this.modelName, options?.ignoreSoftDelete)
        ? operations
        : operations.map((operation) => narrowOperation(this, operation, fields.flag));
      return inner.call(this, narrowed, options, ...rest);
    };
  });
}
