import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { collectIds } from './before';
import type { Write } from './follow';
import { needsIds } from './plan';
import { idsNamedBy, pin } from './read-update';
import { hasMatched, send, sendFinding, sendFor, type Answer, type Request } from './send-one';

const COUNTS = ['matchedCount', 'modifiedCount', 'deletedCount'] as const;

/**
 * Sends an `updateMany` or `deleteMany` so that its ids are known. They are all read before the first chunk is
 * written, or an update that moves documents along an index would meet them again.
 */
export async function sendMany(write: Write, request: Request): Promise<Answer> {
  const { plan, options } = request;
  const { filter, upsert, collation } = plan.step;
  const named = idsNamedBy(filter, collation);
  if (named || !needsIds(plan)) return sendFor(write, request, named ?? [], filter);

  const ids = new Map<string, unknown>();
  await collectIds(write, filter, { ...options, sort: undefined }, ids);
  let total: Answer | undefined;
  for (const chunk of chunkIds(ids.values())) {
    const answer = await sendFor(write, request, chunk, pin(filter, chunk), upsert ? { upsert: false } : undefined);
    for (const key of COUNTS) if (total?.[key] !== undefined) answer[key] = total[key] + (answer[key] ?? 0);
    total = answer;
  }
  if (upsert && !(total && hasMatched(total))) return sendFinding(write, request);
  return total ?? send(write, request, pin(filter, []));
}
