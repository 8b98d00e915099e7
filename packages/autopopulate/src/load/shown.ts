import { isUnsaved } from '@mongoose-suite/core/filled/unsaved';
import { valueOf } from '@mongoose-suite/core/populate/load-targets';
import { inSortedOrder } from '@mongoose-suite/core/populate/order';
import { optionOf } from '@mongoose-suite/core/populate/requests';
import type { Pick, Occurrence } from './collect-refs';
import type { Wanted } from './targets';

function loadedValue(wanted: Wanted): unknown {
  const { plan } = wanted.target;
  return plan.isReshaped ? valueOf(wanted, plan.options) : (wanted.found?.target ?? null);
}

/** What one value shows: its target, what `transform` made of that, `null` if it has none, or the value itself. */
export function shownValue({ value, wanted, kept }: Pick): unknown {
  if (!wanted) return value;
  if (wanted.found) return kept?.isLoaded ? kept.value : loadedValue(wanted);
  return isUnsaved(kept?.value ?? value) ? (kept?.value ?? value) : loadedValue(wanted);
}

function isShown({ value, wanted, kept }: Pick, occurrence: Occurrence): boolean {
  if (wanted ? wanted.found || isUnsaved(kept?.value ?? value) : value != null) return true;
  const options = (wanted?.target ?? occurrence.target)?.plan.options;
  if (!options || optionOf(options, 'retainNullValues')) return true;
  return wanted !== undefined && typeof optionOf(options, 'transform') === 'function';
}

/** As under `populate()`, a sorted array shows each target once. Entries that have no target come last. */
function sorted(picks: readonly Pick[]): Pick[] {
  const firsts = new Map<object, Pick>();
  for (const pick of picks)
    if (pick.wanted?.found && !firsts.has(pick.wanted.found)) firsts.set(pick.wanted.found, pick);
  const present = [...firsts.values()].sort((a, b) => inSortedOrder(a.wanted!.found!, b.wanted!.found!));
  return [...present, ...picks.filter(({ wanted }) => !wanted?.found)];
}

/** Those picks of one innermost array that show, in the order in which they do. */
export function shownPicks(occurrence: Occurrence, picks: readonly Pick[]): readonly Pick[] {
  const shows = (pick: Pick): boolean => isShown(pick, occurrence);
  const shown = picks.every(shows) ? picks : picks.filter(shows);
  const plan = occurrence.target?.plan;
  if (!plan?.isPerRoot) return shown;
  const ordered = plan.query.options.sort == null ? shown : sorted(shown);
  return ordered.slice(0, Math.abs(Number(optionOf(plan.options, 'limit'))) || Infinity);
}
