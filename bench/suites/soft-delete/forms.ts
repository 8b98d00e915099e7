import type { SoftDeleteOptions } from '@mongoose-suite/soft-delete';

/** A stored form, and what an app would write by hand for it. */
export interface Form {
  /** Ends the names of its workloads. */
  readonly suffix: string;
  readonly options: SoftDeleteOptions;
  readonly path: string;
  readonly type: unknown;
  /** What a live and a deleted document store. */
  readonly live: object;
  readonly deleted: object;
  readonly liveTest: unknown;
  readonly liveExpression: object;
}

function flagForm(suffix: string, path: string, values: NonNullable<SoftDeleteOptions['values']>): Form {
  return {
    suffix,
    options: { fields: { flag: path }, values },
    path,
    type: values.live.constructor,
    live: { [path]: values.live },
    deleted: { [path]: values.deleted },
    liveTest: { $in: [values.live, null] },
    liveExpression: { $ne: [`$$this.${path}`, values.deleted] },
  };
}

export const DEFAULT_FORM = flagForm('', 'isDeleted', { live: false, deleted: true });

/** The flag as `mongoose-delete` names it. */
export const PEER_FORM = flagForm('', 'deleted', { live: false, deleted: true });

/** These run fewer rounds than the default form, to keep the suite short. */
export const OTHER_FORMS: readonly Form[] = [
  {
    suffix: ', with no flag',
    options: { fields: { flag: false } },
    path: 'deletedAt',
    type: Date,
    live: {},
    deleted: { deletedAt: new Date(1e12) },
    liveTest: null,
    liveExpression: { $not: '$$this.deletedAt' },
  },
  flagForm(', with a flag that means live', 'active', { live: true, deleted: false }),
  flagForm(', with a Number flag', 'gone', { live: 0, deleted: 1 }),
];

export const isOther = (form: Form): boolean => OTHER_FORMS.includes(form);
