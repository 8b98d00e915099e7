import { fieldsOf, type Field } from '@mongoose-suite/core/schema/fields';
import { walkSchema } from '@mongoose-suite/core/schema/schema-paths';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { checkWithin } from '../derived/within';
import { stores } from '../models/stored-paths';
import { isMixed } from '../values/cast-copy';
import { startsWith, type Keys } from '../values/paths';
import type { Declaration } from './declarations';
import { rollupErrors } from './errors';
import { checkOperandType } from './operations';

export const knownPathsOf = (model: AnyModel): string[] =>
  variantsOf(model).flatMap(({ schema }) => walkSchema(schema).flatMap(({ path, field }) => (field.type ? path : [])));

/** The field of a path that has one value in a document. A Map's key leads to one, and an array's index does not. */
function singleFieldAt(schema: AnySchema, keys: Keys): Field | undefined {
  const field = fieldsOf(schema).find((candidate) => candidate.type && startsWith(keys, candidate.keys));
  if (!field || field.containers.includes('array')) return undefined;
  const used = field.keys.length + field.containers.length;
  if (used > keys.length) return undefined;
  if (field.variants.length === 0) return used === keys.length || isMixed(field) ? field : undefined;
  return field.variants.map((variant) => singleFieldAt(variant.schema, keys.slice(used))).find(Boolean);
}

const singleFieldOf = (model: AnyModel, path: string): Field | undefined =>
  variantsOf(model)
    .map(({ schema }) => singleFieldAt(schema, path.split('.')))
    .find(Boolean);

/** Checks the operand, `match` and `within` of a declaration against what its child stores. */
export function checkChildPaths(declaration: Declaration, child: AnyModel): void {
  const { at, field, operation, operand, matchPaths, within } = declaration;
  const name = child.modelName;
  function requirePath(key: string, path: string): void {
    if (!stores(child, path.split('.'))) throw rollupErrors.unknownPath(at, key, name, path, knownPathsOf(child));
  }

  if (operand !== undefined) {
    requirePath(operation, operand);
    const theirs = singleFieldOf(child, operand);
    if (!theirs) throw rollupErrors.notOneValue(at, operation, name, operand);
    checkOperandType(at, operation, field, name, theirs);
  }
  for (const path of matchPaths) requirePath('match', path);
  checkWithin(at, within, field.schema, child);
}
