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
export interface Link extends WantedId {
  /** The name or Model that the schema gives for this id. */
  readonly ref: unknown;
  readonly source: Source;
  /** The request as it holds for this id's model, where `perModel` changes it. */
  request?: PopulateRequest;
}

interface Group {
  readonly query: TargetQuery;
  readonly links: Link[];
}

/** Sets `found` on each link, with one query per target model and chunk. */
export async function loadTargets(load: Load, links: readonly Link[]): Promise<void> {
  const { request, inSeries } = load;
  const groups: Group[] = [];
  const known = new Map<Source, Map<unknown, Group | undefined>>();

  function groupOf(ref: unknown, source: Source): Group | undefined {
    const query = targetQueryOf(load, ref, source);
    if (!query) return undefined;
    const isSame = (other: TargetQuery): boolean =>
      other.model === query.model && other.foreignField === query.foreignField;
    return groups.find((group) => isSame(group.query)) ?? groups[groups.push({ query, links: [] }) - 1];
  }

  for (const link of links) {
    const ref = request.model ?? link.ref;
    link.found = null;
    if (link.id == null || ref == null) continue;
    const byRef = entryOf(known, link.source, () => new Map());
    if (!byRef.has(ref)) byRef.set(ref, groupOf(ref, link.source));
    const group = byRef.get(ref);
    if (!group) link.found = undefined;
    else if (group.links.push(link) && group.query.request !== request) link.request = group.query.request;
  }
  const fetches = groups.flatMap((group) => planFetches(group.query, group.links));
  await runAll(inSeries, fetches);
}

/** What an id shows: its target, as the request's `clone` and `transform` want it. */
export function valueOf(wanted: Omit<WantedId, 'root'> & Pick<Link, 'request'>, given: PopulateRequest): unknown {
  const { id, found, request = given } = wanted;
  if (found === undefined) return undefined;
  let target = found?.target ?? null;
  if (target && optionOf(request, 'clone')) {
    target = isPlainObject(target) ? noteLeanCopy(copyData(target), target) : (target as { $clone(): object }).$clone();
  }
  const transform = optionOf(request, 'transform') as PopulateRequest['transform'];
  return typeof transform === 'function' && id != null ? transform(target, id) : target;
}
