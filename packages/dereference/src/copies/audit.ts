import type { Fields } from '@mongoose-suite/core/types';
import { idKey } from '@mongoose-suite/core/values/id-key';
import type { Verdict } from '../derived/derived';
import type { Failure, Sync } from '../store/sync';
import { Sources } from './occurrences/sources';
import type { Hierarchy } from './relations/hierarchy';
import { compare, type Finding } from './sync/compare';
import { readHolders } from './sync/reconcile';
import { syncHolders } from './sync/sync-sources';

const isStale = ({ differences }: Finding): boolean => differences.length > 0;

const isNotable = (finding: Finding): boolean => finding.isOrphan || isStale(finding);

function verdictOf({ doc, differences, isOrphan }: Finding, failure?: Error): Verdict {
  const refusal = differences.some(({ error }) => error) ? undefined : failure;
  const stale = differences.map(({ occurrence, copy, expected, actual, error = refusal }) => {
    const { member, prefix } = occurrence;
    const sample = { model: member.model.modelName, id: doc._id, path: prefix + copy.path, expected, actual };
    return error ? { ...sample, error: error.message } : sample;
  });
  return { id: doc._id, isOrphan, stale };
}

export async function checkHolders(hierarchy: Hierarchy, holders: readonly Fields[], sync: Sync): Promise<Verdict[]> {
  const first = await compare(hierarchy, holders, new Sources(sync), {});
  // A source may have been written after its holder was read, so a difference counts only if a second look finds it.
  const suspects = await readHolders(
    hierarchy,
    first.filter(isStale).map(({ doc }) => doc._id),
    sync,
  );
  const second = await compare(hierarchy, suspects, new Sources(sync), {});
  return [...first.filter((finding) => !isStale(finding)), ...second]
    .filter(isNotable)
    .map((finding) => verdictOf(finding));
}

export async function repairHolders(hierarchy: Hierarchy, holders: readonly Fields[], sync: Sync): Promise<Verdict[]> {
  const failures = new Map<string, Error>();
  function onFailure(failure: Failure): void {
    failures.set(idKey(failure.id), failure.error);
    sync.onFailure(failure);
  }
  const { findings } = await syncHolders(hierarchy, holders, sync, {}, onFailure);
  return findings
    .filter(isNotable)
    .map((finding) => verdictOf(finding, failures.size > 0 ? failures.get(idKey(finding.doc._id)) : undefined));
}
