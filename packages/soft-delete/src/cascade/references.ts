import type { SchemaType } from 'mongoose';
import { discriminantOf } from '@mongoose-suite/core/adapter/schemas';
import { castId, isOperator } from '@mongoose-suite/core/database/cast-id';
import { chunkIds } from '@mongoose-suite/core/database/chunk-ids';
import { findModel } from '@mongoose-suite/core/database/find-model';
import { refAt } from '@mongoose-suite/core/schema/refs';
import { variantOf, variantsOf } from '@mongoose-suite/core/schema/variants';
import type { AnyModel, Fields } from '@mongoose-suite/core/types';
import { idKey, idOf } from '@mongoose-suite/core/values/id-key';
import { visitHolders, visitLeaves } from '@mongoose-suite/core/values/visit';
import type { OnSoftDelete } from '../types';
import { declarationsOf, type Declarations } from './declarations';
import type { Graph, Relation, Store } from './graph';
import { projectionOf, type Job } from './job';

/** A document, or a reference to one. */
export interface Identified {
  readonly id: unknown;
  /** The `idKey` of `id`. */
  readonly key: string;
}

export interface Reference extends Identified {
  readonly store: Store;
}

export const identify = ({ _id: id }: Fields): Identified => ({ id, key: idKey(id) });

/** A stored value that MongoDB allows as no `_id` refers to nothing, and in a filter would act as an operator. */
const canBeId = (value: unknown): boolean => value != null && !Array.isArray(value) && !isOperator(value);

/** An id as the path `to` holds it; `undefined` if it cannot. A ref may be a String where its target is an ObjectId. */
const convert = (id: unknown, from: SchemaType | undefined, to: SchemaType | undefined): unknown =>
  to?.instance === from?.instance ? id : castId(id, to, true);

const idTypeOf = (model: AnyModel): SchemaType | undefined => model.schema.paths._id;

/** Reads the references with one action out of a collection's stored documents. */
function referenceReader(graph: Graph, store: Store, action: OnSoftDelete): (row: Fields) => Reference[] {
  const hierarchies = store.bases.map((base) =>
    variantsOf(base).map((model) => ({ model, schema: model.schema, declarations: declarationsOf(model) })),
  );
  return (row) => {
    const references: Reference[] = [];
    for (const variants of hierarchies) {
      const { model, declarations } = variantOf(variants, row)!;
      // A `ref` function is written for a document, and a `refPath` may be a default or a virtual.
      const root = declarations.hasDynamicRefs ? (model.hydrate(row) as object) : row;
      visitIds(declarations, root, action, (value, leaf, ref) => {
        const target = findModel(model.db, ref);
        const joined = graph.storeOf(target);
        const id = joined?.form ? convert(value, leaf, idTypeOf(target!)) : undefined;
        if (canBeId(id)) references.push({ store: joined!, id, key: idKey(id) });
      });
    }
    return references;
  };
}

function visitIds(
  { search, hasDynamicRefs }: Declarations,
  root: object,
  action: OnSoftDelete,
  visit: (id: unknown, leaf: SchemaType | undefined, ref: unknown) => void,
): void {
  search.visit(root, (schemaPath, holder) => {
    const { field } = schemaPath;
    if (field.options.onSoftDelete !== action) return;
    let outer: (number | string)[] = [];
    if (hasDynamicRefs && schemaPath.parent) {
      visitHolders(root, schemaPath, (other, positions) => void (other === holder && (outer = [...positions])));
    }
    visitLeaves(holder, field, (value, inner) => {
      if (value == null) return;
      visit(idOf(value), field.leaf, refAt(schemaPath, { root, holder, positions: [...outer, ...inner] }));
    });
  });
}

/** What it takes to read a document's state and references; `undefined` for the whole document. */
function projectionFor({ bases, form }: Store): Fields | undefined {
  const lists = bases.flatMap((base) => variantsOf(base)).map((model) => declarationsOf(model).keys);
  if (lists.includes(undefined)) return undefined;
  const kinds = bases
    .filter((base) => base.discriminators)
    .map((base) => base.schema.get('discriminatorKey') as string);
  const state = form ? [form.statePath, form.deletion] : [];
  return projectionOf([...(lists as string[][]).flat(), ...kinds, ...state].map((path) => path.split('.')[0]!));
}

/** The filters that together find every document that refers to one of `parents` by a relation. */
export function filtersFor(relation: Relation, store: Store, parents: Iterable<Identified>): Fields[] {
  const { path, field } = relation.schemaPath;
  if (!relation.isQueryable) return [{}];
  const from = idTypeOf(relation.target ?? store.bases[0]!);
  const ids = Array.from(parents, ({ id }) => convert(id, from, field.leaf)).filter(canBeId);
  return chunkIds(ids).map((chunk) => ({ [path]: { $in: chunk } }));
}

/** The documents of one collection whose children are sought, by `key`. */
export interface Parents<Parent extends Identified> {
  readonly store: Store;
  readonly members: ReadonlyMap<string, Parent>;
}

/**
 * Calls `visit` for each document in a `state` that a relation finds for the parents: with the parents that it refers to,
 * and its other references of the same action. A document with parents in several chunks comes several times.
 */
export async function visitChildren<Parent extends Identified>(
  job: Job,
  relation: Relation,
  { store, members }: Parents<Parent>,
  state: Fields,
  visit: (row: Fields, parents: Parent[], others: Reference[]) => void,
): Promise<void> {
  const discriminant = discriminantOf(relation.holder.schema);
  const kind = discriminant ? { [discriminant.key]: { $eq: discriminant.value } } : {};
  const projection = projectionFor(relation.child);
  const referencesOf = referenceReader(job.graph, relation.child, relation.action);
  for (const filter of filtersFor(relation, store, members.values())) {
    for await (const rows of job.read(relation.holder, { ...filter, ...kind, ...state }, projection)) {
      for (const row of rows) {
        const parents: Parent[] = [];
        const others: Reference[] = [];
        for (const reference of referencesOf(row)) {
          const parent = reference.store === store ? members.get(reference.key) : undefined;
          if (parent) parents.push(parent);
          else others.push(reference);
        }
        if (parents.length > 0) visit(row, parents, others);
      }
    }
  }
}
