import { discriminantOf } from '../adapter/schemas';
import { isModel } from '../database/find-model';
import type { AnyModel } from '../types';

/** The base of a discriminator; any other model is its own. */
export function baseOf(model: AnyModel): AnyModel {
  if (!discriminantOf(model.schema)) return model;
  const parent = (Object.getPrototypeOf(model.prototype) as object).constructor;
  if (isModel(parent)) return baseOf(parent);
  // Where its base lacks the plugin, a discriminator is attached before Mongoose links the two.
  const isBase = (other: AnyModel): boolean =>
    other.collection.name === model.collection.name &&
    !discriminantOf(other.schema) &&
    Object.hasOwn(other.schema.discriminators ?? {}, model.modelName);
  return Object.values<AnyModel>(model.db.models).find(isBase) ?? model;
}
