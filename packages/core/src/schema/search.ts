import type { AnySchema } from '../types';
import { visitLeaves } from '../values/visit';
import { entryOf } from '../values/groups';
import { fieldsOf, type Field } from './fields';
import { pathsUnder, repeats, topPathsOf, type SchemaPath } from './schema-paths';
import { variantOf } from './variants';

/** The fields of a schema that a plugin cares about, however deep they lie. */
export interface Search {
  /** Every match, with a self-containing schema entered once. */
  readonly paths: readonly SchemaPath[];
  /** Whether matches also lie in deeper levels of a self-containing schema, which only the data can list. */
  readonly endless: boolean;
  /** The schema paths on the top document, for `pathsAt`. */
  readonly top: readonly SchemaPath[];
  /** Calls `visit` for each match that `root` has a holder for, at any depth. */
  visit(root: object, visit: (schemaPath: SchemaPath, holder: object) => void): void;
}

/** The schemas from which a match can be reached. */
function schemasLeadingTo(isMatch: (field: Field) => boolean, root: AnySchema): Set<AnySchema> {
  const holders = new Map<AnySchema, AnySchema[]>([[root, []]]);
  const leading = new Set<AnySchema>();
  for (const schema of holders.keys()) {
    for (const field of fieldsOf(schema)) {
      if (isMatch(field)) leading.add(schema);
      for (const { schema: inner } of field.variants) entryOf(holders, inner, () => []).push(schema);
    }
  }
  for (const schema of leading) for (const holder of holders.get(schema) ?? []) leading.add(holder);
  return leading;
}

/** Finds the fields that `isMatch` accepts, as the schema stands now. */
export function searchSchema(schema: AnySchema, isMatch: (field: Field) => boolean): Search {
  const leading = schemasLeadingTo(isMatch, schema);
  const leadsOn = ({ field }: SchemaPath): boolean => field.variants.some((variant) => leading.has(variant.schema));
  const top = topPathsOf(schema);

  const paths: SchemaPath[] = [];
  let endless = false;
  function collect(schemaPath: SchemaPath): void {
    if (isMatch(schemaPath.field)) paths.push(schemaPath);
    if (!leadsOn(schemaPath)) return;
    if (repeats(schemaPath)) endless = true;
    else pathsUnder(schemaPath).forEach(collect);
  }
  top.forEach(collect);

  const steps = new WeakMap<readonly SchemaPath[], { schemaPath: SchemaPath; matches: boolean; leads: boolean }[]>();
  function visitIn(
    holder: object,
    of: AnySchema,
    among: readonly SchemaPath[],
    visit: Parameters<Search['visit']>[1],
  ): void {
    let relevant = steps.get(among);
    if (!relevant) {
      relevant = among
        .map((schemaPath) => ({ schemaPath, matches: isMatch(schemaPath.field), leads: leadsOn(schemaPath) }))
        .filter(({ matches, leads }) => matches || leads);
      steps.set(among, relevant);
    }
    for (const { schemaPath, matches, leads } of relevant) {
      if (schemaPath.field.schema !== of) continue;
      if (matches) visit(schemaPath, holder);
      if (!leads) continue;
      visitLeaves(holder, schemaPath.field, (inner) => {
        if (typeof inner !== 'object' || inner === null || Array.isArray(inner)) return;
        visitIn(inner, variantOf(schemaPath.field.variants, inner)!.schema, pathsUnder(schemaPath), visit);
      });
    }
  }

  return { paths, endless, top, visit: (root, visit) => visitIn(root, schema, top, visit) };
}
