import { baseOf } from '@mongoose-suite/core/schema/base-model';
import type { AnyModel } from '@mongoose-suite/core/types';
import { isAddressable } from '../../models/stored-paths';
import { layoutOf } from './layout';

/** Gives each ref the index by which a source's write finds its holders. */
export function indexRefs(model: AnyModel): void {
  const { schema } = model;
  const base = baseOf(model);
  for (const { schemaPath } of layoutOf(model).refs) {
    if (schemaPath.path === '_id' || schemaPath.field.options.index === false || !isAddressable(schemaPath)) continue;
    const indexes = [...schema.indexes(), ...base.schema.indexes()];
    if (indexes.some(([fields]) => Object.keys(fields)[0] === schemaPath.path)) continue;
    // Mongoose makes a discriminator's index partial, and two discriminators may have the same path.
    schema.index({ [schemaPath.path]: 1 }, base === model ? {} : { name: `${schemaPath.path}_1_${model.modelName}` });
  }
}
