import type { PublishedForm } from '@mongoose-suite/core/soft-delete-form';
import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { readPath } from '@mongoose-suite/core/values/read-path';

/** The paths of the stored fields. */
export interface FieldNames {
  /** `false` where no flag is stored. */
  readonly flag: string | false;
  readonly at: string;
  readonly by: string;
  readonly deletion: string;
}

export interface FlagValues {
  readonly live: boolean | number | string;
  readonly deleted: boolean | number | string;
}

/**
 * How a collection stores whether a document is deleted. Every filter, join and update takes it from here, so that
 * they agree: a document is live when its state is the live value, `null` or missing, and is deleted otherwise.
 * Each function gives a new object, which the caller may hand to Mongoose.
 */
export interface StoredForm extends PublishedForm, FieldNames {
  /** The condition on `statePath` of a live document. Unlike a `$ne`, it can be a partial index's filter and use one. */
  liveTest(): Fields | null;
  deletedTest(): Fields;
  /** The condition for removing a document for good. A value that the form does not name is hidden, but is kept. */
  removableTest(): unknown;
  deletedFilter(): Fields;
  /** Whether the document in an aggregation variable such as `$$this` is live. */
  liveExpression(variable: string): Fields;
  isDeleted(row: Fields): boolean;
  /** The flag of a live document, for a `$set`. It is empty where no flag is stored. */
  liveFlag(): Fields;
  deletedFlag(): Fields;
  /** The update that makes a document live and leaves its `deletionId`. */
  reviving(): Fields;
  /** The update that leaves no trace of a deletion. */
  clearing(): Fields;
}

export const valueAt = (row: Fields, path: string): unknown =>
  path.includes('.') ? readPath(row, path.split('.')) : row[path];

function flagForm(fields: FieldNames, flag: string, { live, deleted }: FlagValues): StoredForm {
  const { at, by, deletion } = fields;
  const liveKey = idKey(live);
  const literal = (): unknown => (typeof live === 'string' ? { $literal: live } : live);
  return {
    ...fields,
    statePath: flag,
    paths: [flag, at, by, deletion],
    liveTest: () => ({ $in: [live, null] }),
    deletedTest: () => ({ $nin: [live, null] }),
    removableTest: () => deleted,
    liveFilter: () => ({ [flag]: { $in: [live, null] } }),
    deletedFilter: () => ({ [flag]: { $nin: [live, null] } }),
    liveExpression: (variable) => ({ $eq: [{ $ifNull: [`${variable}.${flag}`, literal()] }, literal()] }),
    isDeleted(row) {
      const value = valueAt(row, flag);
      return value != null && value !== live && (typeof value !== 'object' || idKey(value) !== liveKey);
    },
    liveFlag: () => ({ [flag]: live }),
    deletedFlag: () => ({ [flag]: deleted }),
    reviving: () => ({ $set: { [flag]: live } }),
    clearing: () => ({ $set: { [flag]: live }, $unset: { [at]: 1, [by]: 1, [deletion]: 1 } }),
  };
}

function timeForm(fields: FieldNames): StoredForm {
  const { at, by, deletion } = fields;
  return {
    ...fields,
    statePath: at,
    paths: [at, by, deletion],
    liveTest: () => null,
    deletedTest: () => ({ $ne: null }),
    removableTest: () => ({ $type: 'date' }),
    liveFilter: () => ({ [at]: null }),
    deletedFilter: () => ({ [at]: { $ne: null } }),
    // A missing field sorts before `null`, and every value of an app's after it.
    liveExpression: (variable) => ({ $lte: [`${variable}.${at}`, null] }),
    isDeleted: (row) => valueAt(row, at) != null,
    liveFlag: () => ({}),
    deletedFlag: () => ({}),
    reviving: () => ({ $unset: { [at]: 1 } }),
    clearing: () => ({ $unset: { [at]: 1, [by]: 1, [deletion]: 1 } }),
  };
}

export function storedForm(fields: FieldNames, values: FlagValues): StoredForm {
  return fields.flag === false ? timeForm(fields) : flagForm(fields, fields.flag, values);
}
