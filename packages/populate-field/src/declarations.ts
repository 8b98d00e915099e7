import type { ErrorContext } from '@mongoose-suite/core/errors/plugin-error';
import type { DocumentClass } from '@mongoose-suite/core/populate/wrap-documents';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { declaredOnVirtual, invalidDeclaration, missingRef, nameTaken, unknownDeclarationKey } from './errors';

/** One `populateField` of one schema. */
export interface Declaration {
  /** The field that stores the id. */
  readonly field: Field;
  /** The last key of the id's path. */
  readonly idKey: string;
  readonly name: string;
  /** The new field's path in the schema: `meta.user` for `meta.userId`. */
  readonly path: string;
  readonly keys: readonly string[];
  /** The plain nested objects that both fields are in. */
  readonly within: readonly string[];
  readonly foreignField: string;
}

export const isDeclared = ({ options }: Field): boolean =>
  options.populateField != null && options.populateField !== false;

const isName = (name: unknown): name is string =>
  typeof name === 'string' && /^[^\s.$]+$/.test(name) && !['__proto__', 'constructor', 'prototype'].includes(name);

/** Checks what a field declares, apart from whether its name is free. */
export function declarationOf(field: Field, at: ErrorContext): Declaration {
  const given = field.options.populateField;
  const { name, foreignField = '_id', ...others } = isPlainObject(given) ? given : { name: given };
  const [unknownKey] = Object.keys(others);
  if (unknownKey !== undefined) throw unknownDeclarationKey(at, unknownKey);
  const isPath = typeof foreignField === 'string' && foreignField.split('.').every(isName);
  if (!isName(name) || !isPath) throw invalidDeclaration(at, given);
  if (!field.type) throw declaredOnVirtual(at);
  if (!hasRef(field)) throw missingRef(at, name);
  const within = field.keys.slice(0, -1);
  const keys = [...within, name];
  return { field, idKey: field.keys.at(-1)!, name, path: keys.join('.'), keys, within, foreignField };
}

/** Mongoose lets a path have these names, and keeps the methods as `$parent` and `$model`. */
const GIVEN_UP_BY_MONGOOSE = ['parent', 'model'];

function userOf({ field, name, path, within }: Declaration, model: AnyModel, of: DocumentClass): string | undefined {
  const kind = field.schema.pathType(path);
  if (kind !== 'adhocOrUndefined') return kind === 'virtual' ? 'a virtual' : 'a path';
  if (within.length === 0 && Object.hasOwn(field.schema.methods as object, name)) return 'a method';
  if (GIVEN_UP_BY_MONGOOSE.includes(name)) return undefined;
  const { Model, Types, Schema } = model.base;
  const stock = of === model ? Model.prototype : Types.Subdocument.prototype;
  const isReserved =
    name in stock ||
    name in (Schema as unknown as { reserved: object }).reserved ||
    name === 'schema' ||
    name === '_doc';
  return isReserved ? "a member of Mongoose's documents" : undefined;
}

/** Refuses a name that would hide something else. */
export function checkName(
  declaration: Declaration,
  siblings: readonly Declaration[],
  { model, of, at }: { model: AnyModel; of: DocumentClass; at: ErrorContext },
): void {
  const rival = siblings.find(({ path }) => path === declaration.path);
  const user = rival === declaration ? userOf(declaration, model, of) : `the populateField of ${rival?.field.path}`;
  if (user !== undefined) throw nameTaken(at, declaration.name, user);
}
