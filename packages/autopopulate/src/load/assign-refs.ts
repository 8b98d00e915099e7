import { elementsOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { adopt, markPopulated, populatedMark } from '@mongoose-suite/core/adapter/populated-marks';
import { routeOf, type Place } from '@mongoose-suite/core/schema/places';
import type { AnyModel } from '@mongoose-suite/core/types';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { replaceLeaves } from '@mongoose-suite/core/values/replace-leaves';
import { pathAt, visitLeaves } from '@mongoose-suite/core/values/visit';
import type { Document } from 'mongoose';
import type { Collected, Pick, Site } from './collect-refs';
import { fillIdMap, isIdMap } from './id-maps';
import type { Source } from './requests';
import { shownPicks, shownValue } from './shown';
import type { Target } from './targets';
import { shapeAt } from '@mongoose-suite/core/values/values-at';

function markOf(model: AnyModel, target: Target): object {
  const { select, match, options } = target.options;
  return (target.mark ??= populatedMark(model, target.model, { path: target.choice.path, select, match, options }));
}

/** The app may have edited a saved document while its refs were loading, and its edit wins. */
function isUnchanged({ parent }: Place, { root, holder, positions, field, picks }: Site): boolean {
  if (parent && readPath(root, pathAt(parent, positions).split('.')) !== holder) return false;
  let index = 0;
  let same = true;
  visitLeaves(holder, field, (value) => (same &&= picks[index++]?.value === value));
  return same && index === picks.length;
}

/** `depopulate()` reads `_id` from each element of an array, which would turn a string or a number into nothing. */
function canDepopulate({ field, picks }: Site): boolean {
  const isSafe = ({ value, wanted }: Pick): boolean => Boolean(wanted) || value == null || '_id' in Object(value);
  return field.containers.length === 0 || picks.every(isSafe);
}

/** The first document array on the way to a place. Mongoose records the ids on its elements as well as on the top. */
function documentArrayAbove(place: Place): Place | undefined {
  const first = routeOf(place).find((step) => step !== place && step.field.containers.length > 0);
  return first?.field.containers.join() === 'array' ? first : undefined;
}

/** Records what `populated()` gives. It reads ids, so it goes before any value of the level is replaced. */
function markSites({ model, choice }: Source, sites: readonly Site[], afterWrite: boolean): void {
  const { place } = choice;
  if (isIdMap(place.field)) return;
  const keys = choice.path.split('.');
  const array = documentArrayAbove(place);
  const rest = array && place.path.slice(array.path.length + 1);
  const isSingle = !place.parent && place.field.containers.length === 0;
  let marked: object | undefined;
  let ids: unknown;
  for (const site of sites) {
    const { root, target } = site;
    if (!target || !isDocument(root) || !canDepopulate(site)) continue;
    if (afterWrite && !site.picks.some(({ wanted }) => wanted) && root.populated(place.path)) continue;
    const elements = array && (elementsOf(readPath(root, array.path.split('.')) as unknown[]) as (Document | null)[]);
    if (root !== marked) {
      ids = (isSingle && site.field === place.field ? site.picks[0]!.wanted?.id : undefined) ?? shapeAt(root, keys);
      // A target that an earlier load found missing is `null` by now, and only its holder still knows the id.
      if (afterWrite && elements) ids = (ids as unknown[]).map((id, index) => id ?? elements[index]?.populated(rest!));
      // A `match` in the mark forbids writing the array whole, as a save must do with an empty default.
      const isEmpty = site.picks.length === 0 && target.options.match != null;
      const mark = markOf(model, target);
      markPopulated(root, place.path, ids, isEmpty ? { ...mark, match: undefined } : mark);
      marked = root;
    }
    const index = site.positions[0] as number;
    if (elements?.[index]) markPopulated(elements[index], rest!, (ids as unknown[])[index], markOf(model, target));
  }
}

function assignSite(site: Site): void {
  const { root, holder, field, picks } = site;
  const inArray = field.containers.at(-1) === 'array';
  const isHydrated = isDocument(root);
  function show(pick: Pick): unknown {
    const { wanted } = pick;
    const shown = shownValue(pick);
    if (isHydrated && wanted?.found && isDocument(shown)) adopt(root, shown, wanted.id);
    return shown;
  }
  let index = 0;
  if (!inArray) return replaceLeaves(holder, field, () => show(picks[index++]!));
  replaceLeaves(holder, { ...field, containers: field.containers.slice(0, -1) }, (stored) => {
    if (stored == null) return stored;
    const array = Array.isArray(stored) ? (stored as unknown[]) : [stored];
    const elements = elementsOf(array);
    const shown = shownPicks(site, picks.slice(index, (index += elements.length)));
    shown.forEach((pick, position) => (elements[position] = show(pick)));
    elements.length = shown.length;
    return array;
  });
}

/** Puts a level's loaded targets in the place of their ids, and leaves the holders as `populate()` would. */
export function assignRefs(level: readonly Collected[]): void {
  const due: { source: Source; sites: readonly Site[]; afterWrite: boolean }[] = [];
  for (const { request, sites: bySource } of level) {
    const { afterWrite } = request;
    for (const [source, all] of bySource) {
      const sites = afterWrite ? all.filter((site) => isUnchanged(source.choice.place, site)) : all;
      due.push({ source, sites, afterWrite });
    }
  }
  for (const { source, sites, afterWrite } of due) markSites(source, sites, afterWrite);
  for (const { sites } of due)
    for (const site of sites) {
      const { root, holder, field } = site;
      if (isIdMap(field) && isDocument(root)) fillIdMap(root, holder, field, () => assignSite(site));
      else assignSite(site);
    }
}
