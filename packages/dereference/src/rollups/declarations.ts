import { isModel } from '@mongoose-suite/core/database/find-model';
import { perSchema } from '@mongoose-suite/core/per-schema';
import type { Field } from '@mongoose-suite/core/schema/fields';
import { summaryOf } from '@mongoose-suite/core/schema/summary';
import { walkSchema, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { copyData } from '@mongoose-suite/core/values/copy-data';
import { idKey } from '@mongoose-suite/core/values/id-key';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readWithin } from '../derived/within';
import { errors, type At } from '../errors';
import { castCopy } from '../values/cast-copy';
import { isPath } from '../values/paths';
import { rollupErrors } from './errors';
import { pathsOfMatch } from './match';
import { checkFieldType, OPERATIONS, type Operation } from './operations';

/** The `rollup` option of one field, checked as far as it can be without the child. */
export interface Declaration {
  readonly at: { readonly model: string; readonly path: string };
  readonly field: Field;
  readonly ref: string | AnyModel;
  readonly foreignField: string;
  readonly operation: Operation;
  /** The child's path that the operation reads; `undefined` for a count. */
  readonly operand: string | undefined;
  readonly match: Readonly<Fields>;
  readonly matchPaths: readonly string[];
  readonly withDeleted: boolean;
  readonly sync: 'inline' | 'worker';
  readonly within: readonly string[];
  /** What a parent with no children stores. */
  readonly empty: unknown;
  /** Equal for the declarations that discriminators inherit from one base. */
  readonly signature: string;
}

const KEYS = ['ref', 'foreignField', ...OPERATIONS, 'match', 'withDeleted', 'sync', 'within'];

function readOperation(at: At, declared: Fields): Pick<Declaration, 'operation' | 'operand'> {
  const given = OPERATIONS.filter((name) => declared[name] !== undefined);
  const [operation] = given;
  if (operation === undefined || given.length > 1) throw rollupErrors.notOneOperation(at, given);
  const operand = declared[operation];
  if (operation === 'count') {
    if (operand === true) return { operation, operand: undefined };
    throw rollupErrors.badValue(at, 'count', operand, 'true, and narrow the children with match');
  }
  if (isPath(operand)) return { operation, operand };
  throw rollupErrors.badValue(at, operation, operand, `a path of the child, such as 'stars'`);
}

function checkPosition(at: At, { field, parent }: SchemaPath): void {
  if (parent || !field.type || field.containers.length > 0 || field.variants.length > 0) {
    throw rollupErrors.misplaced(at);
  }
  const isKey = field.keys[0] === '_id' || field.path === field.schema.get('discriminatorKey');
  if (isKey || field.options.dereference !== undefined) throw rollupErrors.fieldTaken(at);
}

function readDeclaration(model: string, schemaPath: SchemaPath): Declaration {
  const { field } = schemaPath;
  const at = { model, path: schemaPath.path };
  const declared = field.options.rollup;
  if (!isPlainObject(declared)) throw rollupErrors.notAnObject(at, declared);
  for (const key of Object.keys(declared)) if (!KEYS.includes(key)) throw errors.unknownKey(at, 'rollup', key, KEYS);
  checkPosition(at, schemaPath);

  const { ref, foreignField, match = {}, withDeleted = false, sync = 'inline' } = declared;
  if (!isModel(ref) && (typeof ref !== 'string' || ref === '')) {
    throw rollupErrors.badValue(at, 'ref', ref, 'the child model, by name or as a Model');
  }
  if (!isPath(foreignField)) {
    throw rollupErrors.badValue(at, 'foreignField', foreignField, "the child's path that holds this model's _id");
  }
  if (typeof withDeleted !== 'boolean') throw rollupErrors.badValue(at, 'withDeleted', withDeleted, 'true or false');
  if (sync !== 'inline' && sync !== 'worker') throw rollupErrors.badValue(at, 'sync', sync, `'inline' or 'worker'`);
  const { operation, operand } = readOperation(at, declared);
  checkFieldType(at, operation, field);
  const matchPaths = pathsOfMatch(at, match);
  const within = readWithin(at, field.schema, declared.within);
  const empty = operation === 'count' || operation === 'sum' ? castCopy({ field }, 0, 0) : null;
  if (empty === null && field.options.required === true) throw rollupErrors.requiredButNull(at, operation);

  const settings = { foreignField, operation, operand, withDeleted, sync, within } as const;
  const signature = idKey([field.path, field.leaf!.instance, isModel(ref) ? ref.modelName : ref, settings, match]);
  return { ...settings, at, field, ref, match: copyData(match as Fields), matchPaths, empty, signature };
}

/** The rollups that a model's schema declares. */
export const declarationsOf = perSchema(({ modelName, schema }): Declaration[] => {
  if (!summaryOf(schema).options.includes('rollup')) return [];
  const schemaPaths = walkSchema(schema).filter(({ field }) => field.options.rollup !== undefined);
  return schemaPaths.map((schemaPath) => readDeclaration(modelName, schemaPath));
});
