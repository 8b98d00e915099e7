export type { SchemaPath as Place } from './schema-paths';
export { pathsAt as placesAt, pathsUnder as placesUnder, topPathsOf as topPlacesOf } from './schema-paths';
export { repeats, routeOf, valuePathOf, walkSchema } from './schema-paths';
