import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { errors } from '../errors';
import { dependsOn } from '../filter/conditions';
import { nameOf } from '../pipeline/stages';
import type { StoredForm } from '../stored-form';
import { touchesStored } from './stored-keys';

const isExclusion = (body: unknown): boolean =>
  isPlainObject(body) ? Object.values(body).every(isExclusion) : body === 0 || body === false;

/** Whether a stage builds a new document, which may lack a stored field or gain one without naming it. */
const rebuilds = (name: string, body: unknown): boolean =>
  name === '$replaceRoot' || name === '$replaceWith' || (name === '$project' && !isExclusion(body));

/** The stored field that a stage names as one to write. */
function namedIn(form: StoredForm, name: string, body: unknown): string | undefined {
  if (name === '$unset')
    return [body]
      .flat()
      .map(String)
      .find((path) => touchesStored(form, path, 1));
  if (name === '$replaceRoot' || name === '$replaceWith') return form.paths.find((path) => dependsOn(body, path));
  return isPlainObject(body) ? Object.keys(body).find((path) => touchesStored(form, path, body[path])) : undefined;
}

/**
 * An update pipeline that leaves the stored fields as they are. No field can be dropped from a stage without changing
 * what later stages read, so a pipeline that names one is refused.
 */
export function checkPipeline(model: AnyModel, form: StoredForm, stages: unknown[], seesDeleted: boolean): unknown[] {
  let isRebuilt = false;
  for (const stage of stages) {
    const name = nameOf(stage);
    const body = name ? (stage as Fields)[name] : undefined;
    isRebuilt ||= rebuilds(name, body);
    const path = namedIn(form, name, body) ?? (isRebuilt && seesDeleted ? form.statePath : undefined);
    if (path !== undefined) throw errors.storedFieldWrite({ model: model.modelName, path }, `the stage ${name}`);
  }
  if (!isRebuilt) return stages;
  // The documents are live, so what their stored fields must be is known.
  const flag = Object.entries(form.liveFlag()).map(([path, value]) => ({ $set: { [path]: { $literal: value } } }));
  return [...stages, { $unset: [...form.paths] }, ...flag];
}
