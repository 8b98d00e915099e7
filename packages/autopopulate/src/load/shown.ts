import { isNew, methodOf } from '@mongoose-suite/core/adapter/document-members';
import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { valueOf } from '@mongoose-suite/core/populate/load-targets';
import { inSortedOrder } from '@mongoose-suite/core/populate/order';
import { optionOf } from '@mongoose-suite/core/populate/requests';
import type { Pick, Site } from './collect-refs';

/** A document that the app made and has not saved yet, unlike the bare one that Mongoose makes of an id. */
function isUnsaved(value: unknown): boolean {
  return isDocument(value) && isNew(value) && methodOf(value, 'modifiedPaths')().some((path) => path !== '_id');
}

/** What one value shows: its target, what `transform` made of that, `null` if it has none, or the value itself. */
export function shownValue({ value, wanted }: Pick): unknown {
  return wanted && (wanted.found || !isUnsaved(value)) ? valueOf(wanted, wanted.target.options) : value;
}

function isShown({ value, wanted }: Pick, site: Site): boolean {
  if (wanted ? wanted.found || isUnsaved(value) : value != null) return true;
  const options = (wanted?.target ?? site.target)?.options;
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
export function shownPicks(site: Site, picks: readonly Pick[]): readonly Pick[] {
  const shown = picks.filter((pick) => isShown(pick, site));
  const { target } = site;
  if (!target?.isPerRoot) return shown;
  const ordered = target.query.options.sort == null ? shown : sorted(shown);
  return ordered.slice(0, Math.abs(Number(optionOf(target.options, 'limit'))) || Infinity);
}
