import type {} from 'mongoose';

/** The name of the field that gets the target, or that with the target's path which the id matches. */
export type PopulateFieldDeclaration =
  | string
  | {
      /** One key, beside the id. It must not be a path, a virtual or a method already. */
      name: string;
      /** The path of the target that holds the id. Default: `_id`. */
      foreignField?: string;
    };

/** The options of `schema.plugin()`. */
export interface PopulateFieldOptions {
  /** With `false`, targets are never read with those of concurrent calls. Default: `true`. */
  shareReads?: boolean;
}

declare module 'mongoose' {
  interface QueryOptions {
    /** `false` keeps the reads of this call's targets apart from those of concurrent calls. Default: `true`. */
    shareReads?: boolean;
  }

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- It must match Mongoose's own declaration.
  interface SchemaTypeOptions<T> {
    /**
     * Populating puts the target in this sibling field and leaves the id as it is.
     *
     * @example
     * userId: { type: Schema.Types.ObjectId, ref: 'User', populateField: 'user' }
     */
    populateField?: PopulateFieldDeclaration | false;
  }

  interface PopulateOptions {
    /** Keeps `null` in a populated array where a target is missing. Default: `false`. */
    retainNullValues?: boolean;
  }
}
