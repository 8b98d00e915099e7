import type { Document } from 'mongoose';
import type { Fields } from '../types';

/** The options of the `save()` that is running, for its post hooks, which Mongoose does not give them. */
export function saveOptionsOf(doc: Document): Readonly<Fields> {
  return (doc as unknown as { $__: { saveOptions?: Fields | null } }).$__.saveOptions ?? {};
}
