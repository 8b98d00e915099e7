import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { plainId } from '@mongoose-suite/core/populate/plain-data';
import type { PathHandler } from '@mongoose-suite/core/populate/intercept';
import { valueOf, type HeldId, type Source } from '@mongoose-suite/core/populate/load-targets';
import { fetchAlso, isInclusive, mentions, pathsToFollow } from '@mongoose-suite/core/populate/projection';
import { foreignFieldOf, repopulates, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import { targetRefAt } from '@mongoose-suite/core/populate/target-ref';
import { pathsUnder, repeats, routeOf, valuePathOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { hasDynamicRef, hasRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { isPlainObject } from '@mongoose-suite/core/values/kinds';
import { readPath } from '@mongoose-suite/core/values/read-path';
import { valuesAt } from '@mongoose-suite/core/values/values-at';
import { visitCopies, type Copy } from './copies';
import { wrapDocuments } from './document-methods';
import { invalidPrefer } from './errors';
import { extendCopy, isExtended } from './extend';
import { plainExtender } from './extend-plain';
import { copyPathsOf, type CopyPath } from './copy-paths';

const isHidden = ({ field }: SchemaPath): boolean => field.options.select === false;
const pathsIn = (schemaPath: SchemaPath): SchemaPath[] =>
  repeats(schemaPath) || schemaPath.field.containers.includes('map')
    ? []
    : pathsUnder(schemaPath).filter(({ field }) => field.type);
const hidesSomething = (schemaPath: SchemaPath): boolean =>
  pathsIn(schemaPath).some((each) => isHidden(each) || hidesSomething(each));

/** The paths that fetch a subdocument without its `select: false` fields. */
function visiblePathsOf(schemaPath: SchemaPath): string[] {
  if (!hidesSomething(schemaPath)) return [schemaPath.path];
  return pathsIn(schemaPath).flatMap((each) => (isHidden(each) ? [] : visiblePathsOf(each)));
}

function storedPathsOf({ kind, location: { schemaPath } }: CopyPath): string[] {
  if (kind !== 'nested') return visiblePathsOf(schemaPath);
  const { schema, path } = schemaPath.field;
  const inside = Object.entries(schema.paths).filter(([each]) => each.startsWith(`${path}.`) && !each.includes('$*'));
  const visible = inside.filter(([, type]) => type.options.select !== false);
  return visible.length === inside.length
    ? [schemaPath.path]
    : visible.map(([each]) => schemaPath.path + each.slice(path.length));
}

/** As for any populated path, the copy is fetched unless the user chose what to fetch of it. Its id always is. */
function select(model: AnyModel, copyPath: CopyPath, fields: Fields, given: Fields): void {
  const { schemaPath } = copyPath.location;
  if (!mentions(given, schemaPath.path)) {
    for (const path of isInclusive(fields) ? storedPathsOf(copyPath) : [schemaPath.path]) fetchAlso(fields, path);
  }
  for (const id of copyPath.ids) for (const path of pathsToFollow(model, id.schemaPath)) fetchAlso(fields, path);
}

function collect(
  model: AnyModel,
  request: PopulateRequest,
  copyPath: CopyPath,
  roots: readonly object[],
  heldIds: HeldId[],
) {
  // Documents are taught about loaded fields only once a model is populated, so that no other pays for it.
  wrapDocuments(model);
  for (const { field } of routeOf(copyPath.location.schemaPath)) field.variants.forEach(wrapDocuments);
  const keepsLoaded = !repopulates(model, request);
  const foreignField = foreignFieldOf(request);
  const source: Source = { foreignField, defaults: copyPath.ids[0]!.schemaPath.field.options.populate };
  const manner = { prefersTarget: request.prefer === 'target', isAutopopulated: request.autopopulated === true };
  const copies: Copy[] = [];
  const first = heldIds.length;
  for (const root of roots) {
    visitCopies(root, copyPath, (copy) => {
      if (keepsLoaded && isDocument(root) && isExtended(copy, manner)) return;
      const { schemaPath, holder, keys, positions } = copy.idLocation;
      const isDynamic = hasDynamicRef(schemaPath.field) && request.model == null;
      const ref = isDynamic
        ? targetRefAt(model, schemaPath, { root, holder, positions })
        : schemaPath.field.options.ref;
      copies.push(copy);
      heldIds.push({ root, id: plainId(readPath(holder, keys)), ref, source, found: null });
    });
  }

  return (): void => {
    const extendPlain = plainExtender(copyPath, manner);
    copies.forEach((copy, index) => {
      const held = heldIds[first + index]!;
      if (held.found === undefined) return;
      const value = valueOf(held, request);
      const target = typeof value === 'object' ? value : null;
      if (isDocument(copy.holder)) extendCopy(copy, held.id, target, manner);
      else extendPlain(held.root, copy, target);
    });
  };
}

/** A plain object, from an aggregation say, may have an id where the schema has an object. That is no copy. */
function holdsBareId(root: object, { location: { schemaPath }, ids }: CopyPath): boolean {
  if (isDocument(root) || ids.some((id) => hasRef(id.schemaPath.field))) return false;
  const values = valuesAt(root, valuePathOf(schemaPath).split('.'));
  return values.some((value) => value != null && !isPlainObject(value) && !isDocument(value));
}

/** Takes on a path that names copies. */
export function handlerOf(model: AnyModel, request: PopulateRequest): PathHandler | undefined {
  const copyPaths = copyPathsOf(model, request);
  const [first] = copyPaths;
  if (!first) return undefined;
  const { prefer } = request;
  if (prefer != null && prefer !== 'stored' && prefer !== 'target') {
    throw invalidPrefer({ model: model.modelName, path: request.path }, prefer);
  }
  return {
    key: JSON.stringify([first.location.schemaPath.path, first.location.only]),
    leaves: (root) => request.ref == null && copyPaths.some((copyPath) => holdsBareId(root, copyPath)),
    select: (fields, given) => copyPaths.forEach((copyPath) => select(model, copyPath, fields, given)),
    collect(roots, heldIds) {
      const assignments = copyPaths.map((copyPath) => collect(model, request, copyPath, roots, heldIds));
      return () => assignments.forEach((assign) => assign());
    },
  };
}
