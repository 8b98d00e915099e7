import { searchSchema, type Search } from '@mongoose-suite/core/schema/search';
import type { AnyModel } from '@mongoose-suite/core/types';
import { readFieldOptions, type FieldOptions } from './field-options';
import { refOf, type Ref } from './ref-paths';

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

/** The autopopulated paths of one model, with their options checked. */
export function findDeclarations(model: AnyModel): Declarations {
  const search = searchSchema(model.schema, ({ options }) => Boolean(options.autopopulate));
  const list = search.paths.map((schemaPath): Declaration => {
    const ref = refOf(schemaPath);
    const given = schemaPath.field.options.autopopulate;
    const isFunction = typeof given === 'function';
    return { ...ref, options: isFunction ? (given as () => unknown) : readFieldOptions(given, ref, model.modelName) };
  });
  const hidesRefs = search.paths.some(
    (schemaPath) => schemaPath.field.options.select === false || schemaPath.field.options.refPath,
  );
  return { list, search, hidesRefs };
}
