import type { Document } from 'mongoose';

/**
 * Remembers the target's type for `targetOf`. No such property exists at run time.
 * Its key is a string, so that `@mongoose-suite/typed` can give it without importing this package.
 */
export interface LoadedFrom<Target> {
  readonly '~target'?: Target;
}

/**
 * A copy with the other fields of its target. Give it to `populate<Paths>()`.
 *
 * @example
 * const sub = await Subscription.findOne().populate<{ member: Extended<MemberCopy, MemberDocument> }>('member');
 */
export type Extended<Copy, Target> = Copy &
  Omit<Target, keyof Copy | (Target extends Document ? Exclude<keyof Document, '_id'> : never)> &
  LoadedFrom<Target>;

/** The options of `schema.plugin()`. */
export interface DenormalizedRefOptions {
  /** With `false`, targets are never read with those of concurrent calls. Default: `true`. */
  shareReads?: boolean;
}

declare module 'mongoose' {
  interface QueryOptions {
    /** `false` keeps the reads of this call's targets apart from those of concurrent calls. Default: `true`. */
    shareReads?: boolean;
  }

  interface PopulateOptions {
    /**
     * The path of the id that the embedded object is extended from, inside the object or outside it.
     * Default: the object's `_id`.
     *
     * @example
     * { path: 'lines.product', ref: 'lines.productId' }
     */
    ref?: string;
    /** Whose value shows where the copy and its target both have a field. Default: `'stored'`. */
    prefer?: 'stored' | 'target';
  }
}
