import type { Field } from '@mongoose-suite/core/schema/fields';
import type { At } from '../errors';
import { rollupErrors } from './errors';

export const OPERATIONS = ['count', 'sum', 'avg', 'min', 'max'] as const;

export type Operation = (typeof OPERATIONS)[number];

const FRACTIONAL = ['Number', 'Double', 'Decimal128'];
const NUMERIC = [...FRACTIONAL, 'Int32', 'BigInt'];
const OTHER_STOCK_TYPES = ['String', 'Boolean', 'Date', 'ObjectId', 'Buffer', 'UUID'];

const typeNameOf = ({ leaf }: Field): string => leaf!.instance;

/** Mixed, or a type from a plugin, of which only casting a value can tell what it takes. */
const isOpen = (type: string): boolean => !NUMERIC.includes(type) && !OTHER_STOCK_TYPES.includes(type);

/** Whether values of two types can be equal, or stand for each other. */
const areAlike = (a: string, b: string): boolean =>
  a === b || isOpen(a) || isOpen(b) || (NUMERIC.includes(a) && NUMERIC.includes(b));

/** Refuses a parent's field that cannot take a count, sum or average. */
export function checkFieldType(at: At, operation: Operation, field: Field): void {
  const type = typeNameOf(field);
  const allowed = operation === 'avg' ? FRACTIONAL : NUMERIC;
  if (operation === 'min' || operation === 'max' || isOpen(type) || allowed.includes(type)) return;
  throw rollupErrors.wrongType(at, operation, type, 'Number or Decimal128');
}

/** Refuses a child's path of a type that the operation skips, or that the parent's field cannot take. */
export function checkOperandType(at: At, operation: Operation, own: Field, child: string, operand: Field): void {
  const type = typeNameOf(operand);
  if (operation === 'sum' || operation === 'avg') {
    if (!areAlike(type, 'Number')) throw rollupErrors.notNumeric(at, operation, child, operand.path, type);
  } else if (!areAlike(type, typeNameOf(own))) {
    throw rollupErrors.wrongType(at, operation, typeNameOf(own), `${type}, like ${child}.${operand.path}`);
  }
}
