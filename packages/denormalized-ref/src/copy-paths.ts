import { locate, type Location } from '@mongoose-suite/core/populate/locate';
import type { PopulateRequest } from '@mongoose-suite/core/populate/requests';
import { routeOf, valuePathOf, walkSchema, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { hasRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel } from '@mongoose-suite/core/types';
import { ambiguousPath, missingRef, unknownRef, unpairedRef, unsupportedPath } from './errors';

/** A `loose` object is one that the schema has as Mixed, or not at all. */
export type Kind = 'subdocument' | 'nested' | 'loose';

/** Where the copies that a path names are, and where their ids are. */
export interface CopyPath {
  readonly location: Location;
  readonly kind: Kind;
  /** One for each embedded discriminator that has the id. */
  readonly ids: readonly Location[];
}

const containersOf = (schemaPath: SchemaPath): string[] => routeOf(schemaPath).flatMap(({ field }) => field.containers);

/** Whether documents have a member of this name already, such as a field of another plugin's. */
function isMember(model: AnyModel, { field, parent }: SchemaPath): boolean {
  const { prototype } = parent?.field.variants.find(({ schema }) => schema === field.schema) ?? model;
  return field.schema.pathType(field.keys[0]!) !== 'nested' && field.keys[0]! in prototype;
}

function kindOf(model: AnyModel, { schemaPath, isDeclared }: Location): Kind | undefined {
  const { field } = schemaPath;
  if (field.variants.length > 0) return 'subdocument';
  if (isDeclared) return field.leaf?.instance === 'Mixed' || field.leaf?.instance === 'Array' ? 'loose' : undefined;
  if (field.schema.pathType(field.path) === 'nested') return 'nested';
  return isMember(model, schemaPath) ? undefined : 'loose';
}

function ownIdsOf(model: AnyModel, { schemaPath }: Location): Location[] {
  return locate(model, `${valuePathOf(schemaPath)}._id`).filter(({ schemaPath: { parent, field }, isDeclared }) => {
    const isOwn =
      schemaPath.field.variants.length > 0 ? parent === schemaPath : field.schema === schemaPath.field.schema;
    return isDeclared && isOwn && field.type !== undefined && field.containers.length === 0;
  });
}

function namedIdsOf(model: AnyModel, request: PopulateRequest, { schemaPath }: Location): Location[] {
  const at = { model: model.modelName, path: request.path };
  const { ref } = request;
  const isId = ({ field }: SchemaPath): boolean =>
    field.type !== undefined && (hasRef(field) || field.variants.length === 0);
  const found = typeof ref === 'string' ? locate(model, ref).filter((id) => isId(id.schemaPath)) : [];
  if (found.length === 0) {
    const candidates = walkSchema(model.schema).filter(isId);
    const refs = candidates.filter(({ field }) => hasRef(field));
    throw unknownRef(at, ref, (request.model == null && refs.length > 0 ? refs : candidates).map(valuePathOf));
  }
  const ids = found.filter((id) => request.model != null || hasRef(id.schemaPath.field));
  if (ids.length === 0) throw missingRef(at, String(ref));
  const own = containersOf(schemaPath);
  const pairs = (id: Location): boolean =>
    containersOf(id.schemaPath).every((container, index) => id.only[index] !== undefined || own[index] === container);
  if (!ids.every(pairs)) throw unpairedRef(at, String(ref));
  return ids;
}

function isReachable({ schemaPath: { field } }: Location): boolean {
  const within = field.keys.slice(0, -1).join('.');
  return field.containers.length === 0 && (within === '' || field.schema.pathType(within) === 'nested');
}

function copyPathAt(model: AnyModel, request: PopulateRequest, location: Location): CopyPath | undefined {
  const kind = kindOf(model, location);
  if (kind === undefined) return undefined;
  const own = kind === 'loose' ? [] : ownIdsOf(model, location);
  const withRef = own.filter(({ schemaPath }) => hasRef(schemaPath.field));
  // A ref on the object itself is a feature of Mongoose's: it is replaced by its target.
  if (withRef.length === 0 && hasRef(location.schemaPath.field)) return undefined;
  if (request.ref == null) {
    const ids = request.model == null ? withRef : own;
    return ids.length > 0 ? { location, kind, ids } : undefined;
  }
  if (kind === 'loose' && !isReachable(location)) throw unsupportedPath({ model: model.modelName, path: request.path });
  return { location, kind, ids: namedIdsOf(model, request, location) };
}

/** The copy paths of a request, one for each embedded discriminator. With none, the path is not this plugin's. */
export function copyPathsOf(model: AnyModel, request: PopulateRequest): CopyPath[] {
  const locations = locate(model, request.path);
  const copyPaths = locations.flatMap((location) => copyPathAt(model, request, location) ?? []);
  const isPlainRef = (each: Location): boolean =>
    hasRef(each.schemaPath.field) && !copyPaths.some((copyPath) => copyPath.location === each);
  if (copyPaths.length === 0 || !locations.some(isPlainRef)) return copyPaths;
  if (copyPaths.every(({ location }) => !location.isDeclared) && request.ref != null) return [];
  throw ambiguousPath({ model: model.modelName, path: request.path });
}
