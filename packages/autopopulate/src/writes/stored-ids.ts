import { isDocument } from '@mongoose-suite/core/adapter/documents';
import { isModel } from '@mongoose-suite/core/database/find-model';
import { describeFill, wrapRoute } from '@mongoose-suite/core/filled/show-targets';
import type { Fill } from '@mongoose-suite/core/filled/shown-values';
import { beforeStockPopulate } from '@mongoose-suite/core/filled/stock-populate';
import { foreignFieldOf, repopulates, requestsIn, type PopulateRequest } from '@mongoose-suite/core/populate/requests';
import { pathsAt } from '@mongoose-suite/core/schema/schema-paths';
import type { AnyModel } from '@mongoose-suite/core/types';
import { wrapMember, type Member } from '@mongoose-suite/core/wrap-member';
import type { Document } from 'mongoose';
import type { Declarations } from '../declarations';
import { depthIn } from '../depth';
import { errors } from '../errors';
import { refOf, type Ref } from '../ref-paths';
import { declarationsOf } from '../settings';

const isFilledInPlace = ({ kind }: Ref): boolean => kind === 'ids' || kind === 'subdocuments';

/** Describes a load of one of `model`'s paths from `target`. */
export function fillOf(model: AnyModel, path: string, target: AnyModel, foreignField: string): Fill {
  const at = { model: model.modelName, path };
  return describeFill(path, target, foreignField, (value) => errors.ambiguousEdit(at, value));
}

function prepare(root: Document, request: PopulateRequest): (() => void)[] {
  const model = root.constructor as AnyModel;
  const keepsLoaded = !repopulates(model, request);
  const foreignField = foreignFieldOf(request);
  return pathsAt(declarationsOf(model).search.top, request.path).flatMap((schemaPath) => {
    if (!schemaPath.field.options.autopopulate || !isFilledInPlace(refOf(schemaPath))) return [];
    if (keepsLoaded && root.$populated(schemaPath.path) != null) return [];
    wrapRoute(model, schemaPath);
    const fillFor = (target: AnyModel): Fill => fillOf(model, schemaPath.path, target, foreignField);
    return beforeStockPopulate(root, schemaPath, {
      fillFor,
      foreignField,
      hasFieldOptions: depthIn(request.options) !== undefined,
    });
  });
}

/** Mongoose's own `populate()` reads ids from what a path shows, and so would lose those that it does not. */
function keepIdsThrough(inner: Member<AnyModel>): Member<AnyModel> {
  return async function populate(...args) {
    const [docs, paths] = args;
    const roots = [docs].flat().filter((doc): doc is Document => isDocument(doc) && isModel(doc.constructor));
    const requests = (roots.length > 0 && requestsIn(paths)) || [];
    const steps = requests.flatMap((request) => roots.flatMap((root) => prepare(root, request)));
    try {
      return await inner.apply(this, args);
    } finally {
      for (const step of steps) step();
    }
  };
}

/**
 * Makes a model's documents store ids whatever their refs show. It is done as the model compiles, since a document can
 * be given another's filled subdocuments before any of its own kind was filled.
 */
export function keepStoredIds(model: AnyModel, { list }: Declarations): void {
  const inPlace = list.filter(isFilledInPlace);
  for (const { schemaPath } of inPlace) wrapRoute(model, schemaPath);
  if (inPlace.length > 0) wrapMember(model, 'populate', keepIdsThrough);
}
