import { interceptCollection } from '@mongoose-suite/core/adapter/queries';
import type { AnyQuery, Fields } from '@mongoose-suite/core/types';
import { SoftDeleteError } from '../errors';
import { markAsOwn } from '../filter/own-queries';
import { retryAfterFailover } from '../retries/failover';
import type { Graph } from './graph';
import { OWN_UPDATE, startJob, type Call, type Job, type RootQuery, type Writable } from './job';

/** Does a job. `filter` is the caller's as the hooks left it, cast. */
export type Work<Result, Kind extends Job = Job> = (job: Kind, filter: Fields) => Promise<Result>;

/** A hint suits the caller's filter, and not a list of ids. */
const withoutHint = ({ hint: _hint, ...options }: Fields): Fields => options;

/**
 * Makes a call one ordinary query with the caller's filter: an `updateMany`, or with no update a `deleteMany`. The job
 * runs in the place of the collection's method, so it starts from just the documents that the app's hooks leave to that
 * write, such as one tenant's, and the hooks get the sum of what it wrote to them. If a hook skips the query, no job
 * runs and there is no result.
 */
export async function runJob<Result>(
  call: Call,
  graph: Graph,
  update: Fields | undefined,
  work: Work<Result>,
): Promise<Result | undefined> {
  const { model } = call;
  let result: Result | undefined;
  let refusal: SoftDeleteError | undefined;

  async function run(filter: Fields, root: RootQuery): Promise<void> {
    try {
      result = await work(startJob(call, graph, root), filter);
    } catch (error) {
      if (error instanceof SoftDeleteError) refusal = error;
      throw error;
    }
  }

  const standIn = (collection: Writable): Writable => ({
    async updateMany(filter, change, options) {
      const sum = { acknowledged: true, matchedCount: 0, modifiedCount: 0, upsertedCount: 0, upsertedId: null };
      async function send(roots: Fields): Promise<number> {
        const write = () => collection.updateMany(roots, change, withoutHint(options));
        const { matchedCount = 0, modifiedCount = 0 } = await retryAfterFailover(model, options, write);
        sum.matchedCount += matchedCount;
        sum.modifiedCount += modifiedCount;
        return matchedCount;
      }
      await run(filter as Fields, { options, send });
      return sum;
    },
    async deleteMany(filter, options) {
      const sum = { acknowledged: true, deletedCount: 0 };
      async function send(roots: Fields): Promise<number> {
        const { deletedCount = 0 } = await collection.deleteMany(roots, options);
        sum.deletedCount += deletedCount;
        return deletedCount;
      }
      await run(filter as Fields, { options, send });
      return sum;
    },
  });

  const options = { ...call.options, ...call.filterOptions };
  const query: AnyQuery = update
    ? model.updateMany(call.filter, update, { ...options, ...OWN_UPDATE })
    : model.deleteMany(call.filter, { ...options, ignoreSoftDelete: true });
  interceptCollection(markAsOwn(query), standIn);
  // An error handler of the app's may replace the error, and a refusal must keep its code.
  await query.catch((error: unknown) => Promise.reject(refusal ?? (error as Error)));
  return result;
}
