import type { HydratedDocument } from 'mongoose';

/** A field of `Child`, or a dotted path that starts with one. */
type ChildPath<Child> = (keyof Child & string) | `${keyof Child & string}.${string}`;

interface Operations<Child> {
  /** The number of children; `0` with none. */
  readonly count: true;
  /** The sum of a path of the children; `0` with none. */
  readonly sum: ChildPath<Child>;
  /** The average of a path of the children; `null` with none. */
  readonly avg: ChildPath<Child>;
  /** The least value of a path of the children; `null` with none. */
  readonly min: ChildPath<Child>;
  /** The greatest value of a path of the children; `null` with none. */
  readonly max: ChildPath<Child>;
}

type ExactlyOne<All> = {
  [Key in keyof All]: Pick<All, Key> & { readonly [Other in Exclude<keyof All, Key>]?: undefined };
}[keyof All];

/**
 * The `rollup` option of a parent's field. Name the child's type to have its paths checked.
 *
 * @example
 * const rollup: RollupDeclaration<Review> = { ref: 'Review', foreignField: 'store', avg: 'stars' };
 */
export type RollupDeclaration<Child = Record<string, unknown>> = {
  /** The child model, by name or as a Model. A discriminator counts its own kind only. */
  readonly ref: string | { readonly modelName: string };
  /** The child's path that holds the parent's `_id`: one id, an array of ids, or a path through subdocuments. */
  readonly foreignField: ChildPath<Child>;
  /** A constant filter on the child, cast by its schema. Default: every child. */
  readonly match?: Readonly<Record<string, unknown>>;
  /** Whether soft-deleted children count. Default: `false`. */
  readonly withDeleted?: boolean;
  /** Whether a child's write waits for its parents, or leaves them to the worker. Default: `'inline'`. */
  readonly sync?: 'inline' | 'worker';
  /** Top-level paths, such as a tenant, that must be equal on the parent and a child for that child to count. */
  readonly within?: string | readonly string[];
} & ExactlyOne<Operations<Child>>;

declare module 'mongoose' {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any, @typescript-eslint/no-unused-vars -- Mongoose's own parameters.
  interface SchemaTypeOptions<T, EnforcedDocType = any, THydratedDocumentType = HydratedDocument<EnforcedDocType>> {
    /** Keeps this field equal to the count, sum, average, least or greatest value of the document's children. */
    rollup?: RollupDeclaration;
  }
}
