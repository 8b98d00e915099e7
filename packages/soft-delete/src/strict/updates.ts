import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject, setOwn } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { formOf } from '../settings';
import type { StoredForm } from '../stored-form';
import { checkPipeline } from './pipelines';
import { holdsStored, isStored, keysUnder } from './stored-keys';

export interface UpdateKind {
  readonly isUpsert: boolean;
  /** Whether the update may match a deleted document. */
  readonly seesDeleted: boolean;
}

/** An update that is not yet cast may have paths at its top, which stand for a `$set`. */
function operatorsOf(update: Fields): [operator: string, body: unknown][] {
  return Object.entries(update).map(([key, body]) => (key.startsWith('$') ? [key, body] : ['$set', { [key]: body }]));
}

function reachesStored(form: StoredForm, update: Fields): boolean {
  const reaches = (path: unknown): boolean => isStored(form, String(path)) || holdsStored(form, String(path));
  for (const key in update) {
    const body = update[key];
    if (!key.startsWith('$') ? reaches(key) : Object.keys(body ?? {}).some(reaches)) return true;
    if (key === '$rename' && Object.values(body ?? {}).some(reaches)) return true;
  }
  return false;
}

/** An update that does all that the given one does, but to no stored field. The given one stays as it is. */
export function withoutStoredFields(model: AnyModel, update: unknown, { isUpsert, seesDeleted }: UpdateKind): unknown {
  const form = formOf(model);
  if (Array.isArray(update)) return checkPipeline(model, form, update, seesDeleted);
  if (!isPlainObject(update) || (!isUpsert && !reachesStored(form, update))) return update;

  const kept: Fields = {};
  function add(operator: string, path: string, value: unknown): void {
    const target = operator === '$rename' ? String(value) : path;
    if (isStored(form, path) || isStored(form, target)) return;
    if (!holdsStored(form, path) && !holdsStored(form, target))
      return setOwn((kept[operator] ??= {}) as Fields, path, value);

    // An object that holds a stored field is written key by key.
    const whole = operator === '$unset' ? {} : (value ?? {});
    if (!['$set', '$setOnInsert', '$unset'].includes(operator) || !isPlainObject(whole)) {
      throw errors.storedFieldWrite({ model: model.modelName, path }, operator);
    }
    for (const key of new Set([...Object.keys(whole), ...keysUnder(model.schema, path)])) {
      if (Object.hasOwn(whole, key)) add(operator, `${path}.${key}`, whole[key]);
      else if (operator !== '$setOnInsert') add('$unset', `${path}.${key}`, 1);
    }
  }

  for (const [operator, body] of operatorsOf(update)) {
    if (typeof body !== 'object' || body === null) kept[operator] = body;
    else for (const [path, value] of Object.entries(body)) add(operator, path, value);
  }
  // An upsert inserts a live document. Any other update ignores this, and is spared from being empty, which is an error.
  const live = form.flag === false ? { [form.at]: null } : form.liveFlag();
  kept.$setOnInsert = { ...(kept.$setOnInsert as Fields), ...live };
  return kept;
}
