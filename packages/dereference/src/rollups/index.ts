import { findModel } from '@mongoose-suite/core/database/find-model';
import { variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel } from '@mongoose-suite/core/types';
import { entryOf } from '@mongoose-suite/core/values/groups';
import { refuseCircles } from '../derived/circles';
import type { Kind } from '../derived/derived';
import { collectionModelOf, perModel } from '../models/registry';
import { bareKeys } from '../values/paths';
import { declarationsOf, type Declaration } from './declarations';
import { indexForeignFields } from './index-children';
import type { Rollup } from './relations';
import { Rollups } from './rollups';

const rollupsOf = perModel((model): Rollups | undefined => {
  const bySignature = new Map<string, Rollup & { owners: AnyModel[] }>();
  for (const owner of variantsOf(model)) {
    for (const declaration of declarationsOf(owner)) {
      const join = () => ({ ...declaration, owners: [], child: findModel(model.db, declaration.ref) });
      entryOf(bySignature, declaration.signature, join).owners.push(owner);
    }
  }
  return bySignature.size > 0 ? new Rollups(model, [...bySignature.values()]) : undefined;
});

/** Refuses the circles that a model makes with itself, which show as it is compiled. */
function refuseOwnCircles(model: AnyModel, declarations: readonly Declaration[]): void {
  const values = declarations
    .filter(({ ref }) => ref === model.modelName)
    .map(({ at, field, operand = [], matchPaths }) => {
      const reads = [operand, matchPaths].flat().map((path) => ({ model, keys: bareKeys(path) }));
      return { at, keys: field.keys, reads };
    });
  refuseCircles(values, () => values);
}

function attach(model: AnyModel, isDeclaring: boolean): void {
  const declarations = isDeclaring ? declarationsOf(model) : [];
  refuseOwnCircles(model, declarations);
  indexForeignFields(model, declarations);
}

/** A parent stores the count, sum, average, least or greatest value of its children. */
export const rollups: Kind = {
  option: 'rollup',
  attach,
  refsOf: (model) => declarationsOf(model).map(({ ref }) => ref),
  of: (model, age) => rollupsOf(collectionModelOf(model), age),
};
