import { runAll } from '../database/run-all';
import { copyData } from '../values/copy-data';
import { entryOf } from '../values/groups';
import { isPlainObject } from '../values/kinds';
import { planFetches, type WantedId } from './fetch-targets';
import { noteLeanCopy } from './lean-targets';
import { optionOf, type PopulateRequest } from './requests';
import { targetQueryOf, type Load, type Source, type TargetQuery } from './target-query';

export type { Source };

/** One id in one document, and then its target. `found` stays `undefined` where `perModel` leaves its model out. */
export interface HeldId extends WantedId {
  /** The name or Model that the schema gives for this id. */
  readonly ref: unknown;
  readonly source: Source;
  /** The request as it holds for this id's model, where `perModel` changes it. */
  request?: PopulateRequest;
}

interface Group {
  readonly query: TargetQuery;
  readonly heldIds: HeldId[];
}

/** Sets `found` on each id, with one query per target model and chunk. */
export async function loadTargets(load: Load, heldIds: readonly HeldId[]): Promise<void> {
  const { request, inSeries } = load;
  const groups: Group[] = [];
  const known = new Map<Source, Map<unknown, Group | undefined>>();

  function groupOf(ref: unknown, source: Source): Group | undefined {
    const query = targetQueryOf(load, ref, source);
    if (!query) return undefined;
    const isSame = (other: TargetQuery): boolean =>
      other.model === query.model && other.foreignField === query.foreignField;
    return groups.find((group) => isSame(group.query)) ?? groups[groups.push({ query, heldIds: [] }) - 1];
  }

  for (const held of heldIds) {
    const ref = request.model ?? held.ref;
    held.found = null;
    if (held.id == null || ref == null) continue;
    const byRef = entryOf(known, held.source, () => new Map());
    if (!byRef.has(ref)) byRef.set(ref, groupOf(ref, held.source));
    const group = byRef.get(ref);
    if (!group) held.found = undefined;
    else if (group.heldIds.push(held) && group.query.request !== request) held.request = group.query.request;
  }
  const fetches = groups.flatMap((group) => planFetches(group.query, group.heldIds));
  await runAll(inSeries, fetches);
}

/** What an id shows: its target, as the request's `clone` and `transform` want it. */
export function valueOf(wanted: Omit<WantedId, 'root'> & Pick<HeldId, 'request'>, given: PopulateRequest): unknown {
  const { id, found, request = given } = wanted;
  if (found === undefined) return undefined;
  let target = found?.target ?? null;
  if (target && optionOf(request, 'clone')) {
    target = isPlainObject(target) ? noteLeanCopy(copyData(target), target) : (target as { $clone(): object }).$clone();
  }
  const transform = optionOf(request, 'transform') as PopulateRequest['transform'];
  return typeof transform === 'function' && id != null ? transform(target, id) : target;
}
