import { elementsOf, isDocument } from '@mongoose-suite/core/adapter/documents';
import { mapLeaves, standFor } from '@mongoose-suite/core/filled/positions';
import { markThrough, readStored, showTargets, wrapRoute } from '@mongoose-suite/core/filled/show-targets';
import type { Fill } from '@mongoose-suite/core/filled/shown-values';
import { routeOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { replaceLeaves } from '@mongoose-suite/core/values/replace-leaves';
import { pathAt, visitLeaves } from '@mongoose-suite/core/values/visit';
import type { Document } from 'mongoose';
import { fillOf } from '../writes/stored-ids';
import type { Collected, Pick, Occurrence } from './collect-refs';
import type { Source } from './requests';
import { shownPicks, shownValue } from './shown';
import type { Target } from './targets';

function markOf({ model, choice }: Source, { plan }: Target): Fill {
  return (plan.mark ??= fillOf(model, choice.schemaPath.path, plan.model, plan.query.foreignField));
}

/** The app may have edited a saved document while its refs were loading, and its edit wins. */
function isUnchanged({ parent }: SchemaPath, { root, holder, positions, field, picks }: Occurrence): boolean {
  if (parent && readPath(root, pathAt(parent, positions).split('.')) !== holder) return false;
  let index = 0;
  let same = true;
  readStored(holder, field, () => visitLeaves(holder, field, (value) => (same &&= picks[index++]?.value === value)));
  return same && index === picks.length;
}

/** What shows for the picks of one innermost array, with the position of the id that each entry stands for. */
function shownArray(occurrence: Occurrence, picks: readonly Pick[], isHydrated: boolean): unknown[] {
  const shown = shownPicks(occurrence, picks);
  const values = shown.map(shownValue);
  if (!isHydrated || shown === picks) return values;
  const positions = new Map(picks.map((pick, position) => [pick, position]));
  return standFor(
    values,
    shown.map((pick) => positions.get(pick)!),
  );
}

/** What shows in place of each innermost array of a field, or else of each id, when asked in their order. */
function showing(occurrence: Occurrence, inArray: boolean, isHydrated: boolean): (stored: unknown) => unknown {
  const { picks } = occurrence;
  let index = 0;
  return (stored) => {
    if (!inArray) return shownValue(picks[index++]!);
    if (stored == null) return stored;
    const length = Array.isArray(stored) ? elementsOf(stored).length : 1;
    return shownArray(occurrence, length === picks.length ? picks : picks.slice(index, (index += length)), isHydrated);
  };
}

function assignPlain(occurrence: Occurrence): void {
  const { holder, field } = occurrence;
  const inArray = field.containers.at(-1) === 'array';
  const outer = inArray ? { ...field, containers: field.containers.slice(0, -1) } : field;
  replaceLeaves(holder, outer, showing(occurrence, inArray, false));
}

/** What a field of a hydrated holder shows. Only nested arrays and Maps need the stored value for their shape. */
function shownField(occurrence: Occurrence): unknown {
  const { holder, field, picks } = occurrence;
  if (field.containers.length === 0) return shownValue(picks[0]!);
  const inArray = field.containers.at(-1) === 'array';
  if (inArray && field.containers.length === 1) return shownArray(occurrence, picks, true);
  const stored = readStored(holder, field, () => readPath(holder, field.keys));
  const containers = inArray ? field.containers.slice(0, -1) : field.containers;
  return mapLeaves(stored, containers, showing(occurrence, inArray, true));
}

function assignOccurrence(source: Source, occurrence: Occurrence): void {
  const { root, holder, field, target } = occurrence;
  if (!isDocument(holder)) return assignPlain(occurrence);
  if (!target) return;
  const mark = markOf(source, target);
  showTargets(root as Document, holder, field, shownField(occurrence), mark);
  markThrough(root as Document, source.choice.schemaPath, mark);
}

/** Shows a level's loaded targets in the place of their ids, and leaves the holders as `populate()` would. */
export function assignRefs(level: readonly Collected[]): void {
  for (const { request, occurrences: bySource, emptyTargets } of level) {
    for (const [source, occurrences] of bySource) {
      const { model, choice, docs } = source;
      if (isDocument(docs[0])) wrapRoute(model, choice.schemaPath);
      for (const occurrence of occurrences)
        if (!request.afterWrite || isUnchanged(choice.schemaPath, occurrence)) assignOccurrence(source, occurrence);
      const target = emptyTargets.get(source);
      if (target) for (const root of docs) markEmpty(root, source, target);
    }
  }
}

/** As under `populate()`, a path in a document array counts as populated where the array has no element. */
function markEmpty(root: object, source: Source, target: Target): void {
  const { schemaPath } = source.choice;
  const outermost = routeOf(schemaPath).find(({ field }) => field.containers.length > 0);
  if (outermost === schemaPath || !outermost || !isDocument(root)) return;
  if (Array.isArray(readPath(root, outermost.path.split('.')))) markThrough(root, schemaPath, markOf(source, target));
}
