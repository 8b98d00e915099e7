import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';

export const oneOf = (ids: readonly unknown[]): Fields => (ids.length === 1 ? { $eq: ids[0] } : { $in: ids });

/** An expression for a path's value, where an unset one counts as `null`. */
export const orNull = (path: string): Fields => ({ $ifNull: [`$${path}`, null] });

/** Matches the documents of a discriminator. For any other model there is nothing to match. */
export function kindFilters({ schema }: AnyModel): Fields[] {
  const discriminant = discriminantOf(schema);
  return discriminant ? [{ [discriminant.key]: { $eq: discriminant.value } }] : [];
}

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
