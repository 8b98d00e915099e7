import { idKey } from '@mongoose-suite/core/values/id-key';
import { idsNamedBy } from '../derived/read-update';
import type { Changed } from '../store/sync';
import { chunksToPin, pin } from './pin';
import { readMatches } from './read-matches';
import { hasMatched, send, sendFinding, sendFor, type Answer, type Request } from './send-one';
import type { Write } from './write';

const COUNTS = ['matchedCount', 'modifiedCount', 'deletedCount'] as const;

/**
 * Sends an `updateMany` or `deleteMany` in chunks, each pinned to ids that a read found. A delete goes along with the
 * read. An update waits for its end, since it may move documents along an index, where the read would meet them again.
 */
export async function sendMany(write: Write, request: Request): Promise<Answer> {
  const { plan, options } = request;
  const { kind, filter, upsert, collation } = plan.step;
  const named = plan.fieldsBefore.length > 0 ? undefined : idsNamedBy(filter, collation);
  if (named || !plan.needsIds) return sendFor(write, request, named?.map((id) => ({ id })) ?? [], filter);

  let total: Answer | undefined;
  async function sendChunks(docs: readonly Changed[]): Promise<void> {
    for (const chunk of chunksToPin(docs, collation)) {
      const ids = chunk.map(({ id }) => id);
      const pinned = pin(filter, ids, collation);
      const answer = await sendFor(write, request, chunk, pinned, upsert ? { upsert: false } : undefined);
      for (const key of COUNTS) if (total?.[key] !== undefined) answer[key] = total[key] + (answer[key] ?? 0);
      total = answer;
    }
  }

  const found = new Map<string, Changed>();
  for await (const batch of readMatches(write, filter, options, plan.fieldsBefore)) {
    if (kind === 'delete') await sendChunks(batch);
    else for (const doc of batch) found.set(idKey(doc.id), doc);
  }
  await sendChunks([...found.values()]);
  if (upsert && !(total && hasMatched(total))) return sendFinding(write, request);
  return total ?? send(write, request, pin(filter, []));
}
