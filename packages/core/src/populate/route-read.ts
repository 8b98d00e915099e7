import { interceptRead } from '../database/reads';
import { shareRead } from '../database/shared-reads';
import type { AnyQuery, Fields } from '../types';
import { populateEachAlone } from './per-holder';

/** The query option `populateTask`: autopopulate's piece of work that a query of targets belongs to. */
interface PopulateTask {
  watch(query: AnyQuery): void;
}

/** Sends the read of a query of targets through the level that autopopulate is loading, or else straight to sharing. */
export function routeRead(query: AnyQuery, keyPath: string): void {
  const task = (query.getOptions() as Fields).populateTask as PopulateTask | undefined;
  if (typeof task?.watch === 'function') return task.watch(query);
  interceptRead(query, keyPath, shareRead);
  populateEachAlone(query);
}

/** Mongoose hands only a few of a query's options to the paths that it populates, and `shareReads` is not one. */
export function passOnSharing(query: AnyQuery): void {
  const { shareReads } = query.getOptions() as Fields;
  if (typeof shareReads !== 'boolean') return;
  for (const populate of Object.values((query.mongooseOptions().populate ?? {}) as Record<string, Fields>)) {
    populate.options = { shareReads, ...(populate.options as Fields | undefined) };
  }
}
