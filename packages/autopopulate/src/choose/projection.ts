import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { routeOf, valuePathOf, type Place } from '@mongoose-suite/core/schema/places';
import { wrapProjection } from '@mongoose-suite/core/adapter/query-steps';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import type { Ref } from '../declarations';

const isUnder = (path: string, outer: string): boolean => path.startsWith(`${outer}.`);
const isExclusion = (value: unknown): boolean => value === 0 || value === false;
const isInclusion = (value: unknown): boolean =>
  Boolean(value) && !(isPlainObject(value) && ('$slice' in value || '$meta' in value));

/** A copy of the projection that a query has been given so far. */
export function projectionOf(query: AnyQuery): Fields {
  return { ...(query.projection() as Fields | null | undefined) };
}

/** The keys that a projection includes and excludes. Mongoose keeps `'-a'` and `'+a'` as keys until the query runs. */
function keysOf(projection: Readonly<Fields>): { included: string[]; excluded: string[]; added: string[] } {
  const keys = Object.keys(projection);
  return {
    included: keys.filter((key) => !/^[+-]/.test(key) && isInclusion(projection[key])),
    excluded: keys.filter((key) => key[0] === '-' || isExclusion(projection[key])).map((key) => key.replace(/^-/, '')),
    added: keys.filter((key) => key[0] === '+').map((key) => key.slice(1)),
  };
}

/** Whether a projection lets a ref be filled: it does not deselect it, and under `respect` it selects it. */
export function selects(projection: Readonly<Fields>, ref: Ref, respect: boolean): boolean {
  const { included, excluded, added } = keysOf(projection);
  const covers = (key: string): boolean => ref.names.some((name) => name === key || isUnder(name, key));
  if (excluded.some(covers)) return false;
  if (!respect) return true;
  const reaches = (key: string): boolean => covers(key.replace(/\.\$$/, '')) || isUnder(key, ref.place.path);
  if ([...included, ...added].some(reaches)) return true;
  // `$slice` names a path without including it.
  if (Object.keys(projection).some(covers)) return true;
  return included.length === 0 && routeOf(ref.place).every(({ field }) => field.options.select !== false);
}

/** The paths that tell which model and which embedded discriminator a ref belongs to. */
function guidesOf(place: Place): string[] {
  const inside = ({ parent }: Place, key: string): string => (parent ? `${valuePathOf(parent)}.${key}` : key);
  const guides = routeOf(place).flatMap((step) => {
    const key = step.parent && discriminantOf(step.field.schema)?.key;
    return key ? [inside(step, key)] : [];
  });
  const { refPath } = place.field.options;
  if (typeof refPath !== 'string') return guides;
  const isOnTop = routeOf(place)[0]!.field.schema.pathType(refPath) !== 'adhocOrUndefined';
  return [...guides, isOnTop || !place.field.schema.path(refPath) ? refPath : inside(place, refPath)];
}

/** The paths that a query must fetch to fill `refs`, of which none lies under another. */
function pathsToFetch(refs: readonly Ref[], included: readonly string[]): string[] {
  const paths = new Set<string>();
  for (const { place, kind } of refs) {
    // A projection cannot reach into every value of a Map, and the whole of a hidden one must not come with them.
    const inMap = routeOf(place).find((step) => step !== place && step.field.containers.includes('map'));
    if (kind === 'virtual' || inMap?.field.options.select === false) continue;
    const isNarrowed = kind !== 'ids' && included.some((key) => isUnder(key, place.path));
    for (const path of [isNarrowed ? `${valuePathOf(place)}._id` : place.path, ...guidesOf(place)]) {
      paths.add(path.replace(/\.\$\*.*/, ''));
    }
  }
  return [...paths].filter((path) => ![...paths].some((other) => isUnder(path, other)));
}

/**
 * Has a query fetch the `chosen` refs, by the rules that Mongoose has for populated paths: they join an inclusive
 * projection and beat the schema's `select: false`, and an inclusive projection may deselect one by name.
 */
export function joinProjection(query: AnyQuery, chosen: readonly Ref[], deselected: readonly Ref[]): void {
  const { schema, base } = query.model as AnyModel;
  if (!(schema.get('selectPopulatedPaths') ?? base.get('selectPopulatedPaths') ?? true)) return;
  let given: Fields | undefined;
  wrapProjection(query, (_query, settle) => {
    // A cursor settles its projection again for each batch, by when it holds the schema's exclusions too.
    given ??= projectionOf(query);
    const { included, excluded } = keysOf(given);
    const paths = pathsToFetch(chosen, included).filter((path) => !excluded.includes(path));
    const isInclusive = included.some((key) => key !== '_id' || excluded.length === 0);
    const collides = (path: string): boolean =>
      Object.keys(given!)
        .map((key) => key.replace(/\.\$$/, ''))
        .some((key) => key === path || isUnder(key, path) || isUnder(path, key));
    if (isInclusive) query.select(Object.fromEntries(paths.filter((path) => !collides(path)).map((path) => [path, 1])));
    const settled = settle();
    for (const path of isInclusive ? deselected.flatMap(({ names }) => names) : paths) {
      if (isExclusion(settled[path])) delete settled[path];
    }
  });
}
