import { chunkByIds } from '@mongoose-suite/core/database/chunk-ids';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Job } from './job';
import type { Identified } from './references';

/** Mongoose copies each id of a filter several times, so short lists keep the heap small. */
const MAX_IDS = 10_000;

/** Splits documents into lists whose ids fit one command. */
export const chunksOf = <Item extends Identified>(items: Iterable<Item>): Item[][] =>
  chunkByIds(items, ({ id }) => id, MAX_IDS);

export const byIds = (items: readonly Identified[]): Fields => ({ _id: { $in: items.map(({ id }) => id) } });

/** A change of state: from the documents that `before` matches to those that `after` does. */
export interface Transition {
  readonly before: Fields;
  readonly after: Fields;
  /** Makes the change to what a filter matches, and gives the number of matches. */
  readonly write: (filter: Fields) => Promise<number>;
}

/** Changes documents, and gives those that reached the new state. A hook or another writer may hold some back. */
export async function change<Item extends Identified>(
  job: Job,
  model: AnyModel,
  items: readonly Item[],
  { before, after, write }: Transition,
): Promise<Item[]> {
  const changed: Item[][] = [];
  for (const chunk of chunksOf(items)) {
    const matched = await write({ ...byIds(chunk), ...before });
    if (matched === chunk.length) {
      changed.push(chunk);
      continue;
    }
    const keys = new Set<string>();
    for await (const rows of job.read(model, { ...byIds(chunk), ...after }, { _id: 1 })) {
      for (const { _id } of rows) keys.add(idKey(_id));
    }
    changed.push(chunk.filter(({ key }) => keys.has(key)));
  }
  return changed.flat();
}
