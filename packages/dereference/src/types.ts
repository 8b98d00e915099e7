import type { ClientSession, HydratedDocument } from 'mongoose';

/** A field of `Source`, or a dotted path that starts with one. */
type SourcePath<Source> = (keyof Source & string) | `${keyof Source & string}.${string}`;

/** A copy that is worked out from several fields of the source. */
export interface ComputedCopy<Source = Record<string, unknown>> {
  /** The source's paths that `compute` reads. A write to any of them refreshes the copy. */
  readonly from: readonly SourcePath<Source>[];
  /**
   * Gets `_id` and the `from` paths as they are stored, in a plain object; an unset one is absent. It must be
   * synchronous and give the same value for the same input. Returning `undefined` unsets the copy.
   */
  compute(source: { [Key in keyof Source]: Source[Key] }): unknown;
}

/** `{ holderPath: 'source.path' }`, `{ holderPath: { from, compute } }`, or a list of paths that both sides share. */
export type CopyList<Source = Record<string, unknown>> =
  readonly SourcePath<Source>[] | { readonly [holderPath: string]: SourcePath<Source> | ComputedCopy<Source> };

/**
 * The `dereference` option of a ref. Name the source's type to have its paths checked.
 *
 * @example
 * const dereference: DereferenceDeclaration<Author> = { copy: { authorName: 'name' }, onDelete: 'clear' };
 */
export type DereferenceDeclaration<Source = Record<string, unknown>> = {
  /** Kept equal to the source. */
  readonly copy?: CopyList<Source>;
  /** Taken when the ref gets a different id, then left alone. A value written together with the ref wins. */
  readonly snapshot?: CopyList<Source>;
  /** When the source is deleted, `'keep'` leaves the last values and `'clear'` unsets them. Default: `'keep'`. */
  readonly onDelete?: 'keep' | 'clear';
  /**
   * Top-level paths, such as `'tenant'`, that have to be equal on holder and source. Any other source gives no copy
   * and no snapshot. Default: none, so a ref can copy from any source.
   */
  readonly within?: string | readonly string[];
  /** Whether a source's write waits for its copies, or leaves them to the worker. Default: `'inline'`. */
  readonly sync?: 'inline' | 'worker';
} & ({ readonly copy: object } | { readonly snapshot: object });

/** One copy that differs from its source. */
export interface StaleCopy {
  /** The holder's model. */
  readonly model: string;
  /** The holder's `_id`. */
  readonly id: unknown;
  /** The copy's path, with its positions, such as `lines.2.productName`. */
  readonly path: string;
  /** `undefined` where the copy should be unset, or could not be worked out. */
  readonly expected: unknown;
  readonly actual: unknown;
  /** Why the copy could not be worked out or written, if so. */
  readonly error?: string;
}

/** What `checkCopies` found. Counts are holder documents. */
export interface CheckReport {
  readonly scanned: number;
  /** Holders with a copy that differs from its source, has no ref, or has an `error`. */
  readonly stale: number;
  /** Holders with a ref to no source. Under `onDelete: 'keep'` that alone is not stale. */
  readonly orphaned: number;
  /** Up to 20 stale copies, those with an `error` first. */
  readonly samples: readonly StaleCopy[];
}

/** What `repairCopies` found and did. */
export interface RepairReport extends CheckReport {
  /** Stale holders that are now true. It is below `stale` only when samples have an `error`. */
  readonly repaired: number;
}

/** The counts so far, over all models of the call. */
export interface CheckProgress extends Omit<CheckReport, 'samples'> {
  /** The model being scanned. */
  readonly model: string;
  /** An estimate of what `scanned` will be at the end. */
  readonly total: number;
}

/** The counts so far, over all models of the call. */
export interface RepairProgress extends CheckProgress {
  readonly repaired: number;
}

export interface CheckOptions<Progress = CheckProgress> {
  /** Which holders to scan, cast like any query. No query hook narrows it. Default: all. */
  readonly filter?: Readonly<Record<string, unknown>>;
  /** Called after each batch. A promise that it returns is awaited, and an error that it throws ends the call. */
  readonly onProgress?: (progress: Progress) => unknown;
  /** Default: the session of the enclosing `connection.transaction()` under `transactionAsyncLocalStorage`. */
  readonly session?: ClientSession | null;
}

export type RepairOptions = CheckOptions<RepairProgress>;

declare module 'mongoose' {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any, @typescript-eslint/no-unused-vars -- Mongoose's own parameters.
  interface SchemaTypeOptions<T, EnforcedDocType = any, THydratedDocumentType = HydratedDocument<EnforcedDocType>> {
    /** Fields of the ref's source to store beside the ref. */
    dereference?: DereferenceDeclaration;
  }
}
