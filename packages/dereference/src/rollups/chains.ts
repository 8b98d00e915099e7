import { LONGEST_DECLARED_CHAIN, type Sync } from '../store/sync';
import type { Relation } from './relations';

/**
 * Runs a write of these parents' rollups, which says whether it changed any, and then syncs the values that read them.
 * Parents that were true already go on too, since an earlier sync may have failed between them and the next level. In
 * a model that counts its own children the data can form a ring, so far down a chain only a change goes on.
 */
export async function withChains(
  { parent, rollups }: Relation,
  ids: Iterable<unknown>,
  sync: Sync,
  write: () => Promise<boolean>,
): Promise<void> {
  const paths = rollups.map(({ field }) => field.path);
  const next = sync.onward(parent, paths);
  if (!next) return void (await write());
  await next.after(async () => {
    let isChanged = true;
    try {
      isChanged = await write();
    } finally {
      if (isChanged || sync.depth < LONGEST_DECLARED_CHAIN) next.add(Array.from(ids, (id) => ({ id })));
    }
  });
}
