import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { plainId } from '@mongoose-suite/core/populate/plain-data';
import type { Claim } from '@mongoose-suite/core/populate/intercept';
import type { Link, Source } from '@mongoose-suite/core/populate/load-targets';
import { isAmong, locate, type Location } from '@mongoose-suite/core/populate/locate';
import { windowOf } from '@mongoose-suite/core/populate/order';
import { fetchAlso, pathsToFollow } from '@mongoose-suite/core/populate/projection';
import type { PopulateRequest } from '@mongoose-suite/core/populate/requests';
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
  /** The place of the id. */
  readonly place: SchemaPath;
}

function namedAt(location: Location): Named | undefined {
  const { field, parent } = location.place;
  const path = field.path.replace(/(\.\$\*)+$/, '');
  const declaration = outlineOf(field.schema).declarations.find(
    (each) => each.path === path || each.field.path === path,
  );
  if (!declaration) return undefined;
  const idPath = parent ? `${valuePathOf(parent)}.${declaration.field.path}` : declaration.field.path;
  return { location, declaration, place: { path: idPath, field: declaration.field, parent } };
}

function collect(model: AnyModel, request: PopulateRequest, named: Named, roots: readonly object[], links: Link[]) {
  const { location, declaration, place } = named;
  const { field } = declaration;
  const repopulates = (request.forceRepopulate ?? model.base.get('forceRepopulate')) !== false;
  const isAutopopulated = request.autopopulated === true;
  const foreignField = typeof request.foreignField === 'string' ? request.foreignField : declaration.foreignField;
  const window = windowOf(request);
  const atMost = field.containers.join() === 'array' && window.end < Infinity ? window.end : undefined;
  const source: Source = { foreignField, defaults: field.options.populate, atMost: place.parent ? undefined : atMost };
  const isDynamic = hasDynamicRef(field) && request.model == null;
  const holders: { holder: object; ids: unknown; first: number }[] = [];

  for (const root of roots) {
    visitHolders(root, place, (holder, outer) => {
      if (
        !isAmong(location, outer) ||
        (isDocument(holder) && isToBeLeft(holder, declaration, repopulates, isAutopopulated))
      )
        return;
      holders.push({ holder, ids: idsOf(holder, declaration), first: links.length });
      visitLeaves(holder, field, (value, inner) => {
        const id = plainId(value);
        const ref = isDynamic
          ? targetRefAt(model, place, { root, holder, positions: [...outer, ...inner] })
          : field.options.ref;
        links.push({ root, id, ref, source, found: null });
      });
    });
  }

  return (): void => {
    for (const { holder, ids, first } of holders)
      fill(holder, declaration, ids, { request, window, links, next: first });
  };
}

/** Takes on a path that names a declared field or its id. */
export function claim(model: AnyModel, request: PopulateRequest): Claim | undefined {
  const locations = locate(model, request.path);
  const named = locations.flatMap((location) => namedAt(location) ?? []);
  const [first] = named;
  if (!first) return undefined;
  const isById = named.some(({ location }) => location.isDeclared);
  const isShared = locations.some(
    (each) => hasRef(each.place.field) && !named.some(({ location }) => location === each),
  );
  if (isShared && isById) throw ambiguousPath({ model: model.modelName, path: request.path }, first.declaration.name);
  const outer = first.location.only.slice(0, first.location.only.length - first.location.place.field.containers.length);

  return {
    key: JSON.stringify([named.map(({ place }) => place.path), outer]),
    givesWay: isById,
    isShared,
    select(fields) {
      for (const { place } of named) for (const path of pathsToFollow(model, place)) fetchAlso(fields, path);
    },
    collect(roots, links) {
      const assignments = named.map((each) => collect(model, request, each, roots, links));
      return () => assignments.forEach((assign) => assign());
    },
  };
}
