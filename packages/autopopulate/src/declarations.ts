import type { Field } from '@mongoose-suite/core/schema/fields';
import { routeOf, valuePathOf, type Place } from '@mongoose-suite/core/schema/places';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import { searchSchema, type Search } from '@mongoose-suite/core/schema/search';
import type { AnyModel } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readFieldOptions, type FieldOptions } from './field-options';

/**
 * What stands at a path: ids, a populate virtual, subdocuments that have a ref of their own, ids with a
 * `populateField`, or embedded copies. The last two belong to other plugins.
 */
export type Kind = 'ids' | 'virtual' | 'subdocuments' | 'populateField' | 'copies';

/** A place as autopopulate sees it. */
export interface Ref {
  readonly place: Place;
  readonly kind: Kind;
  /** The path to give to `populate()`. */
  readonly path: string;
  /** Every name that `populate()`, `only` and `except` may call it by. */
  readonly names: readonly string[];
  /** The name that its holder's `populated()` knows it by. */
  readonly filledAs: string;
}

export interface Declaration extends Ref {
  /** The checked options, or the function that gives them. */
  readonly options: FieldOptions | ((...args: unknown[]) => unknown);
}

export interface Declarations {
  readonly list: readonly Declaration[];
  readonly search: Search;
  /** Whether `select: false` hides a ref, or may hide the path that names its model. */
  readonly hidesRefs: boolean;
}

function kindOf(field: Field): Kind {
  if (!field.type) return 'virtual';
  if (field.options.populateField != null) return 'populateField';
  if (field.variants.length === 0) return 'ids';
  return hasRef(field) ? 'subdocuments' : 'copies';
}

export function refOf(place: Place): Ref {
  const { field, parent } = place;
  const path = valuePathOf(place);
  const { populateField } = field.options;
  const sibling = isPlainObject(populateField) ? populateField.name : populateField;
  const names = [place.path, path];
  let filledAs = field.path;
  if (typeof sibling === 'string') {
    filledAs = [...field.keys.slice(0, -1), sibling].join('.');
    const name = parent ? `${valuePathOf(parent)}.${filledAs}` : filledAs;
    names.push(name, name + path.slice(place.path.length));
  }
  return { place, kind: kindOf(field), path, names: [...new Set(names)], filledAs };
}

/** Whether embedded discriminators lie on the way to a place, so that its path may name other fields too. */
export function isUnderVariants(place: Place): boolean {
  return routeOf(place).some((step) => step !== place && step.field.variants.length > 1);
}

/** The autopopulated places of one model, with their options checked. */
export function findDeclarations(model: AnyModel): Declarations {
  const search = searchSchema(model.schema, ({ options }) => Boolean(options.autopopulate));
  const list = search.places.map((place): Declaration => {
    const ref = refOf(place);
    const given = place.field.options.autopopulate;
    const isFunction = typeof given === 'function';
    return { ...ref, options: isFunction ? (given as () => unknown) : readFieldOptions(given, ref, model.modelName) };
  });
  const hidesRefs = search.places.some((place) => place.field.options.select === false || place.field.options.refPath);
  return { list, search, hidesRefs };
}
