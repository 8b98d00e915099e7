import { wrapProjection } from '@mongoose-suite/core/adapter/query-steps';
import {
  exclusionOf,
  fetchAlso,
  isInclusive,
  mentions,
  pathsToFollow,
  selectsPopulatedPaths,
} from '@mongoose-suite/core/populate/projection';
import { routeOf, valuePathOf } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel, AnyQuery, Fields } from '@mongoose-suite/core/types';
import { errors, warn } from '../errors';
import type { Ref } from '../ref-paths';
import type { Choices } from './choose-paths';

/** A copy of what a query has been told to select. Mongoose keeps `'-a'` and `'+a'` as keys until the query runs. */
export function projectionOf(query: AnyQuery): Fields {
  const given = query.projection() as Fields | null | undefined;
  if (!given) return {};
  const entries = Object.entries(given);
  return Object.fromEntries(entries.map(([key, value]) => (key[0] === '-' ? [key.slice(1), 0] : [key, value])));
}

/** Whether a projection lets a ref be filled: it does not deselect it, and under `respect` it selects it. */
export function selects(given: Fields, { names, schemaPath }: Ref, respect: boolean): boolean {
  if (names.some((name) => exclusionOf(given, name) !== undefined)) return false;
  if (!respect) return true;
  const named = Object.keys(given).map((key) => key.replace(/^\+|\.\$$/g, ''));
  const isNamed = (name: string): boolean => named.some((key) => name === key || name.startsWith(`${key}.`));
  if (names.some(isNamed) || mentions(given, schemaPath.path)) return true;
  return !isInclusive(given) && routeOf(schemaPath).every(({ field }) => field.options.select !== false);
}

function pathsToFetch(model: AnyModel, { schemaPath, kind }: Ref, given: Fields, respect: boolean): string[] {
  // A projection cannot reach into every value of a Map, and the whole of a hidden one must not come with them.
  const inMap = routeOf(schemaPath).find((step) => step !== schemaPath && step.field.containers.includes('map'));
  if (kind === 'virtual' || inMap?.field.options.select === false) return [];
  const [own, ...guides] = pathsToFollow(model, schemaPath);
  const isNarrowed = schemaPath.field.variants.length > 0 && !(own! in given) && mentions(given, own!);
  const paths = [isNarrowed ? `${valuePathOf(schemaPath)}._id` : own!, ...guides];
  // An id is of no use without the path that names its model, so that is fetched even where it is deselected by name.
  return paths.filter((path) => {
    const exclusion = exclusionOf(given, path);
    const isFetched = exclusion === undefined || (exclusion === path && path !== own && !respect);
    if (!isFetched && guides.includes(path) && !exclusionOf(given, own!)) {
      warn(errors.deselectedRefPath({ model: model.modelName, path: schemaPath.path }, path));
    }
    return isFetched;
  });
}

/**
 * Has a query fetch the chosen refs, by the rules that Mongoose has for populated paths: they join an inclusive
 * projection and beat the schema's `select: false`, and an inclusive projection may deselect one by name.
 */
export function joinProjection(
  query: AnyQuery,
  given: Fields,
  choices: Choices,
  deselected: readonly Ref[],
  respect: boolean,
): void {
  if (!selectsPopulatedPaths(query.model)) return;
  wrapProjection(query, (_query, settle) => {
    const fields = settle();
    for (const name of isInclusive(fields) ? deselected.flatMap(({ names }) => names) : []) {
      if (exclusionOf(fields, name) === name) delete fields[name];
    }
    for (const [model, chosen] of choices) {
      for (const path of chosen.flatMap((ref) => pathsToFetch(model, ref, given, respect))) fetchAlso(fields, path);
    }
  });
}
