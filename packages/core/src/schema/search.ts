import type { AnySchema } from '../types';
import { visitLeaves } from '../values/visit';
import { entryOf } from '../values/groups';
import { fieldsOf, type Field } from './fields';
import { placesUnder, repeats, topPlacesOf, type Place } from './places';
import { variantOf } from './variants';

/** The fields of a schema that a plugin cares about, however deep they lie. */
export interface Search {
  /** Every match, with a self-containing schema entered once. */
  readonly places: readonly Place[];
  /** Whether matches also lie in deeper levels of a self-containing schema, which only the data can list. */
  readonly endless: boolean;
  /** The places on the top document, for `placesAt`. */
  readonly top: readonly Place[];
  /** Calls `visit` for each match that `root` has a holder for, at any depth. */
  visit(root: object, visit: (place: Place, holder: object) => void): void;
}

/** The schemas from which a match can be reached. */
function schemasLeadingTo(isMatch: (field: Field) => boolean, root: AnySchema): Set<AnySchema> {
  const holders = new Map<AnySchema, AnySchema[]>([[root, []]]);
  const leading = new Set<AnySchema>();
  for (const schema of holders.keys()) {
    for (const field of fieldsOf(schema)) {
      if (isMatch(field)) leading.add(schema);
      for (const { schema: inner } of field.variants) entryOf(holders, inner, () => []).push(schema);
    }
  }
  for (const schema of leading) for (const holder of holders.get(schema) ?? []) leading.add(holder);
  return leading;
}

/** Finds the fields that `isMatch` accepts, as the schema stands now. */
export function searchSchema(schema: AnySchema, isMatch: (field: Field) => boolean): Search {
  const leading = schemasLeadingTo(isMatch, schema);
  const leadsOn = ({ field }: Place): boolean => field.variants.some((variant) => leading.has(variant.schema));
  const top = topPlacesOf(schema);

  const places: Place[] = [];
  let endless = false;
  function collect(place: Place): void {
    if (isMatch(place.field)) places.push(place);
    if (!leadsOn(place)) return;
    if (repeats(place)) endless = true;
    else placesUnder(place).forEach(collect);
  }
  top.forEach(collect);

  const steps = new WeakMap<readonly Place[], { place: Place; matches: boolean; leads: boolean }[]>();
  function visitIn(
    holder: object,
    of: AnySchema,
    among: readonly Place[],
    visit: Parameters<Search['visit']>[1],
  ): void {
    let relevant = steps.get(among);
    if (!relevant) {
      relevant = among
        .map((place) => ({ place, matches: isMatch(place.field), leads: leadsOn(place) }))
        .filter(({ matches, leads }) => matches || leads);
      steps.set(among, relevant);
    }
    for (const { place, matches, leads } of relevant) {
      if (place.field.schema !== of) continue;
      if (matches) visit(place, holder);
      if (!leads) continue;
      visitLeaves(holder, place.field, (inner) => {
        if (typeof inner !== 'object' || inner === null || Array.isArray(inner)) return;
        visitIn(inner, variantOf(place.field.variants, inner)!.schema, placesUnder(place), visit);
      });
    }
  }

  return { places, endless, top, visit: (root, visit) => visitIn(root, schema, top, visit) };
}
