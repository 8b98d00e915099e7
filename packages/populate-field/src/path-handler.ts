import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { plainId } from '@mongoose-suite/core/populate/plain-data';
import type { PathHandler } from '@mongoose-suite/core/populate/intercept';
import type { HeldId, Source } from '@mongoose-suite/core/populate/load-targets';
import { isAmong, locate, type Location } from '@mongoose-suite/core/populate/locate';
import { windowOf } from '@mongoose-suite/core/populate/order';
import { fetchAlso, pathsToFollow } from '@mongoose-suite/core/populate/projection';
import { foreignFieldOf, repopulates, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import { targetRefAt } from '@mongoose-suite/core/populate/target-ref';
import { valuePathOf, type SchemaPath } from '@mongoose-suite/core/schema/schema-paths';
import { hasDynamicRef, hasRef } from '@mongoose-suite/core/schema/refs';
import type { AnyModel } from '@mongoose-suite/core/types';
import { visitHolders, visitLeaves } from '@mongoose-suite/core/values/visit';
import type { Declaration } from './declarations';
import { ambiguousPath } from './errors';
import { fill, isToBeLeft } from './fill';
import { idsOf } from './ids';
import { outlineOf } from './outline';

/** A declaration that a populated path names, by either of its names. */
interface Named {
  readonly location: Location;
  readonly declaration: Declaration;
  /** The schema path of the id. */
  readonly schemaPath: SchemaPath;
}

function namedAt(location: Location): Named | undefined {
  const { field, parent } = location.schemaPath;
  const path = field.path.replace(/(\.\$\*)+$/, '');
  const declaration = outlineOf(field.schema).declarations.find(
    (each) => each.path === path || each.field.path === path,
  );
  if (!declaration) return undefined;
  const idPath = parent ? `${valuePathOf(parent)}.${declaration.field.path}` : declaration.field.path;
  return { location, declaration, schemaPath: { path: idPath, field: declaration.field, parent } };
}

function collect(model: AnyModel, request: PopulateRequest, named: Named, roots: readonly object[], heldIds: HeldId[]) {
  const { location, declaration, schemaPath } = named;
  const { field } = declaration;
  const loadsAgain = repopulates(model, request);
  const isAutopopulated = request.autopopulated === true;
  const window = windowOf(request);
  const atMost = field.containers.join() === 'array' && window.end < Infinity ? window.end : undefined;
  const source: Source = {
    foreignField: foreignFieldOf(request, declaration.foreignField),
    defaults: field.options.populate,
    atMost: schemaPath.parent ? undefined : atMost,
  };
  const isDynamic = hasDynamicRef(field) && request.model == null;
  const holders: { holder: object; ids: unknown; first: number }[] = [];

  for (const root of roots) {
    visitHolders(root, schemaPath, (holder, outer) => {
      if (
        !isAmong(location, outer) ||
        (isDocument(holder) && isToBeLeft(holder, declaration, loadsAgain, isAutopopulated))
      )
        return;
      holders.push({ holder, ids: idsOf(holder, declaration), first: heldIds.length });
      visitLeaves(holder, field, (value, inner) => {
        const id = plainId(value);
        const ref = isDynamic
          ? targetRefAt(model, schemaPath, { root, holder, positions: [...outer, ...inner] })
          : field.options.ref;
        heldIds.push({ root, id, ref, source, found: null });
      });
    });
  }

  return (): void => {
    for (const { holder, ids, first } of holders)
      fill(holder, declaration, ids, { request, window, heldIds, next: first });
  };
}

/** Takes on a path that names a declared field or its id. */
export function handlerOf(model: AnyModel, request: PopulateRequest): PathHandler | undefined {
  const locations = locate(model, request.path);
  const named = locations.flatMap((location) => namedAt(location) ?? []);
  const [first] = named;
  if (!first) return undefined;
  const isById = named.some(({ location }) => location.isDeclared);
  const isShared = locations.some(
    (each) => hasRef(each.schemaPath.field) && !named.some(({ location }) => location === each),
  );
  if (isShared && isById) throw ambiguousPath({ model: model.modelName, path: request.path }, first.declaration.name);
  const outer = first.location.only.slice(
    0,
    first.location.only.length - first.location.schemaPath.field.containers.length,
  );

  return {
    key: JSON.stringify([named.map(({ schemaPath }) => schemaPath.path), outer]),
    givesWay: isById,
    isShared,
    select(fields) {
      for (const { schemaPath } of named) for (const path of pathsToFollow(model, schemaPath)) fetchAlso(fields, path);
    },
    collect(roots, heldIds) {
      const assignments = named.map((each) => collect(model, request, each, roots, heldIds));
      return () => assignments.forEach((assign) => assign());
    },
  };
}
