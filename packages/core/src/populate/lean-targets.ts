import type { PopulateOptions } from 'mongoose';
import { elementsOf } from '../adapter/documents';
import { isModel } from '../database/find-model';
import { perSchema } from '../per-schema';
import { hasRef } from '../schema/refs';
import { walkSchema } from '../schema/schema-paths';
import { variantsOf } from '../schema/variants';
import type { AnyModel } from '../types';
import { entryOf } from '../values/groups';
import { isMap } from '../values/kinds';
import { readPath } from '../values/read-path';
import { requestsIn } from './requests';

export type Populate = (this: AnyModel, docs: unknown, paths: unknown, ...rest: unknown[]) => Promise<unknown>;

/** A lean target does not know its model. Mongoose keeps a private record of those that it loaded; this is ours. */
const models = new WeakMap<object, AnyModel>();

const schemaHasRefs = perSchema(({ schema }) => walkSchema(schema).some(({ field }) => hasRef(field)));

/** Whether a path could go on from a model's documents. Noting a target has a cost, which most can be spared. */
export const hasRefs = (model: AnyModel): boolean => variantsOf(model).some(schemaHasRefs);

export function noteLeanTarget(target: object, model: AnyModel): void {
  models.set(target, model);
}

/** Gives a copy of a target the model of its original. */
export function noteLeanCopy<Copy extends object>(copy: Copy, original: object): Copy {
  const model = models.get(original);
  if (model) models.set(copy, model);
  return copy;
}

/** The first lean targets that a path passes through, by model and by the rest of the path. */
function targetsAlong(docs: unknown, keys: readonly string[]): Map<AnyModel, Map<string, Set<object>>> {
  const found = new Map<AnyModel, Map<string, Set<object>>>();
  function follow(value: unknown, used: number): void {
    const key = keys[used];
    if (typeof value !== 'object' || value === null || key === undefined) return;
    const model = used > 0 && models.get(value);
    if (model) {
      const byPath = entryOf(found, model, () => new Map());
      entryOf(byPath, keys.slice(used).join('.'), () => new Set()).add(value);
    } else if (Array.isArray(value) && !/^\d+$/.test(key)) for (const each of elementsOf(value)) follow(each, used);
    else if (key !== '$*') follow(readPath(value, [key]), used + 1);
    else for (const each of isMap(value) ? value.values() : Object.values(value)) follow(each, used + 1);
  }
  follow(docs, 0);
  return found;
}

/** Lets `Model.populate(results, 'by.firm')` go on from the lean targets at `by`, through their own model. */
export function throughLeanTargets(inner: Populate): Populate {
  return function populate(docs, paths, ...rest) {
    const requests = (isModel(this) && typeof rest[0] !== 'function' && requestsIn(paths)) || [];
    const along = requests.map(({ path }) => (path.includes('.') ? targetsAlong(docs, path.split('.')) : undefined));
    if (!along.some((found) => found?.size)) return inner.call(this, docs, paths, ...rest);

    const populateInTurn = async (): Promise<unknown> => {
      const others = requests.filter((_request, index) => !along[index]?.size);
      for (const [index, request] of requests.entries()) {
        for (const [model, byPath] of along[index] ?? []) {
          for (const [path, targets] of byPath)
            await model.populate([...targets], { ...request, path } as PopulateOptions);
        }
      }
      return others.length > 0 ? inner.call(this, docs, others) : docs;
    };
    return populateInTurn();
  };
}
