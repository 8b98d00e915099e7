import { fieldsOf, type Field } from '@mongoose-suite/core/schema/fields';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { errors, type At } from '../errors';
import { isMixed } from '../values/cast-copy';
import { isPath } from '../values/paths';

const NUMERIC = new Set(['Number', 'Int32', 'Double', 'BigInt']);

const storedFieldsOf = (schema: AnySchema): Field[] => fieldsOf(schema).filter(({ type }) => type);

const isSingle = ({ containers, variants, options }: Field): boolean =>
  containers.length === 0 && variants.length === 0 && options.rollup === undefined;

function fieldAt(at: At, owner: string, schemas: readonly AnySchema[], path: string): Field {
  const fields = schemas.flatMap(storedFieldsOf);
  const field = fields.find((candidate) => candidate.path === path);
  if (field && isSingle(field)) return field;
  if (field) throw errors.withinNotSingle(at, owner, path);
  throw errors.unknownWithinPath(
    at,
    owner,
    path,
    fields.map((known) => known.path),
  );
}

/** The paths of a `within` key, checked against the top-level schema of the model that declares it. */
export function readWithin(at: At, schema: AnySchema, given: unknown): string[] {
  if (given === undefined) return [];
  const paths: unknown[] = Array.isArray(given) ? given : [given];
  if (paths.length === 0 || !paths.every(isPath)) throw errors.badWithin(at, given);
  for (const path of paths) fieldAt(at, at.model ?? 'the schema', [schema], path);
  return [...new Set(paths)];
}

/** Checks that the other model has the same paths, with types whose values can be equal. */
export function checkWithin(at: At, paths: readonly string[], schema: AnySchema, other: AnyModel): void {
  const schemas = variantsOf(other).map((variant) => variant.schema);
  for (const path of paths) {
    const fields = [fieldAt(at, at.model!, [schema], path), fieldAt(at, other.modelName, schemas, path)];
    const [own, theirs] = fields.map(({ leaf }) => leaf!.instance) as [string, string];
    if (own === theirs || fields.some(isMixed) || (NUMERIC.has(own) && NUMERIC.has(theirs))) continue;
    throw errors.withinTypesDiffer(at, path, own, other.modelName, theirs);
  }
}

/** A stored or hydrated document's values at `within` paths. An unset one counts as `null`. */
export const withinValuesOf = (paths: readonly string[], doc: object): unknown[] =>
  paths.map((path) => readPath(doc, path.split('.')) ?? null);
