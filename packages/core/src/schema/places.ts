import type { AnySchema } from '../types';
import { fieldsOf, type Field } from './fields';

/** A field as reached from the top document. Under embedded discriminators, each variant has its own place. */
export interface Place {
  /** As `populate()` names it: `lines.product`, `desks.$*.user`. It never ends in `$*`. */
  readonly path: string;
  readonly field: Field;
  /** The place whose subdocuments hold the field; `undefined` on the top document. */
  readonly parent: Place | undefined;
}

const children = new WeakMap<Place, Place[]>();

/** The path that a place's values go by: its own, with a `$*` for each Map. */
export function valuePathOf({ path, field }: Place): string {
  return field.containers.reduce((inside, container) => (container === 'map' ? `${inside}.$*` : inside), path);
}

/** The places on the top document. */
export function topPlacesOf(schema: AnySchema): Place[] {
  return fieldsOf(schema).map((field) => ({ path: field.path, field, parent: undefined }));
}

/** The places in a place's subdocuments. They are made on demand, so a self-containing schema goes on for ever. */
export function placesUnder(parent: Place): Place[] {
  let places = children.get(parent);
  if (!places) {
    const prefix = valuePathOf(parent);
    const fields = parent.field.variants.flatMap(({ schema }) => fieldsOf(schema));
    places = fields.map((field) => ({ path: `${prefix}.${field.path}`, field, parent }));
    children.set(parent, places);
  }
  return places;
}

/** The places from the top document down to this one. */
export function routeOf(place: Place): Place[] {
  return place.parent ? [...routeOf(place.parent), place] : [place];
}

/** Whether a place's subdocuments have the schema of something that holds them. */
export function repeats(place: Place): boolean {
  const { variants } = place.field;
  return variants.length > 0 && routeOf(place).some(({ field }) => variants.some((v) => v.schema === field.schema));
}

/** Every place of a schema, outer before inner. It lists a place that `repeats`, and nothing under it. */
export function walkSchema(schema: AnySchema): Place[] {
  const withInner = (place: Place): Place[] =>
    place.field.variants.length === 0 || repeats(place) ? [place] : [place, ...placesUnder(place).flatMap(withInner)];
  return topPlacesOf(schema).flatMap(withInner);
}

/**
 * The places among or under `places` that a path names, at any depth of a self-containing schema.
 * The path may hold array indexes, positional operators, Map keys or `$*`. Embedded discriminators give several.
 */
export function placesAt(places: readonly Place[], path: string): Place[] {
  return matching(places, path.split('.'));
}

const isArrayPosition = (key: string | undefined): boolean => key !== undefined && /^(\d+|\$|\$\[.*\])$/.test(key);

function matching(places: readonly Place[], keys: readonly string[]): Place[] {
  return places.flatMap((place) => {
    if (!place.field.keys.every((key, index) => key === keys[index])) return [];
    let used = place.field.keys.length;
    for (const container of place.field.containers) {
      if (container === 'map' || isArrayPosition(keys[used])) used++;
    }
    return used >= keys.length ? [place] : matching(placesUnder(place), keys.slice(used));
  });
}
