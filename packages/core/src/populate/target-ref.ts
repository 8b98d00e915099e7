import { inspect } from 'node:util';
import { isDocument } from '../adapter/documents';
import { refAt, refNamedBy, refPathAt, type RefOccurrence } from '../schema/refs';
import type { SchemaPath } from '../schema/schema-paths';
import type { AnyModel } from '../types';

/**
 * `refAt` as `populate()` has it: a `refPath` may name a virtual even in a lean result, and a `refPath` function that
 * gives no path is refused in Mongoose's words.
 */
export function targetRefAt(model: AnyModel, schemaPath: SchemaPath, at: RefOccurrence): unknown {
  if (schemaPath.field.options.refPath == null) return refAt(schemaPath, at);
  const path = refPathAt(schemaPath, at);
  if (path == null) return undefined;
  if (typeof path !== 'string') {
    throw new model.base.Error(
      `\`refPath\` must be a string or a function that returns a string, got ${inspect(path)}`,
    );
  }
  const virtual = isDocument(at.root) ? null : model.schema.virtualpath(path);
  return (virtual?.applyGetters(undefined, at.root as never) as unknown) ?? refNamedBy(path, schemaPath, at);
}
