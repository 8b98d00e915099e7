import { routeOf } from '@mongoose-suite/core/schema/places';
import type { Fields } from '@mongoose-suite/core/types';
import { DereferenceError } from '../errors';
import type { Link } from '../links/family';
import type { Feed } from '../links/feed';
import { asRef, memberFilters } from './holder-filter';
import { isRefusal, refusalsIn } from './reconcile';
import { isPlural } from './sites';
import { Sources } from './sources';
import { assign } from './statements';
import { inTransaction, storeOf, writeOptions, type Sync } from './sync';
import { targetOf, type Target } from './targets';

interface Update {
  readonly filter: Fields;
  readonly update: Fields;
  readonly arrayFilters?: Fields[];
}

/** Whether one `updateMany` per source reaches exactly the copies of a declaration, with no need to read holders. */
export function canFanOut({ family }: Feed, link: Link): boolean {
  const { members } = family;
  const outer = routeOf(link.place).slice(0, -1);
  const containers = outer.flatMap(({ field }) => field.containers);
  return (
    family.aimOf(link.rule).kind === 'fixed' &&
    !isPlural(link) &&
    link.rule.copies.every(({ isBeside }) => isBeside) &&
    (containers.length === 0 || (containers.length === 1 && containers[0] === 'array')) &&
    outer.every(({ field }) => field.variants.length === 1) &&
    members.every(({ loops }) => loops.length === 0) &&
    (link.members.length === members.length || !link.members.includes(members[0]!)) &&
    !(family.model.schema.get('collation') && link.rule.field.leaf?.instance === 'String')
  );
}

/** There is no test that a copy differs: the server writes nothing for an equal value, and no collation blurs that. */
function updateFor(link: Link, target: Target, sources: Sources): Update[] {
  const { place, rule } = link;
  const exists = sources.exists(target);
  const ref = asRef(link, target.id);
  if (ref === undefined || (!exists && rule.onDelete === 'keep')) return [];
  const array = routeOf(place).find(({ field }) => field.containers.length > 0)?.path;
  const inside = array === undefined ? place.path : place.path.slice(array.length + 1);
  const prefix = (array === undefined ? '' : `${array}.$[e].`) + inside.slice(0, -rule.field.path.length);
  const update: Fields = {};
  for (const copy of rule.copies)
    assign(update, prefix + copy.path, exists ? sources.valueOf(link, copy, target) : undefined);
  const positions = array === undefined ? {} : { arrayFilters: [{ [`e.${inside}`]: { $eq: ref } }] };
  const filters = memberFilters(target.feed.family, link);
  return filters.map((member) => ({ filter: { ...member, [place.path]: { $eq: ref } }, update, ...positions }));
}

async function send({ family: { model } }: Feed, updates: readonly Update[], sync: Sync): Promise<number> {
  const options = writeOptions(sync, model);
  const [{ filter, update, arrayFilters }] = updates as [Update];
  const operations = updates.map((updateMany) => ({ updateMany })) as never[];
  const { modifiedCount } = await (updates.length === 1
    ? storeOf(model).updateMany(filter, update, arrayFilters ? { ...options, arrayFilters } : options)
    : storeOf(model).bulkWrite(operations, options));
  return modifiedCount;
}

/**
 * `reconcile` without reading the holders: the server finds them by the ref.
 * It gives `false` where a value or a holder is at fault, which only going holder by holder can pin down.
 */
export async function fanOut(
  feed: Feed,
  links: readonly Link[],
  ids: readonly unknown[],
  sync: Sync,
): Promise<boolean> {
  const sources = new Sources(sync);
  const isAtomic = inTransaction(sync, feed.family.model);
  let targets = await sources.refresh(ids.map((id) => targetOf(feed, id)));
  while (targets.length > 0) {
    try {
      const updates = targets.flatMap((target) => links.flatMap((link) => updateFor(link, target, sources)));
      if (updates.length === 0 || (await send(feed, updates, sync)) === 0 || isAtomic) break;
    } catch (error) {
      if (error instanceof DereferenceError) return false;
      if (isAtomic) throw error;
      if (!isRefusal(error as object)) refusalsIn(error);
      return false;
    }
    targets = await sources.refresh(targets);
  }
  return true;
}
