import { aroundFind } from '../adapter/around-find';
import { completeRows } from '../adapter/cursor-batches';
import { interceptCollection } from '../adapter/queries';
import { findModel } from '../database/find-model';
import type { Collection } from '../database/reads';
import { runEach, sessionOf } from '../database/sessions';
import type { Field } from '../schema/fields';
import { hasRef } from '../schema/refs';
import { variantsOf } from '../schema/variants';
import type { AnyModel, AnyQuery, Fields } from '../types';
import { locate } from './locate';
import { requestsIn, type PopulateRequest } from './requests';

// Mongoose populates all holders of one call with one query. A `limit` or a `skip` then counts across all of them, and
// their `match` functions are joined, so what a holder shows depends on the others. Where these plugins choose which
// documents go together, such a path is populated for each holder alone.

/** An option of a request, or else of the field that it populates, wherever Mongoose would take it from. */
export function optionAt(request: Readonly<Fields>, field: Field | undefined, name: string): unknown {
  const declared = field?.options;
  const layers = [request, request.options, declared?.populate, ...(field?.type ? [] : [declared, declared?.options])];
  return layers.map((layer) => (layer as Fields | undefined)?.[name]).find((value) => value != null);
}

/** Whether holders take part of one another's results, when Mongoose populates them with one query. */
export function countsAcrossHolders(request: Readonly<Fields>, field: Field | undefined): boolean {
  const option = (name: string): unknown => optionAt(request, field, name);
  return Boolean(option('limit') || option('skip')) || typeof option('foreignField') === 'function';
}

/** Whether Mongoose tests the loaded targets against a filter for each holder. */
export function matchesInMemory(request: Readonly<Fields>, field: Field | undefined): boolean {
  return typeof optionAt(request, field, 'match') === 'function' || Array.isArray(field?.options.localField);
}

function dependsOnOthers(model: AnyModel | undefined, request: PopulateRequest): boolean {
  const located = model ? variantsOf(model).flatMap((variant) => locate(variant, request.path)) : [];
  const fields = located.map(({ schemaPath }) => schemaPath.field);
  // The other fields belong to plugins, which count within each holder.
  const isStock = (field: Field): boolean => (hasRef(field) || request.model != null) && !field.options.populateField;
  return (fields.length > 0 ? fields.filter(isStock) : [undefined]).some((field) => {
    if (countsAcrossHolders(request, field) || matchesInMemory(request, field)) return true;
    const target = model && findModel(request.connection ?? model.db, request.model ?? field?.options.ref);
    return requestsIn(request.populate ?? [])?.some((nested) => dependsOnOthers(target, nested));
  });
}

/** Whether what a query's `populate()` calls give one result would depend on the other results. */
function needsEachAlone(query: AnyQuery): boolean {
  const populates = query.mongooseOptions().populate as Record<string, PopulateRequest> | undefined;
  return Boolean(populates && Object.values(populates).some((request) => dependsOnOthers(query.model, request)));
}

/** Hydrates and populates rows as their query would, and each alone where the batch would show in the results. */
export async function completeBatch(query: AnyQuery, rows: object[], isCursor: boolean): Promise<object[]> {
  if (!needsEachAlone(query)) return completeRows(query, rows, isCursor);
  const session = sessionOf(query.model, query.getOptions());
  return (await runEach(session, rows, (row) => completeRows(query, [row], isCursor))).flat();
}

/** Has a query of targets, whose results belong to many holders, populate each alone where it `needsEachAlone`. */
export function populateEachAlone(query: AnyQuery): void {
  async function completeEach(run: () => Promise<unknown>): Promise<unknown> {
    let rows: Fields[] = [];
    interceptCollection<Collection>(query, (collection) => ({
      find: (filter: Fields, options: Fields) => ({
        async toArray() {
          rows = await (await collection.find(filter, options)).toArray();
          return [];
        },
      }),
    }));
    await run();
    return completeBatch(query, rows, false);
  }
  aroundFind(query, (run) => (needsEachAlone(query) ? completeEach(run) : run()));
}
