import { valuePathOf } from '@mongoose-suite/core/schema/schema-paths';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Choice } from '../choose/choose-paths';

const firstPath = (given: unknown): string | undefined => [given].flat().find((path) => typeof path === 'string');

/** Where a holder keeps the keys of a path's targets, from the top document, and where a target keeps its key. */
export function keyPathsOf({ kind, path, schemaPath, options }: Choice): { local: string[]; foreign: string } {
  const declared = schemaPath.field.options;
  const beside = isPlainObject(declared.populateField) ? declared.populateField : declared;
  const foreign = firstPath(options.foreignField ?? (kind === 'ids' ? undefined : beside.foreignField)) ?? '_id';
  let local = path;
  if (kind === 'virtual') {
    const own = firstPath(options.localField ?? declared.localField) ?? '_id';
    local = schemaPath.parent ? `${valuePathOf(schemaPath.parent)}.${own}` : own;
  } else if (kind === 'copies' || kind === 'subdocuments') local = firstPath(options.ref) ?? `${path}._id`;
  return { local: local.split('.'), foreign };
}
