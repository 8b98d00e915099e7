import type { FillContext, Memo } from '../../derived/derived';
import { Sources } from '../occurrences/sources';

export const sourcesIn = (memo: Memo): Sources | undefined => memo.dereference as Sources | undefined;

/**
 * The sources of one call. A save's hooks read them and work out the copies; its write at the collection takes the
 * same values from here, and its verifier asks whether they have changed since.
 */
export function sourcesFor({ model, session, maxTimeMS, memo }: FillContext): Sources {
  return (memo.dereference = new Sources({ connection: model.db, session, maxTimeMS }, sourcesIn(memo)));
}
