import type { Fields } from '@mongoose-suite/core/types';
import type { Copy } from '../declarations/rule';
import { DereferenceError } from '../errors';
import type { Family } from '../links/family';
import { sameValue } from '../values/same-value';
import { dangles, expectedAt, heldAt } from './expected';
import { sitesOf, type Site } from './sites';
import type { Sources } from './sources';
import { targetsOf, type Target } from './targets';

/** What is known of a write that may have changed a holder's refs without setting their copies. */
export interface Review {
  /** Whether the value at a site whose source is missing is known to be from that source. */
  trusts(site: Site, copy: Copy): boolean;
  /** What a snapshot should be. Without it, snapshots are left alone. */
  snapshotAt?(site: Site, copy: Copy, sources: Sources): unknown;
}

export interface Scope {
  /** Which sites to compare. Default: all. */
  readonly only?: (site: Site) => boolean;
  /** Which copies to compare. Default: all. */
  readonly covers?: (site: Site, copy: Copy) => boolean;
  readonly review?: Review;
}

/** A copy that differs from what it should be. */
export interface Change {
  readonly site: Site;
  readonly copy: Copy;
  readonly expected: unknown;
  readonly actual: unknown;
  /** Set where `expected` could not be worked out. */
  readonly error?: DereferenceError;
}

/** One stored holder beside its sources. */
export interface Finding {
  readonly doc: Fields;
  readonly sites: readonly Site[];
  readonly changes: Change[];
  isOrphan: boolean;
}

function failureAt(site: Site, copy: Copy, error: unknown): Change {
  if (!(error instanceof DereferenceError)) throw error;
  return { site, copy, expected: undefined, actual: heldAt(site, copy), error };
}

function compareSite(site: Site, finding: Finding, sources: Sources, { review, covers }: Scope): void {
  const { rule } = site;
  const isOrphan = dangles(site, sources);
  finding.isOrphan ||= isOrphan;
  for (const copy of review?.snapshotAt ? rule.all : rule.copies) {
    if (covers && !covers(site, copy)) continue;
    try {
      const keeps = isOrphan && rule.onDelete === 'keep' && (review?.trusts(site, copy) ?? true);
      const expected = rule.copies.includes(copy)
        ? expectedAt(site, copy, sources, keeps)
        : review!.snapshotAt!(site, copy, sources);
      const actual = heldAt(site, copy);
      if (!sameValue(expected, actual)) finding.changes.push({ site, copy, expected, actual });
    } catch (error) {
      finding.changes.push(failureAt(site, copy, error));
    }
  }
}

/** Compares stored holders with their sources, reading those that `sources` lacks. */
export async function findChanges(
  family: Family,
  docs: readonly Fields[],
  sources: Sources,
  scope: Scope,
): Promise<Finding[]> {
  const targets: Target[] = [];
  const findings = docs.map((doc): Finding => {
    const changes: Change[] = [];
    const sites = sitesOf(family, doc).filter((site) => {
      if (site.rule.copies.length === 0 && !scope.review?.snapshotAt) return false;
      try {
        if (scope.only && !scope.only(site)) return false;
        for (const target of targetsOf(site)) if (target) targets.push(target);
        return true;
      } catch (error) {
        changes.push(failureAt(site, site.rule.all[0]!, error));
        return false;
      }
    });
    return { doc, sites, changes, isOrphan: false };
  });
  await sources.load(targets);
  for (const finding of findings) for (const site of finding.sites) compareSite(site, finding, sources, scope);
  return findings;
}
