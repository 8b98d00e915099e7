import { discriminantOf } from '../adapter/schemas';
import { routeOf, valuePathOf, type SchemaPath } from '../schema/schema-paths';
import type { AnyModel, Fields } from '../types';
import { isPlainObject, setOwn } from '../values/kinds';
import { locate } from './locate';

const isUnder = (path: string, outer: string): boolean => path.startsWith(`${outer}.`);
const isExclusion = (value: unknown): boolean => value === 0 || value === false;

/** Rewrites `{ a: { b: 1 } }` as `{ 'a.b': 1 }`. */
function flatten(fields: Fields): void {
  for (const [path, value] of Object.entries(fields)) {
    if (!isPlainObject(value) || Object.keys(value).some((key) => key.startsWith('$'))) continue;
    delete fields[path];
    for (const [key, inner] of Object.entries(value)) setOwn(fields, `${path}.${key}`, inner);
    return flatten(fields);
  }
}

/** Whether a projection lists what to fetch, and not what to leave out. */
export function isInclusive(fields: Fields): boolean {
  flatten(fields);
  const deciding = Object.entries(fields).filter(
    ([path, value]) => !/^[+-]/.test(path) && !(isPlainObject(value) && ('$slice' in value || '$meta' in value)),
  );
  const others = deciding.filter(([path]) => path !== '_id');
  return (others.length > 0 ? others : deciding).some(([, value]) => !isExclusion(value));
}

/** Whether a model's queries fetch their populated paths, whatever they select. */
export function selectsPopulatedPaths({ schema, base }: AnyModel): boolean {
  return (schema.get('selectPopulatedPaths') ?? base.get('selectPopulatedPaths')) !== false;
}

/** Whether a projection names a path or something in it. */
export function mentions(fields: Fields, path: string): boolean {
  const [start] = path.split('.$*');
  return Object.keys(fields).some((key) => key.replace(/^-/, '') === start || isUnder(key, start!));
}

/** The key of a projection that leaves a path out: its own, or that of an object around it. */
export function exclusionOf(fields: Fields, path: string): string | undefined {
  return Object.keys(fields).find((key) => isExclusion(fields[key]) && (key === path || isUnder(path, key)));
}

/** Makes a projection fetch a path, with no collision. An object around it that is left out stays out. */
export function fetchAlso(fields: Fields, path: string): void {
  const inclusive = isInclusive(fields);
  const star = path.indexOf('.$*');
  if (star >= 0) {
    // No projection can name every value of a Map: it takes the whole Map, or the keys that it names already.
    const map = path.slice(0, star);
    const named = Object.keys(fields).filter((key) => isUnder(key, map));
    if (named.length === 0) return fetchAlso(fields, map);
    for (const key of named) fetchAlso(fields, `${map}.${key.slice(star + 1).split('.')[0]}${path.slice(star + 3)}`);
    return;
  }
  for (const key of Object.keys(fields)) {
    const fetched = key.replace(/\.\$$/, '');
    if (isExclusion(fields[key])) {
      if (key === path) delete fields[key];
    } else if (fetched === path || isUnder(path, fetched)) return;
    else if (isUnder(key, path)) delete fields[key];
  }
  if (inclusive && path !== '_id') setOwn(fields, path, 1);
}

/** The paths that it takes to follow the ids at a schema path: their own, the `refPath`, and embedded discriminator keys. */
export function pathsToFollow(model: AnyModel, schemaPath: SchemaPath): string[] {
  const inHolderOf = ({ parent }: SchemaPath, path: string): string =>
    parent ? `${valuePathOf(parent)}.${path}` : path;
  const paths = [schemaPath.path];
  for (const step of routeOf(schemaPath)) {
    const hierarchy = step.parent?.field.variants ?? [];
    const key = hierarchy[1] && discriminantOf(hierarchy[1].schema)?.key;
    if (key) paths.push(inHolderOf(step, key));
  }
  const { refPath } = schemaPath.field.options;
  if (typeof refPath !== 'string') return paths;
  const found = [refPath, inHolderOf(schemaPath, refPath)].flatMap((path) => locate(model, path));
  return [...paths, ...found.filter((each) => each.schemaPath.field.type).map((each) => each.schemaPath.path)];
}
