import type { AnyModel } from '@mongoose-suite/core/types';
import type { Derived, DerivedValue, Kind, Watcher } from '../derived/derived';
import { indexRef } from '../models/index-ref';
import { collectionModelOf, perModel } from '../models/registry';
import { checkHolders, repairHolders } from './audit';
import { layoutOf } from './declarations/layout';
import { documentFillerOf } from './fill/fill-document';
import { traceReplacements } from './fill/fill-occurrence';
import { fillSteps } from './fill/fill-steps';
import { describe, refuseOwnCircles, valuesOf } from './relations/derived-values';
import { hierarchyOf } from './relations/hierarchy';
import { checkRelation } from './relations/validate';
import { watchHolders } from './watch-holders';
import { watchSources } from './watch-sources';

const copiesOf = perModel((model): Derived | undefined => {
  const hierarchy = hierarchyOf(model, 'recent');
  if (hierarchy.relations.length === 0) return undefined;
  let values: DerivedValue[] | undefined;
  let inputs: Watcher[] | undefined;
  return {
    model,
    get values() {
      return (values ??= valuesOf(hierarchy));
    },
    get inputs() {
      return (inputs ??= watchSources(hierarchy));
    },
    own: watchHolders(hierarchy),
    projection: hierarchy.projection,
    validate: (isComplete) => hierarchy.relations.forEach((relation) => checkRelation(hierarchy, relation, isComplete)),
    describe: () => describe(hierarchy),
    documents: documentFillerOf(hierarchy),
    fill: (steps, context) => fillSteps(hierarchy, steps, context),
    check: (docs, sync) => checkHolders(hierarchy, docs, sync),
    repair: (docs, sync) => repairHolders(hierarchy, docs, sync),
  };
});

function attach(model: AnyModel, isDeclaring: boolean): void {
  if (!isDeclaring) return;
  refuseOwnCircles(model);
  for (const { schemaPath } of layoutOf(model).refs) indexRef(model, schemaPath);
  traceReplacements(model);
}

/** Copies and snapshots: fields of a ref's source, stored on the document that holds the ref. */
export const copies: Kind = {
  option: 'dereference',
  attach,
  refsOf: (model) => layoutOf(model).refs.map(({ schemaPath }) => schemaPath.field.options.ref),
  of: (model, age) => copiesOf(collectionModelOf(model), age),
};
