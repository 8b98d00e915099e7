import { discriminantOf } from '../adapter/schemas';
import type { AnyModel } from '../types';

/** The base of a discriminator. `baseModelName` is not yet set when a plugin on the discriminator alone attaches. */
export function baseModelOf({ schema, db, modelName, collection }: AnyModel): AnyModel | undefined {
  if (!discriminantOf(schema)) return undefined;
  const isBase = (other: AnyModel): boolean =>
    other.collection.name === collection.name &&
    !discriminantOf(other.schema) &&
    Object.hasOwn(other.schema.discriminators ?? {}, modelName);
  return Object.values<AnyModel>(db.models).find(isBase);
}
