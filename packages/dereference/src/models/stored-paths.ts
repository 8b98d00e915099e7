import { fieldsOf } from '@mongoose-suite/core/schema/fields';
import { routeOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { isMixed } from '../values/cast-copy';
import { isIndex, overlaps, type Keys } from '../values/paths';

function schemaStores(schema: AnySchema, keys: Keys): boolean {
  return fieldsOf(schema).some((field) => {
    if (!field.type || !overlaps(field.keys, keys)) return false;
    let used = field.keys.length;
    for (const container of field.containers) if (container === 'map' || isIndex(keys[used] ?? '')) used++;
    if (used >= keys.length || (field.variants.length === 0 && isMixed(field))) return true;
    return field.variants.some((variant) => schemaStores(variant.schema, keys.slice(used)));
  });
}

/** Whether a model or one of its discriminators declares a stored path. */
export function stores(model: AnyModel, keys: Keys): boolean {
  return variantsOf(model).some(({ schema }) => schemaStores(schema, keys));
}

/** Whether a dotted path reaches a schema path's values. None leads into a Map or an array of arrays. */
export function isAddressable(schemaPath: SchemaPath): boolean {
  return routeOf(schemaPath).every(({ field: { containers } }) => containers.length < 2 && containers[0] !== 'map');
}
