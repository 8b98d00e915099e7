import type { Fields } from '@mongoose-suite/core/types';

/** `{ path: null }` would also match through other elements of an array. */
export function equalTo(value: unknown): Fields {
  return value === undefined ? { $exists: false } : value === null ? { $type: 'null' } : { $eq: value };
}

/** A filter with one more condition. */
export function and(filter: Fields, condition: Fields): Fields {
  const clashes = Object.keys(condition).some((key) => Object.hasOwn(filter, key));
  return clashes
    ? { ...filter, $and: [...((filter.$and ?? []) as unknown[]), condition] }
    : { ...filter, ...condition };
}

/**
 * Matches while these top-level fields are as they were in `doc`. It is an expression, since a plain condition on an
 * array would decide what an update's positional `$` means.
 */
export function unchanged(fields: readonly string[], doc: Fields): Fields {
  const tests = fields.map((field) =>
    doc[field] === undefined ? [{ $type: `$${field}` }, 'missing'] : [`$${field}`, { $literal: doc[field] }],
  );
  return { $expr: { $and: tests.map(($eq) => ({ $eq })) } };
}
