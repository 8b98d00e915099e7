import { sharedSlot } from '@mongoose-suite/core/shared-slot';
import type { AnyQuery } from '@mongoose-suite/core/types';

// A cascade may write through a model that another copy of the package serves.
const ownQueries = sharedSlot<AnyQuery, true>('soft-delete:own-query', 1);

/**
 * Marks a write of the plugin's own, which carries its own conditions: it is not narrowed, may write the stored fields
 * under `strict`, and removes documents under `deletes: 'soft'`. No option could serve, since a request might set it.
 */
export function markAsOwn(query: AnyQuery): AnyQuery {
  ownQueries.set(query, true);
  return query;
}

export const isOwn = (query: AnyQuery): boolean => ownQueries.has(query);
