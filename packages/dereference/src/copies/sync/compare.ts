import type { Fields } from '@mongoose-suite/core/types';
import type { Copy } from '../declarations/declaration';
import { DereferenceError } from '../../errors';
import type { Hierarchy } from '../relations/hierarchy';
import { sameValue } from '../../values/same-value';
import { dangles, expectedAt, heldAt } from '../occurrences/expected';
import { occurrencesOf, type Occurrence } from '../occurrences/occurrence';
import type { Sources } from '../occurrences/sources';
import type { Target } from '../occurrences/target';
import { targetsOf } from '../occurrences/targets-of';

/** What is known of a write that may have changed a holder's refs without setting their copies. */
export interface Review {
  /** Whether the value at an occurrence whose source is missing is known to be from that source. */
  trusts(occurrence: Occurrence, copy: Copy): boolean;
  /** What a snapshot should be. Without it, snapshots are left alone. */
  snapshotAt?(occurrence: Occurrence, copy: Copy, sources: Sources): unknown;
}

export interface Scope {
  /** Which occurrences to compare. Default: all. */
  readonly only?: (occurrence: Occurrence) => boolean;
  /** Which copies to compare. Default: all. */
  readonly covers?: (occurrence: Occurrence, copy: Copy) => boolean;
  readonly review?: Review;
}

/** A copy that differs from what it should be. */
export interface Difference {
  readonly occurrence: Occurrence;
  readonly copy: Copy;
  readonly expected: unknown;
  readonly actual: unknown;
  /** Set where `expected` could not be worked out. */
  readonly error?: DereferenceError;
}

/** One stored holder beside its sources. */
export interface Finding {
  readonly doc: Fields;
  readonly occurrences: readonly Occurrence[];
  readonly differences: Difference[];
  isOrphan: boolean;
}

function failureAt(occurrence: Occurrence, copy: Copy, error: unknown): Difference {
  if (!(error instanceof DereferenceError)) throw error;
  return { occurrence, copy, expected: undefined, actual: heldAt(occurrence, copy), error };
}

function compareOccurrence(
  occurrence: Occurrence,
  finding: Finding,
  sources: Sources,
  { review, covers }: Scope,
): void {
  const { declaration } = occurrence;
  const isOrphan = dangles(occurrence, sources);
  finding.isOrphan ||= isOrphan;
  for (const copy of review?.snapshotAt ? declaration.all : declaration.copies) {
    if (covers && !covers(occurrence, copy)) continue;
    try {
      const keeps = isOrphan && declaration.onDelete === 'keep' && (review?.trusts(occurrence, copy) ?? true);
      const expected = declaration.copies.includes(copy)
        ? expectedAt(occurrence, copy, sources, keeps)
        : review!.snapshotAt!(occurrence, copy, sources);
      const actual = heldAt(occurrence, copy);
      if (!sameValue(expected, actual)) finding.differences.push({ occurrence, copy, expected, actual });
    } catch (error) {
      finding.differences.push(failureAt(occurrence, copy, error));
    }
  }
}

/** Compares stored holders with their sources, reading those that `sources` lacks. */
export async function compare(
  hierarchy: Hierarchy,
  docs: readonly Fields[],
  sources: Sources,
  scope: Scope,
): Promise<Finding[]> {
  const targets: Target[] = [];
  const findings = docs.map((doc): Finding => {
    const differences: Difference[] = [];
    const occurrences = occurrencesOf(hierarchy, doc).filter((occurrence) => {
      if (occurrence.declaration.copies.length === 0 && !scope.review?.snapshotAt) return false;
      try {
        if (scope.only && !scope.only(occurrence)) return false;
        for (const target of targetsOf(occurrence)) if (target) targets.push(target);
        return true;
      } catch (error) {
        differences.push(failureAt(occurrence, occurrence.declaration.all[0]!, error));
        return false;
      }
    });
    return { doc, occurrences, differences, isOrphan: false };
  });
  await sources.load(targets);
  for (const finding of findings)
    for (const occurrence of finding.occurrences) compareOccurrence(occurrence, finding, sources, scope);
  return findings;
}
