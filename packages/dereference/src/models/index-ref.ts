import type { mongo } from 'mongoose';
import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel } from '@mongoose-suite/core/types';
import { isAddressable } from './stored-paths';

/** Declares an index on a path that holds ids, and gives its options, unless the path has one or cannot have one. */
export function indexRef(model: AnyModel, schemaPath: SchemaPath): mongo.CreateIndexesOptions | undefined {
  const { path, field } = schemaPath;
  if (path === '_id' || field.options.index === false || !isAddressable(schemaPath)) return undefined;
  const base = baseOf(model);
  const indexes = [...model.schema.indexes(), ...base.schema.indexes()];
  if (indexes.some(([fields]) => Object.keys(fields)[0] === path)) return undefined;
  // Mongoose makes a discriminator's index partial, and two discriminators may have the same path.
  const options = base === model ? {} : { name: `${path}_1_${model.modelName}` };
  model.schema.index({ [path]: 1 }, { ...options });
  return options;
}
