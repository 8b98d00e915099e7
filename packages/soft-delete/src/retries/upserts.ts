import type { ClientSession } from 'mongoose';
import type { Fields } from '@mongoose-suite/core/types';

export const DUPLICATE_KEY = 11000;

/** The second try finds the other writer's document. The third is for one that was deleted in between. */
export const UPSERT_TRIES = 3;

/** Any error ends a transaction, so nothing in one is sent again. */
export const isInTransaction = ({ session }: Fields): boolean =>
  (session as ClientSession | null | undefined)?.inTransaction() === true;

/**
 * When two upserts insert one unique key at once, the server runs the loser again, but only if its filter names
 * nothing but that key. The test for live ends that, so it is done here. `send` must write one document at most.
 */
export async function retryUpsert(send: () => unknown, options: Fields): Promise<unknown> {
  for (let tries = 1; ; tries++) {
    try {
      return await send();
    } catch (error) {
      const isLost = (error as Fields | null)?.code === DUPLICATE_KEY;
      if (!isLost || tries === UPSERT_TRIES || isInTransaction(options)) throw error;
    }
  }
}
