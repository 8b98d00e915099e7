import { methodOf, schemaOf } from '../adapter/document-members';
import { isDocument } from '../adapter/documents';
import { isModel } from '../database/find-model';
import { readPath } from '../values/read-path';
import { pathAt, type Positions } from '../values/visit';
import type { Field } from './fields';
import type { SchemaPath } from './schema-paths';

/** Whether a field declares a target, by `ref` or `refPath`. */
export function hasRef({ options }: Field): boolean {
  return options.ref != null || options.refPath != null;
}

/** Whether a field's target depends on the document: it has a `refPath` or a `ref` function. */
export function hasDynamicRef({ options: { ref, refPath } }: Field): boolean {
  return refPath != null || (typeof ref === 'function' && !isModel(ref));
}

/** Where one id stands. `positions` are those of its holder, then its own inside the field. */
export interface RefOccurrence {
  readonly root: object;
  readonly holder: object;
  readonly positions: Positions;
}

/** Reads a path from the top document, taking at each array or `$*` the position that the id itself has. */
function readAlong(root: object, path: string, positions: Positions): unknown {
  let value: unknown = root;
  let used = 0;
  const enterArrays = (): void => {
    while (Array.isArray(value) && used < positions.length) value = value[Number(positions[used++])];
  };
  for (const key of path.split('.')) {
    if (key === '$*' || (/^\d+$/.test(key) && Array.isArray(value))) {
      value = readPath(value, [key === '$*' ? String(positions[used]) : key]);
      used++;
    } else {
      enterArrays();
      value = readPath(value, [key]);
    }
  }
  enterArrays();
  return value;
}

const positionsOfHolder = ({ field }: SchemaPath, positions: Positions): Positions =>
  positions.slice(0, Math.max(0, positions.length - field.containers.length));

/** A field's `refPath` for one id: as declared, or whatever its function gives. */
export function refPathAt(schemaPath: SchemaPath, { holder, positions }: RefOccurrence): unknown {
  const { refPath } = schemaPath.field.options;
  if (typeof refPath !== 'function') return refPath;
  return refPath.call(holder, holder, pathAt(schemaPath, positionsOfHolder(schemaPath, positions)));
}

/** The value of a `refPath`: from the top document as in Mongoose, and from the holder where the top has none. */
export function refNamedBy(path: string, schemaPath: SchemaPath, { root, holder, positions }: RefOccurrence): unknown {
  const stored = readAlong(root, path, positions);
  if (stored !== undefined) return stored;
  if (isDocument(root) && schemaOf(root).pathType(path) === 'virtual') return methodOf(root, 'get')(path);
  if (holder === root) return undefined;
  return readAlong(holder, path, positions.slice(positionsOfHolder(schemaPath, positions).length));
}

/** The name or Model that one id refers to, for `findModel`; nullish when the document names none. */
export function refAt(schemaPath: SchemaPath, at: RefOccurrence): unknown {
  const { ref, refPath } = schemaPath.field.options;
  if (refPath == null) return typeof ref === 'function' && !isModel(ref) ? ref.call(at.holder, at.holder) : ref;
  const path = refPathAt(schemaPath, at);
  return typeof path === 'string' ? refNamedBy(path, schemaPath, at) : undefined;
}
