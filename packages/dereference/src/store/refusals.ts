import type { mongo } from 'mongoose';

/** The statements that the server refused for what they hold, such as a duplicate key. Any other error is thrown. */
export function refusalsIn(error: unknown): mongo.WriteError[] {
  const { writeErrors, result } = error as Partial<mongo.MongoBulkWriteError>;
  const refusals = [writeErrors ?? []].flat() as mongo.WriteError[];
  if (refusals.length === 0 || result?.getWriteConcernError() || !refusals.every(isRefusal)) throw error;
  return refusals;
}

/** BadValue, TypeMismatch, PathNotViable, DollarPrefixedFieldName, DocumentValidationFailure, and the like. */
const REFUSAL_CODES = new Set([2, 14, 15, 28, 40, 52, 56, 57, 66, 72, 121, 171, 10334, 11000, 16755, 17280, 17419]);

export const isRefusal = ({ code }: { code?: unknown }): boolean => REFUSAL_CODES.has(code as number);
