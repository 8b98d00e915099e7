import { perSchema } from '@mongoose-suite/core/per-schema';
import { glanceAt } from '@mongoose-suite/core/schema/glance';
import { placesUnder, repeats, type Place } from '@mongoose-suite/core/schema/places';
import { searchSchema } from '@mongoose-suite/core/schema/search';
import type { AnyModel, AnySchema } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { errors } from '../errors';
import { overlaps, type Keys } from '../values/paths';
import { declares, readRule, type Rule } from './rule';

/** A ref with copies, as reached from the top document. */
export interface Ref {
  readonly place: Place;
  readonly rule: Rule;
}

/** A path whose subdocuments have refs with copies, at any depth. */
export interface Branch {
  readonly place: Place;
  /** One for each embedded discriminator, base first. Made on demand, since a schema may contain itself. */
  levels(): readonly Level[];
}

/** What one schema, the top one or a subdocument's, has of refs. */
export interface Level {
  readonly schema: AnySchema;
  readonly refs: readonly Ref[];
  readonly branches: readonly Branch[];
}

export interface Layout {
  readonly top: Level;
  /** Every ref, with a self-containing schema entered once. */
  readonly refs: readonly Ref[];
  /** The places where a schema contains itself and more refs lie below. */
  readonly loops: readonly Place[];
}

function refuseOverlaps(model: string, schema: AnySchema, refs: readonly Ref[]): void {
  const reserved: Keys[] = [['_id'], String(schema.get('discriminatorKey')).split('.')];
  for (const { field } of refs.map(({ rule }) => rule)) {
    reserved.push(field.keys);
    if (typeof field.options.refPath === 'string') reserved.push(field.options.refPath.split('.'));
  }
  const taken: Keys[] = [];
  for (const { place, rule } of refs) {
    const at = { model, path: place.path };
    for (const { name, keys } of rule.all) {
      if (reserved.some((other) => overlaps(keys, other))) throw errors.overwritesKey(at, name);
      if (taken.some((other) => overlaps(keys, other))) throw errors.writtenTwice(at, name);
      taken.push(keys);
    }
  }
}

function readLayout({ modelName: model, schema: topSchema }: AnyModel): Layout {
  if (!glanceAt(topSchema).options.includes('dereference')) {
    return { top: { schema: topSchema, refs: [], branches: [] }, refs: [], loops: [] };
  }
  const leading = new Map<AnySchema, boolean>();
  function leads({ schema }: { schema: AnySchema }): boolean {
    return entryOf(leading, schema, () => searchSchema(schema, declares).places.length > 0);
  }

  function levelOf(schema: AnySchema, among: readonly Place[]): Level {
    const places = among.filter(({ field }) => field.schema === schema);
    const refs = places
      .filter(({ field }) => declares(field))
      .map((place) => ({ place, rule: readRule({ model, path: place.path }, place.field) }));
    refuseOverlaps(model, schema, refs);
    return { schema, refs, branches: places.filter(({ field }) => field.variants.some(leads)).map(branchOf) };
  }

  function branchOf(place: Place): Branch {
    let levels: Level[] | undefined;
    const read = (): Level[] => place.field.variants.map(({ schema }) => levelOf(schema, placesUnder(place)));
    return { place, levels: () => (levels ??= read()) };
  }

  const refs: Ref[] = [];
  const loops: Place[] = [];
  function collect(level: Level): void {
    refs.push(...level.refs);
    for (const branch of level.branches) {
      if (repeats(branch.place)) loops.push(branch.place);
      else branch.levels().forEach(collect);
    }
  }
  const top = levelOf(topSchema, searchSchema(topSchema, declares).top);
  collect(top);
  return { top, refs, loops };
}

/** A model's declarations, checked as far as they can be without its sources. */
export const layoutOf = perSchema(readLayout);
