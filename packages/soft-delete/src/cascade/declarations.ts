import { perSchema } from '@mongoose-suite/core/per-schema';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { routeOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { hasDynamicRef, hasRef } from '@mongoose-suite/core/schema/refs';
import { searchSchema, type Search } from '@mongoose-suite/core/schema/search';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { errors } from '../errors';
import type { OnSoftDelete } from '../types';

/** One ref with `onSoftDelete`. */
export interface Declaration {
  readonly schemaPath: SchemaPath;
  readonly action: OnSoftDelete;
  /** Whether `{ [path]: { $in: ids } }` finds every document that refers to one of the ids. */
  readonly isQueryable: boolean;
  /** Whether it finds no other document. */
  readonly isExact: boolean;
  /** Whether a document has at most one id here. */
  readonly isSingle: boolean;
}

export interface Declarations {
  readonly list: readonly Declaration[];
  readonly search: Search;
  /** The top-level keys that hold the refs; `undefined` where it takes the whole document to follow them. */
  readonly keys: readonly string[] | undefined;
  readonly hasDynamicRefs: boolean;
}

const isDeclared = ({ options }: Field): boolean => options.onSoftDelete != null;

function holdsAnId(field: Field): boolean {
  const { foreignField, populateField } = field.options;
  const key = foreignField ?? (populateField as Fields | undefined)?.foreignField ?? '_id';
  return field.leaf !== undefined && field.variants.length === 0 && hasRef(field) && key === '_id';
}

function declarationAt(model: AnyModel, schemaPath: SchemaPath, endless: boolean): Declaration {
  const { field, path } = schemaPath;
  const action = field.options.onSoftDelete;
  if (action !== 'cascade' && action !== 'restrict')
    throw errors.unknownAction({ model: model.modelName, path }, action);
  if (!holdsAnId(field)) throw errors.notOnRef({ model: model.modelName, path });

  const route = routeOf(schemaPath).map(({ field }) => field);
  const isQueryable = !endless && route.every(({ containers }) => containers.length < 2 && containers[0] !== 'map');
  const isCollated = field.leaf!.instance === 'String' && model.schema.get('collation') != null;
  return {
    schemaPath,
    action,
    isQueryable,
    isExact: isQueryable && !isCollated && !hasDynamicRef(field) && route.every(({ variants }) => variants.length < 2),
    isSingle: !endless && route.every(({ containers }) => containers.length === 0),
  };
}

/** The refs of a model that declare `onSoftDelete`, checked. */
export const declarationsOf = perSchema((model): Declarations => {
  const search = searchSchema(model.schema, isDeclared);
  const list = search.paths.map((schemaPath) => declarationAt(model, schemaPath, search.endless));
  const hasDynamicRefs = list.some(({ schemaPath }) => hasDynamicRef(schemaPath.field));
  const keys =
    search.endless || hasDynamicRefs ? undefined : list.map(({ schemaPath }) => schemaPath.path.split('.')[0]!);
  return { list, search, keys, hasDynamicRefs };
});
