import type { Field } from '@mongoose-suite/core/schema/fields';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import { routeOf, valuePathOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';

/**
 * What stands at a path: ids, a populate virtual, subdocuments that have a ref of their own, ids with a
 * `populateField`, or embedded copies. The last two belong to other plugins.
 */
export type Kind = 'ids' | 'virtual' | 'subdocuments' | 'populateField' | 'copies';

/** A schema path as autopopulate sees it. */
export interface Ref {
  readonly schemaPath: SchemaPath;
  readonly kind: Kind;
  /** The path to give to `populate()`. */
  readonly path: string;
  /** Every name that `populate()`, `only` and `except` may call it by. */
  readonly names: readonly string[];
}

function kindOf(field: Field): Kind {
  if (!field.type) return 'virtual';
  if (field.options.populateField) return 'populateField';
  if (field.variants.length === 0) return 'ids';
  return hasRef(field) ? 'subdocuments' : 'copies';
}

export function refOf(schemaPath: SchemaPath): Ref {
  const { field, parent } = schemaPath;
  const path = valuePathOf(schemaPath);
  const { populateField } = field.options;
  const sibling = isPlainObject(populateField) ? populateField.name : populateField;
  const names = [schemaPath.path, path];
  if (typeof sibling === 'string') {
    const filledAs = [...field.keys.slice(0, -1), sibling].join('.');
    const name = parent ? `${valuePathOf(parent)}.${filledAs}` : filledAs;
    names.push(name, name + path.slice(schemaPath.path.length));
  }
  return { schemaPath, kind: kindOf(field), path, names: [...new Set(names)] };
}

/** Whether embedded discriminators lie on the way to a schema path, so that its path may name other fields too. */
export function isUnderVariants(schemaPath: SchemaPath): boolean {
  return routeOf(schemaPath).some((step) => step !== schemaPath && step.field.variants.length > 1);
}
