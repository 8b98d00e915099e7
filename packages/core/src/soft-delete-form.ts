import { queryPrototypeOf } from './adapter/queries';
import { applicationsOn } from './attach/applications';
import type { AnyModel, Fields } from './types';
import { isPlainObject } from './values/kinds';

/** Packages are installed apart and releases can be mixed, so a change to `PublishedForm` needs a new number here. */
const FORM = Symbol.for('mongoose-suite:soft-delete:1:form');

/** How a model stores its deleted documents, as soft-delete tells the other packages. */
export interface PublishedForm {
  /** The one path whose value decides whether a document is live: the flag, or the time where there is no flag. */
  readonly statePath: string;
  /** Every path that soft-delete stores. */
  readonly paths: readonly string[];
  /** A new filter that matches the live documents. It needs no casting. */
  liveFilter(): Fields;
}

export function publishForm(model: AnyModel, form: PublishedForm): void {
  Reflect.set(model, FORM, form);
}

/** soft-delete 0.1.0 publishes nothing. It has one form, and its options on the schema give the names. */
function firstReleaseFormOf(model: AnyModel): PublishedForm | undefined {
  const applications = applicationsOn(model.schema).filter(({ plugin }) => plugin.name === 'soft-delete');
  if (applications.length === 0 || !('onlyDeleted' in queryPrototypeOf(model))) return undefined;
  const given = applications.map(({ options }) => (options as Fields | undefined)?.fields).find(isPlainObject);
  const defaults = { flag: 'isDeleted', at: 'deletedAt', by: 'deletedBy', deletion: 'deletionId' };
  const paths = Object.entries(defaults).map(([role, name]) => (given?.[role] as string | undefined) ?? name);
  const statePath = paths[0]!;
  return { statePath, paths, liveFilter: () => ({ [statePath]: { $in: [false, null] } }) };
}

/**
 * A model's stored form; `undefined` where it does not soft-delete. Plugins attach in any order, so another plugin
 * asks when an operation runs, and not while the model is being compiled.
 */
export function softDeleteFormOf(model: AnyModel): PublishedForm | undefined {
  return (Reflect.get(model, FORM) as PublishedForm | undefined) ?? firstReleaseFormOf(model);
}
